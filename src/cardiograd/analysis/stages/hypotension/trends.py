"""Minute values of pressure and heart rate."""

import numpy as np
import torch

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.ecg.hypotension import minute_pressure
from cardiograd.record import AnyRecord

_PIECE_MINUTES = 120


def minute_trends(record: AnyRecord, beats: BeatsResult) -> Floats:
    """(2, minute): mean pressure and heart rate, for a record with pressure; NaN where there is none."""
    assert record.pressure_fs
    fs, minutes, parts = record.pressure_fs, int(record.duration_s / 60 + 1e-6), [torch.empty(0)]
    for first in range(0, minutes, _PIECE_MINUTES):
        start, stop = (round(60 * fs * minute) for minute in (first, min(first + _PIECE_MINUTES, minutes)))
        parts.append(minute_pressure(record.pressure_piece(start, stop).cpu(), fs))
    pressure = np.append(torch.cat(parts).numpy(), np.full(minutes, np.nan))[:minutes]
    return np.stack([pressure, rate_in_bins(beats, 60, minutes)])


def rate_in_bins(beats: BeatsResult, width_s: float, count: int) -> Floats:
    """Beats per minute; NaN in a bin that is readable for under a quarter of its time."""
    whole = ~beats.after_gap[1:]
    bins = (beats.time_s[1:][whole] // width_s).astype(int)
    number, seconds = (np.bincount(bins, weights, count)[:count] for weights in (None, np.diff(beats.time_s)[whole]))
    return 60 * number / np.where(seconds > width_s / 4, seconds, np.nan)
