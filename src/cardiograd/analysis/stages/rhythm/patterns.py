"""The rhythms that follow from beats, labels and thresholds."""

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.episodes import Spans, joined, lasting, spans_of

# A rate is taken over this many intervals, and holds across a dip of this many seconds.
_RATE_INTERVALS, _DIP_S = 7, 5.0
# Pacing needs this many beats, and goes on across this many others.
_FEWEST_PACED, _OTHERS_IN_PACING = 3, 2


def runs_s(beats: BeatsResult, label: str, least_bpm: float) -> Spans:
    """From the first beat of each fast run to its last. Of a slower run, the stretches of three beats that are fast."""
    spans: list[Spans] = [np.empty((0, 2))]
    for run in (run for run in beats.runs if run.label == label):
        time_s = beats.time_s[beats.time_s.searchsorted(run.start_s) :][: run.beats]
        threes_s = np.stack([time_s[:-2], time_s[2:]], -1)
        fast_s = threes_s[least_bpm * np.diff(threes_s).ravel() < 120]
        spans.append(time_s[None, [0, -1]] if run.rate_bpm > least_bpm else joined(fast_s))
    return np.concatenate(spans)


def every_nth_s(beats: BeatsResult, period: int, fewest: int) -> Spans:
    """Where every `period`-th beat is V, and no other: from the first of them to the beat after the last."""
    at, gaps = np.flatnonzero(beats.labels == "V"), np.cumsum(beats.after_gap)
    spans = at[lasting(spans_of((np.diff(at) == period) & (np.diff(gaps[at]) == 0)), fewest - 1)]
    return beats.time_s[(spans + np.array([0, 1])).clip(max=beats.count - 1)]


def paced_s(beats: BeatsResult, end_s: float) -> Spans:
    spans, paced = (
        joined(spans_of(beats.labels == "Q"), _OTHERS_IN_PACING),
        np.append(0, np.cumsum(beats.labels == "Q")),
    )
    counts = np.diff(paced[spans]).ravel()
    return beat_edges_s(beats, end_s)[spans[(counts >= _FEWEST_PACED) & (2 * counts > np.diff(spans).ravel())]]


def beyond_rate_s(
    beats: BeatsResult, limit_bpm: float, is_fast: bool, left_out: NDArray[np.bool_], end_s: float
) -> Spans:
    """Where the rate is over the limit, or under it. Intervals that end on a beat that is `left_out` do not count."""
    counted, window = ~(beats.after_gap | left_out)[1:], np.ones(_RATE_INTERVALS)
    if not counted.any():
        return np.empty((0, 2))
    count, seconds = (
        np.convolve(values, window)[_RATE_INTERVALS // 2 :][: len(counted)]
        for values in (counted, np.diff(beats.time_s) * counted)
    )
    beyond = counted & (60 * count > limit_bpm * seconds if is_fast else 60 * count < limit_bpm * seconds)
    return joined(beat_edges_s(beats, end_s)[spans_of(np.append(beyond[0], beyond))], _DIP_S)


def rates_bpm(beats: BeatsResult, spans_s: Spans) -> Floats:
    """Over the intervals that lie in each span and cross no gap; NaN if there is none."""
    if beats.count < 2:
        return np.full(len(spans_s), np.nan)
    whole = ~beats.after_gap[1:]
    firsts = beats.time_s.searchsorted(spans_s[:, 0]).clip(max=beats.count - 1)
    lasts = np.maximum(beats.time_s.searchsorted(spans_s[:, 1], "right") - 1, firsts)
    count, seconds = (np.append(0, np.cumsum(values)) for values in (whole, np.diff(beats.time_s) * whole))
    elapsed_s = seconds[lasts] - seconds[firsts]
    return 60 * (count[lasts] - count[firsts]) / np.where(elapsed_s > 0, elapsed_s, np.nan)


def beat_edges_s(beats: BeatsResult, end_s: float) -> Floats:
    """Each beat stands for the time since the one before, and the outer ones for the record's ends."""
    return np.concatenate([[0], beats.time_s[:-1], [end_s]])
