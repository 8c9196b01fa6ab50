"""Where a rhythm is wide and fast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.devices import padded
from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.beats.stage import beats_of
from cardiograd.analysis.stages.rhythm.result import RhythmResult
from cardiograd.analysis.stages.rhythm.stage import rhythms_of
from cardiograd.analysis.stages.waves.config import WideComplexConfig
from cardiograd.ecg.tachycardia.episodes import fast_and_wide
from cardiograd.episodes import Spans, inside, joined, lasting, spans_among, spans_of, without

# The rhythms that can be wide and fast. Where two overlap, the first names the episode.
_FAST = ("vt", "svt", "af", "tachycardia")


@dataclass(frozen=True)
class Episode:
    """A stretch of wide-complex tachycardia.

    Attributes:
        rate_bpm: None in ventricular fibrillation.
        qrs_ms: None where the waves are too smooth to have bounds.
        rhythm: The kind of the rhythm's episode that it lies in; None where the rhythm is not named.
    """

    start_s: float
    end_s: float
    beats: int
    rate_bpm: float | None
    qrs_ms: float | None
    rhythm: str | None = None


def find_episodes(batch: Batch, columns: Sequence[Mapping[str, Any]], config: WideComplexConfig) -> list[list[Episode]]:
    """`columns` hold each record's `rr_ms` and `qrs_ms` per beat."""
    # A few numbers a beat are not worth the way to a device and back.
    rr_ms, qrs_ms = (padded([own[key] for own in columns], np.nan, torch.device("cpu")) for key in ("rr_ms", "qrs_ms"))
    flags = np.zeros(rr_ms.shape, bool)
    if rr_ms.shape[-1] >= config.min_beats:
        flags = fast_and_wide(rr_ms, qrs_ms, config.min_rate_bpm, config.min_qrs_ms).numpy()
    rows = zip(beats_of(batch), rhythms_of(batch), columns, flags, strict=True)
    return [
        sorted(_episodes(beats, rhythm, own["qrs_ms"], marked[: beats.count], config), key=lambda e: e.start_s)
        for beats, rhythm, own, marked in rows
    ]


def _episodes(
    beats: BeatsResult, rhythm: RhythmResult | None, qrs_ms: Floats, flags: Any, config: WideComplexConfig
) -> list[Episode]:
    """Every VT or VF is one. Other wide beats make one only in a rhythm that was named fast, and is not paced."""
    time_s = beats.time_s
    if rhythm is None or config.min_rate_bpm < rhythm.fast_bpm:
        return _described(time_s, qrs_ms, _runs(time_s, flags, config), None, config)
    vt_s = spans_among(rhythm.episodes, "vt")
    episodes, taken_s = _described(time_s, qrs_ms, vt_s, "vt", config), spans_among(rhythm.episodes, "vt", "paced")
    episodes += [Episode(own.start_s, own.end_s, 0, own.rate_bpm, None, "vf") for own in rhythm.of_kind("vf")]
    # Elsewhere a width that hovers about the limit would make runs of its own.
    for kind in _FAST[1:]:
        for start_s, end_s in without(spans_among(rhythm.episodes, kind), taken_s):
            own = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, "right"))
            if len(time_s[own]) and (qrs_ms[own] >= config.min_qrs_ms).mean() > 0.5:
                runs_s = _runs(time_s[own], flags[own] & ~inside(time_s[own], taken_s), config)
                episodes += _described(time_s[own], qrs_ms[own], runs_s, kind, config)
    return episodes


def _runs(time_s: Floats, flags: Any, config: WideComplexConfig) -> Spans:
    spans = lasting(spans_of(flags), config.min_beats) - np.array([0, 1])
    is_fast = 60 * np.diff(spans).ravel() > config.min_rate_bpm * np.diff(time_s[spans]).ravel()
    return joined(time_s[spans[is_fast]], config.join_s)


def _described(
    time_s: Floats, qrs_ms: Floats, spans_s: Spans, kind: str | None, config: WideComplexConfig
) -> list[Episode]:
    episodes = []
    for start_s, end_s in spans_s.tolist():
        own = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, "right"))
        count, widths = len(time_s[own]), qrs_ms[own][np.isfinite(qrs_ms[own])]
        if count >= max(config.min_beats, 2) and (bpm := 60 * (count - 1) / (end_s - start_s)) > config.min_rate_bpm:
            episodes.append(
                Episode(start_s, end_s, count, bpm, float(np.median(widths)) if len(widths) else None, kind)
            )
    return episodes
