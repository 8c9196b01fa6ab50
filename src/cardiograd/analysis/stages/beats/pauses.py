"""Whether a gap between beats is a pause of the heart, or a lost signal."""

from dataclasses import replace

import numpy as np

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.evidence import TICK_S, Evidence, ticks_of
from cardiograd.analysis.stages.beats.pulses import pulses
from cardiograd.analysis.stages.beats.reading import GAP_S, Reading
from cardiograd.analysis.stages.beats.ventricular import FINEST_VF_MV_S
from cardiograd.episodes import Episode, Spans, inside, joined, lasting, overlaps, spans_among, spans_of, without
from cardiograd.record import AnyRecord

# A tick is quiet while its slopes stay under this share of a beat's, which a P wave does.
_QUIET = 0.45
# The last beat's T wave and pulse, and the next one's onset.
_AFTER_BEAT_S, _BEFORE_BEAT_S = 0.7, 0.4
_REFERENCE_BEATS, _STANDS_OUT = 4, 1.6
# After so long a fibrillation, and for so long, slopes under those of its finest waves are quiet too.
_ARREST_S, _AFTER_ARREST_S = 20.0, 900.0
# A jolt is this many times as steep as a beat.
_JOLT, _JOLT_S, _NOISY = 3.0, 3.0, 0.6


def with_pauses(reading: Reading, evidence: Evidence, record: AnyRecord) -> Reading:
    """A pause can be read, however long it is. The rest of a gap cannot."""
    pauses, lost_s, time_s = [], [np.empty((0, 2))], reading.time_s
    arrests_s = joined(lasting(spans_among(reading.events, "vf"), _ARREST_S) + np.array([0, _AFTER_ARREST_S]))
    for start_s, end_s in lasting(_without_events(reading), GAP_S).tolist():
        own = ticks_of(start_s + _AFTER_BEAT_S, end_s - _BEFORE_BEAT_S)
        loudness = _loudness(evidence, own, time_s, start_s)
        if in_arrest := bool(inside(np.array(start_s), arrests_s)) and record.calibrated:
            # What beats there are then may be no measure.
            loudness = np.fmin(loudness, _QUIET * np.fmax.reduce(evidence.slopes[:, own]) / FINEST_VF_MV_S)
        quiet = (loudness < _QUIET) & ~pulses(record, own)[: len(loudness)]
        edges_s = TICK_S * (own.start + np.arange(len(quiet) + 1.0))
        edges_s[[0, -1]] = start_s, end_s
        spans = spans_of(quiet)
        spans = spans[np.diff(edges_s[spans]).ravel() >= GAP_S]
        # A lead falls off with a jolt, and a record may begin before it is on. But an arrest ends in asystole.
        is_clean = len(spans) and spans[0, 0] == 0 and start_s > 0 and not _comes_off(reading, evidence, own, start_s)
        spans = spans if is_clean or in_arrest else spans[:0]
        for first, stop in spans:
            confidence = 1 - float(loudness[first:stop].mean()) / (2 * _QUIET)
            pauses.append(Episode("pause", float(edges_s[first]), float(edges_s[stop]), None, confidence))
        lost_s.append(without(np.array([[start_s, end_s]]), edges_s[spans]))
    unreadable_s = joined(np.concatenate([without(reading.unreadable_s, spans_among(pauses, "pause")), *lost_s]))
    return replace(reading, unreadable_s=unreadable_s, events=reading.events + tuple(pauses))


def _without_events(reading: Reading) -> Spans:
    """The gaps, each cut where the ventricles are seen to be active."""
    gaps_s, active_s = reading.gaps_s, spans_among(reading.events, "vf", "vt")
    return np.concatenate([gaps_s[:0], *(without(gap[None], active_s) for gap in gaps_s)]) if len(active_s) else gaps_s


def _comes_off(reading: Reading, evidence: Evidence, gap: slice, start_s: float) -> bool:
    """The seconds before the gap were noise, or a lead that was live in them is now flat."""
    before = ticks_of(start_s - _JOLT_S, start_s)
    was_live, is_dead = (
        np.isfinite(evidence.slopes[:, before]).any(-1),
        np.isnan(evidence.slopes[:, gap]).mean(-1) > 0.5,
    )
    lost_s = overlaps(np.array([[start_s - _JOLT_S, start_s]]), reading.unreadable_s)[0]
    # The beat that opens the gap may be the jolt itself.
    last = evidence.slopes[:, ticks_of(start_s - TICK_S, start_s + _AFTER_BEAT_S)]
    jolted = np.fmin.reduce(np.fmax.reduce(last, -1) / _usual_slopes(evidence, reading.time_s, start_s)[:, 0]) > _JOLT
    return bool(
        (was_live & is_dead).any() or jolted or (lost_s > _JOLT_S / 2 and evidence.noise[before].mean() > _NOISY)
    )


def _loudness(evidence: Evidence, ticks: slice, time_s: Floats, start_s: float) -> Floats:
    """(tick,): the slopes as a share of the nearby beats', in the loudest live lead. Infinite if there is none."""
    shares = evidence.slopes[:, ticks] / _usual_slopes(evidence, time_s, start_s)
    return np.nan_to_num(np.fmax.reduce(shares), nan=np.inf)


def _usual_slopes(evidence: Evidence, time_s: Floats, start_s: float) -> Floats:
    """(lead, 1), of the beats around a gap; NaN for a lead in which they are lost in its hiss."""
    at = time_s.searchsorted(start_s, "right")
    near = time_s[max(at - _REFERENCE_BEATS, 0) : at + _REFERENCE_BEATS // 2]
    if not len(near):
        return np.full((len(evidence.slopes), 1), np.nan)
    usual = np.ma.median(np.ma.masked_less_equal(np.nan_to_num(evidence.at(near)), 0), -1, keepdims=True).filled(np.nan)
    floor = np.quantile(evidence.slopes[:, ticks_of(start_s - _JOLT_S, start_s)], 0.25, -1, keepdims=True)
    return np.where((usual < _STANDS_OUT * floor) & (usual < _QUIET * np.fmax.reduce(usual)), np.nan, usual)
