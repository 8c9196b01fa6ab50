"""The stretches of a record that its report shows."""

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.result import BeatsResult, Strip
from cardiograd.analysis.stages.excerpts import STRIP_S, excerpt
from cardiograd.record import BEAT_LABELS, CLASS_NAMES

_LONG_S, _RATE_BEATS = 3600.0, 8


def example_strips(batch: Batch, row: int, lead: int, beats: BeatsResult) -> tuple[Strip, ...]:
    """The usual rhythm, each ectopic class's longest run or else one of its beats, and the extremes."""
    time_s, labels, after_gap = beats.time_s, beats.labels, beats.after_gap

    def middle(chosen: NDArray[np.bool_]) -> float:
        readable = time_s[chosen & ~after_gap] if (chosen & ~after_gap).any() else time_s[chosen]
        return float(readable[len(readable) // 2])

    commonest = max(BEAT_LABELS, key=lambda label: (labels == label).sum())
    centres = {"A typical stretch": middle(labels == commonest)} if len(time_s) else {"The start of the record": 0.0}
    if batch.durations_s[row] > STRIP_S:
        for label in "VSF":
            if own := [run for run in beats.runs if run.label == label]:
                longest = max(own, key=lambda run: run.beats)
                centres[f"The longest {CLASS_NAMES[label]} run"] = longest.start_s + STRIP_S / 2 - 2
            elif label != commonest and (labels == label).any():
                centres[f"A {CLASS_NAMES[label]} beat"] = middle(labels == label)
        centres |= _extremes(time_s, after_gap, batch.durations_s[row])
    return tuple(Strip(title, excerpt(batch, row, centre_s, lead)) for title, centre_s in centres.items())


def _extremes(time_s: Floats, after_gap: NDArray[np.bool_], duration_s: float) -> dict[str, float]:
    rr_s, centres = np.where(after_gap[1:], np.nan, np.diff(time_s)), {}
    if duration_s >= _LONG_S and len(rr_s) > _RATE_BEATS:
        bpm = 60 * _RATE_BEATS / np.convolve(rr_s, np.ones(_RATE_BEATS), "valid")
        for name, find in (("fastest", np.nanargmax), ("slowest", np.nanargmin)) if np.isfinite(bpm).any() else ():
            centres[f"The {name} rate, {bpm[find(bpm)]:.0f} bpm"] = float(time_s[find(bpm) + _RATE_BEATS // 2])
    return centres
