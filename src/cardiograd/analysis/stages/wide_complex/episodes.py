"""Where a rhythm is wide and fast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from cardiograd.analysis.engine.batch import Batch, Round
from cardiograd.analysis.engine.devices import padded
from cardiograd.analysis.engine.pieces import Piece
from cardiograd.analysis.engine.stage import Floats, finite
from cardiograd.analysis.stages.beats.stage import beats_of
from cardiograd.analysis.stages.waves.config import WideComplexConfig
from cardiograd.ecg.tachycardia.episodes import OSCILLATION_S, OSCILLATION_STEP_S, fast_and_wide, oscillation_rate

_LONGEST_GAP_S = 1.5


@dataclass(frozen=True)
class Episode:
    """`qrs_ms` is None where the waves are too smooth to give beats, as in flutter."""

    start_s: float
    end_s: float
    beats: int
    rate_bpm: float
    qrs_ms: float | None


def find_episodes(batch: Batch, columns: Sequence[Mapping[str, Any]], config: WideComplexConfig) -> list[list[Episode]]:
    """`columns` hold each record's `rr_ms` and `qrs_ms` per beat."""
    # A few numbers a beat are not worth the way to a device and back.
    rr_ms, qrs_ms = (padded([own[key] for own in columns], np.nan, torch.device("cpu")) for key in ("rr_ms", "qrs_ms"))
    flags = np.zeros(rr_ms.shape, bool)
    if rr_ms.shape[-1] >= config.min_beats:
        flags = fast_and_wide(rr_ms, qrs_ms, config.min_rate_bpm, config.min_qrs_ms).numpy()
    rows = zip(beats_of(batch), columns, flags, _oscillations(batch, config.min_rate_bpm), strict=True)
    return [
        _joined(beats.time_s, own, _runs(beats.time_s, marked[: beats.count], config), smooth, config)
        for beats, own, marked, smooth in rows
    ]


def _runs(time_s: Floats, flags: Any, config: WideComplexConfig) -> list[tuple[float, float]]:
    return [
        (time_s[first], time_s[stop - 1])
        for first, stop in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        if stop - first >= config.min_beats
        and 60 * (stop - first - 1) > config.min_rate_bpm * (time_s[stop - 1] - time_s[first])
    ]


def _joined(
    time_s: Floats,
    columns: Mapping[str, Any],
    spans: list[tuple[float, float]],
    smooth: Floats,
    config: WideComplexConfig,
) -> list[Episode]:
    rr_ms, qrs_ms, (smooth_s, smooth_bpm) = columns["rr_ms"], columns["qrs_ms"], smooth
    merged: list[list[float]] = []
    for start_s, end_s in sorted([*spans, *zip(smooth_s, smooth_s + OSCILLATION_S, strict=True)]):
        if merged and start_s - merged[-1][1] < config.join_s:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    episodes = []
    for start_s, end_s in merged:
        own = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, "right"))
        rates = smooth_bpm[(smooth_s >= start_s) & (smooth_s <= end_s)]
        has_run = any(start_s <= first_s <= end_s for first_s, _ in spans)
        rate_bpm = 60_000 / np.nanmedian(rr_ms[own][1:]) if has_run else np.median(rates)
        width = finite(float(np.nanmedian(qrs_ms[own]))) if has_run else None
        episodes.append(Episode(float(start_s), float(end_s), len(time_s[own]), float(rate_bpm), width))
    return episodes


def _oscillations(batch: Batch, min_rate_bpm: float) -> list[Floats]:
    """(2, window) for each record: the start and rate of each that holds a fast smooth wave, but few readable beats."""
    beats, fs = beats_of(batch), batch.fs
    # Such a stretch is either unreadable or without beats.
    leads = {
        row: batch.leads.index(str(own.lead))
        for row, own in enumerate(beats)
        if own.unreadable_s or np.diff(own.time_s, prepend=0, append=batch.durations_s[row]).max() > _LONGEST_GAP_S
    }

    def work(own: Round) -> list[tuple[int, Piece, Floats]]:
        rates = oscillation_rate(own.signals.x[:, 0], fs, own.signals.lengths).numpy(force=True)
        return list(zip(own.rows, own.pieces, rates, strict=True))

    parts: list[list[Floats]] = [[np.empty((2, 0))] for _ in beats]
    for rows in batch.in_pieces(work, leads):
        for row, piece, bpm in rows:
            readable_s = beats[row].time_s[~beats[row].after_gap]
            at_s = piece.first / fs + OSCILLATION_STEP_S * np.arange(len(bpm))
            found = readable_s.searchsorted(at_s + OSCILLATION_S) - readable_s.searchsorted(at_s)
            own = (at_s * fs >= piece.start) & (at_s * fs < piece.stop) & (bpm > min_rate_bpm)
            own &= found < 0.6 * bpm * OSCILLATION_S / 60
            parts[row].append(np.stack([at_s[own], bpm[own]]))
    return [np.concatenate(own, -1) for own in parts]
