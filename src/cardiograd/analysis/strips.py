"""Short excerpts of the signal, so that a report needs no record."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from cardiograd.analysis.results import BeatsResult, Floats, Strip
from cardiograd.dsp import fill_gaps, remove_baseline
from cardiograd.record import BEAT_LABELS, CLASS_NAMES, AnyRecord

STRIP_S = 10.0
_LONG_S, _PAUSE_S, _RATE_BEATS = 3600.0, 2.0, 8


def example_strips(record: AnyRecord, lead: int, beats: BeatsResult) -> tuple[Strip, ...]:
    """The usual rhythm, each ectopic class's longest run or else one of its beats, and the extremes."""
    time_s, labels, after_gap = beats.time_s, beats.labels, beats.after_gap

    def middle(chosen: NDArray[np.bool_]) -> float:
        readable = time_s[chosen & ~after_gap] if (chosen & ~after_gap).any() else time_s[chosen]
        return float(readable[len(readable) // 2])

    commonest = max(BEAT_LABELS, key=lambda label: (labels == label).sum())
    centres = {"A typical stretch": middle(labels == commonest)} if len(time_s) else {"The start of the record": 0.0}
    if record.duration_s > STRIP_S:
        for label in "VSF":
            if own := [run for run in beats.runs if run.label == label]:
                longest = max(own, key=lambda run: run.beats)
                centres[f"The longest {CLASS_NAMES[label]} run"] = longest.start_s + STRIP_S / 2 - 2
            elif label != commonest and (labels == label).any():
                centres[f"A {CLASS_NAMES[label]} beat"] = middle(labels == label)
        centres |= _extremes(time_s, after_gap, record.duration_s)
    found = ((title, *excerpt(record, centre_s)) for title, centre_s in centres.items())
    return tuple(Strip(title, start / record.fs, levelled(x[lead], record.fs)) for title, start, x in found)


def _extremes(time_s: Floats, after_gap: NDArray[np.bool_], duration_s: float) -> dict[str, float]:
    rr_s, centres = np.where(after_gap[1:], np.nan, np.diff(time_s)), {}
    if (rr_s > _PAUSE_S).any():
        longest = np.nanargmax(rr_s)
        centres[f"The longest pause, {rr_s[longest]:.1f} s"] = float(time_s[longest] + rr_s[longest] / 2)
    if duration_s >= _LONG_S and len(rr_s) > _RATE_BEATS:
        bpm = 60 * _RATE_BEATS / np.convolve(rr_s, np.ones(_RATE_BEATS), "valid")
        for name, find in (("fastest", np.nanargmax), ("slowest", np.nanargmin)) if np.isfinite(bpm).any() else ():
            centres[f"The {name} rate, {bpm[find(bpm)]:.0f} bpm"] = float(time_s[find(bpm) + _RATE_BEATS // 2])
    return centres


def excerpt(record: AnyRecord, centre_s: float) -> tuple[int, Tensor]:
    """The first sample of a strip, and its leads."""
    length = round(STRIP_S * record.fs)
    start = max(min(round(round(centre_s - STRIP_S / 2) * record.fs), record.length - length), 0)
    return start, record.piece(start, min(start + length, record.length)).detach().cpu()


def all_leads_strip(record: AnyRecord, centre_s: float) -> tuple[int, Floats]:
    start, x = excerpt(record, centre_s)
    return start, levelled(x, record.fs)


def levelled(x: Tensor, fs: float) -> Floats:
    level = remove_baseline(fill_gaps(x), fs).where(x.isfinite(), torch.nan)
    return (level - level.nanmedian(-1, keepdim=True).values).numpy()
