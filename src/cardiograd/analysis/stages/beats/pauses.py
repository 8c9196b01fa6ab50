"""Whether a gap between beats is a pause of the heart, or a lost signal."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.evidence import TICK_S, Evidence, ticks_of
from cardiograd.analysis.stages.beats.review import GAP_S, Reading
from cardiograd.episodes import Episode, Spans, joined, lasting, spans_among, spans_of, without
from cardiograd.record import AnyRecord

# A tick is quiet while its slopes stay under this share of a beat's, which a P wave does.
_QUIET = 0.45
# The last beat's T wave and pulse, and the next one's onset.
_AFTER_BEAT_S, _BEFORE_BEAT_S = 0.6, 0.3
_REFERENCE_BEATS = 4
# A pulse rises by this much within a tick, and by this share of what those before the gap did.
_PULSE_MMHG, _PULSE_SHARE, _PULSES_BEFORE_S = 6.0, 0.35, 8.0
_LONGEST_PRESSURE_S = 3600.0


def with_pauses(reading: Reading, evidence: Evidence, record: AnyRecord) -> Reading:
    """A pause can be read, however long it is. The rest of a gap cannot."""
    pauses, lost_s, time_s = [], [np.empty((0, 2))], reading.time_s
    for start_s, end_s in lasting(without_events(reading), GAP_S).tolist():
        own = ticks_of(start_s + _AFTER_BEAT_S, end_s - _BEFORE_BEAT_S)
        loudness = _loudness(evidence, own, time_s, start_s)
        quiet = (loudness < _QUIET) & ~_pulses(record, own, len(loudness))
        edges_s = TICK_S * (own.start + np.arange(len(quiet) + 1.0))
        edges_s[[0, -1]] = start_s, end_s
        spans = spans_of(quiet)
        spans = spans[np.diff(edges_s[spans]).ravel() >= GAP_S]
        # A lead falls off with a jolt, and a record may begin before it is on.
        spans = spans if len(spans) and spans[0, 0] == 0 and start_s > 0 else spans[:0]
        for span in spans:
            confidence = 1 - float(loudness[slice(*span)].mean()) / (2 * _QUIET)
            pauses.append(Episode("pause", *edges_s[span].tolist(), None, confidence))
        lost_s.append(without(np.array([[start_s, end_s]]), edges_s[spans]))
    unreadable_s = joined(np.concatenate([without(reading.unreadable_s, spans_among(pauses, "pause")), *lost_s]))
    return replace(reading, unreadable_s=unreadable_s, events=reading.events + tuple(pauses))


def without_events(reading: Reading) -> Spans:
    """The gaps, each cut where the ventricles are seen to be active."""
    gaps_s, active_s = reading.gaps_s, spans_among(reading.events, "vf", "vt")
    return np.concatenate([gaps_s[:0], *(without(gap[None], active_s) for gap in gaps_s)]) if len(active_s) else gaps_s


def _loudness(evidence: Evidence, ticks: slice, time_s: Floats, start_s: float) -> Floats:
    """(tick,): the slopes as a share of the nearby beats', in the loudest live lead. Infinite if there is none."""
    at = time_s.searchsorted(start_s, "right")
    near = time_s[max(at - _REFERENCE_BEATS, 0) : at + _REFERENCE_BEATS // 2]
    of_beats = np.ma.masked_less_equal(np.nan_to_num(evidence.at(near)), 0)
    usual = np.ma.median(of_beats, -1, keepdims=True).filled(np.nan) if len(near) else np.nan
    return np.nan_to_num(np.fmax.reduce(evidence.slopes[:, ticks] / usual), nan=np.inf)


def _pulses(record: AnyRecord, ticks: slice, count: int) -> NDArray[np.bool_]:
    """(tick,), True where the arterial pressure rises as it does with a beat."""
    fs, before = record.pressure_fs, min(round(_PULSES_BEFORE_S / TICK_S), ticks.start)
    if not fs or fs * TICK_S < 2 or count * TICK_S > _LONGEST_PRESSURE_S:
        return np.zeros(count, bool)
    edges = (np.arange(ticks.start - before, ticks.start + count + 1) * TICK_S * fs).astype(int)
    mmhg, lag = record.pressure_piece(int(edges[0]), int(edges[-1])).numpy(force=True), round(TICK_S * fs)
    rises = np.zeros(edges[-1] - edges[0])
    rises[lag : len(mmhg)] = np.nan_to_num(mmhg[lag:] - mmhg[:-lag])
    rises = np.maximum.reduceat(rises, edges[:-1] - edges[0])
    return rises[before:] > max(_PULSE_MMHG, _PULSE_SHARE * np.quantile(rises[: max(before, 1)], 0.85))
