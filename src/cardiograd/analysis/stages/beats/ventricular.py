"""What the waveform says of the beats: where there is fibrillation or a ventricular run, and where only noise."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.evidence import TICK_S, Evidence, ticks_of
from cardiograd.analysis.stages.beats.pulses import pulses
from cardiograd.analysis.stages.beats.reading import Reading
from cardiograd.analysis.stages.beats.runs import SHORTEST_RUN
from cardiograd.episodes import FINEST_VF_MV, Episode, Spans, inside, joined, lasting, spans_among, spans_of, without
from cardiograd.record import AnyRecord

# An episode needs its first chance for a few ticks, and lasts while the second holds.
_VF_CHANCES, _VT_CHANCES, _CORE_TICKS = (0.8, 0.35), (0.7, 0.4), 4
_SHORTEST_VF_S, _SHORTEST_VT_S, _VF_DIP_S = 3.0, 1.6, 2.0
# Fibrillation waxes and wanes, and for a moment may look like a tachycardia. Then this chance is enough.
_VF_AMID_VT = 0.2
# Between these rates, the network says whether regular waves are flutter. Sizes and rates are medians of so many ticks.
_SLOWEST_FLUTTER_BPM, _FASTEST_VT_BPM, _MEDIAN_TICKS = 150.0, 240.0, 15
_SLOWEST_VT_S = 0.62
_STANDS_OUT = 4.0
_LONGEST_HIDDEN_S, _LIVE, _PLAIN = 30.0, 0.75, 0.3
# The slope of the finest waves, at 8 Hz.
FINEST_VF_MV_S = 25 * FINEST_VF_MV
# The share of ticks in which the pressure rises, and the chance of noise, from which it is an artefact.
_PULSING, _NOISY = 0.22, 0.5
# A tachycardia needs this share of V beats; or else intervals that differ this little, and this chance.
_AGREEING, _REGULAR, _OVERRULING = 0.3, 0.08, 0.75
# A run of so many V beats at such intervals would show in the waveform. It is none if the chance stays under this.
_VISIBLE_RUN, _VISIBLE_S, _UNSEEN = 4, 0.43, 0.02


def within_definitions(evidence: Evidence, beats_s: Floats, calibrated: bool) -> Evidence:
    """The network knows no millivolts, and counts no waves. What is too fine is asystole."""
    vt, vf = evidence.vt.copy(), evidence.vf.copy()
    for own in (slice(*span) for span in spans_of(evidence.sizes_mv > 0)):
        sizes_mv, bpm = (median_filter(row[own], _MEDIAN_TICKS) for row in (evidence.sizes_mv, evidence.rates_bpm))
        vf[own] *= sizes_mv > FINEST_VF_MV * calibrated
        around_s = TICK_S * (np.arange(own.start, own.stop) + np.array([[-0.5], [0.5]]) * _MEDIAN_TICKS)
        has_beats = np.diff(beats_s.searchsorted(around_s), axis=0)[0] >= SHORTEST_RUN
        slow = vf[own] * ((bpm > 0) & (bpm < _SLOWEST_FLUTTER_BPM) & has_beats)
        fast = vt[own] * (bpm > _FASTEST_VT_BPM) * (sizes_mv > FINEST_VF_MV * calibrated)
        vt[own], vf[own] = vt[own] + slow - fast, vf[own] - slow + fast
    return replace(evidence, vt=vt, vf=vf)


def with_fibrillation(reading: Reading, evidence: Evidence, record: AnyRecord, keeps_beats: bool) -> Reading:
    """It can be read, but it has no beats."""
    chance = evidence.vf + evidence.vt * (evidence.vf > _VF_AMID_VT)
    spans_s = _likely_s(chance, evidence.vf, *_VF_CHANCES)
    spans_s = _carried_on(joined(spans_s, _VF_DIP_S), evidence).clip(max=reading.duration_s)
    spans_s = spans_s[np.array([not _has_complexes(reading, evidence, *span) for span in spans_s], bool)]
    # With a pulse, it is an artefact.
    pulsing = np.array([pulses(record, ticks_of(a, b)).mean() > _PULSING for a, b in spans_s], bool)
    false_s, spans_s = spans_s[pulsing], lasting(spans_s[~pulsing], _SHORTEST_VF_S)
    kept = ~inside(reading.time_s, spans_s) | keeps_beats
    events = tuple(_fibrillation(evidence, *span) for span in spans_s.tolist())
    unreadable_s = without(joined(np.concatenate([reading.unreadable_s, false_s])), spans_s)
    samples, labels = reading.samples[kept], reading.labels[kept]
    return replace(
        reading, samples=samples, labels=labels, unreadable_s=unreadable_s, events=events, artefacts_s=false_s
    )


def _has_complexes(reading: Reading, evidence: Evidence, start_s: float, end_s: float) -> bool:
    """Small beats amid coarse atrial waves leave the network unsure, but they are still far steeper than those."""
    own, beats_s = ticks_of(start_s, end_s), reading.time_s[slice(*reading.time_s.searchsorted((start_s, end_s)))]
    if evidence.vf[own].mean() > _VF_CHANCES[0] or len(beats_s) < max(end_s - start_s, 1):
        return False
    return bool(
        (np.median(evidence.at(beats_s), -1) > _STANDS_OUT * np.quantile(evidence.slopes[:, own], 0.15, -1)).any()
    )


def _carried_on(spans_s: Spans, evidence: Evidence) -> Spans:
    """Chest compressions hide fibrillation, but do not end it. It goes on between two spans while the leads are live,
    and show waves but no other rhythm."""
    hidden_s = []
    for start_s, end_s in spans_s.ravel()[1:-1].reshape(-1, 2):
        own = ticks_of(start_s, end_s)
        if end_s - start_s < _LONGEST_HIDDEN_S:
            plain = 1 - evidence.vt[own] - evidence.vf[own] - evidence.noise[own]
            is_live = (np.fmax.reduce(evidence.slopes[:, own]) > FINEST_VF_MV_S).mean() > _LIVE
            hidden_s += [(start_s, end_s)] * bool(is_live and plain.mean() < _PLAIN)
    return joined(np.concatenate([spans_s, np.reshape(hidden_s, (-1, 2))]))


def _fibrillation(evidence: Evidence, start_s: float, end_s: float) -> Episode:
    """Flutter has a rate."""
    bpm, chance = (row[ticks_of(start_s, end_s)] for row in (evidence.rates_bpm, evidence.vf))
    rate_bpm = float(np.median(bpm[bpm > 0])) if (bpm > 0).mean() > 0.5 else None
    return Episode("vf", start_s, end_s, rate_bpm, float(chance.mean()))


def with_ventricular_runs(reading: Reading, evidence: Evidence) -> Reading:
    """The classifier compares a beat with its neighbours. So it can take a long tachycardia for the usual rhythm,
    and a burst of noise or of conducted wide beats for one."""
    time_s, labels, chance = reading.time_s, reading.labels.copy(), evidence.vt + evidence.vf
    taken_s, seen_s = joined(np.concatenate([spans_among(reading.events, "vf"), reading.artefacts_s])), []
    for start_s, end_s in lasting(without(_likely_s(chance, chance, *_VT_CHANCES), taken_s), _SHORTEST_VT_S):
        own = slice(*time_s.searchsorted((start_s, end_s)))
        if _is_ventricular(np.diff(time_s[own]), labels[own], float(chance[ticks_of(start_s, end_s)].mean())):
            # A beat at either end that is called normal may well be, since the waveform's edges are blurred.
            labels[own] = np.where((labels[own] == "N") & np.isin(time_s[own], time_s[own][[0, -1]]), "N", "V")
            seen_s.append((start_s, min(end_s, reading.duration_s)))
    seen, noisy_s = np.array(seen_s).reshape(-1, 2), []
    fast = (labels[1:] == "V") & (labels[:-1] == "V") & (np.diff(time_s) < _SLOWEST_VT_S)
    for first, last in lasting(spans_of(fast), SHORTEST_RUN - 1):
        own = ticks_of(time_s[first], time_s[last])
        if evidence.noise[own].mean() > _NOISY:
            noisy_s.append((time_s[first] - TICK_S, time_s[last] + TICK_S))
        elif _is_unseen(time_s[first : last + 1], chance[own]):
            labels[first : last + 1] = "N"
    unreadable_s = without(joined(np.concatenate([reading.unreadable_s, np.reshape(noisy_s, (-1, 2))])), seen)
    events = tuple(Episode("vt", a, b, None, float(chance[ticks_of(a, b)].mean())) for a, b in seen.tolist())
    return replace(reading, labels=labels, unreadable_s=unreadable_s, events=reading.events + events)


def _is_ventricular(rr_s: Floats, labels: NDArray[np.str_], chance: float) -> bool:
    """To overrule the classifier takes more, since fast wide beats may be conducted, as in atrial fibrillation."""
    if len(rr_s) < SHORTEST_RUN - 1 or np.median(rr_s) > _SLOWEST_VT_S:
        return False
    is_regular = np.median(np.abs(np.diff(rr_s))) < _REGULAR * np.median(rr_s)
    return bool(
        (labels == "V").mean() >= _AGREEING or (is_regular and len(rr_s) >= _VISIBLE_RUN and chance > _OVERRULING)
    )


def _is_unseen(time_s: Floats, chance: Floats) -> bool:
    return bool(len(time_s) >= _VISIBLE_RUN and np.diff(time_s).mean() < _VISIBLE_S and chance.max() < _UNSEEN)


def _likely_s(chance: Floats, core: Floats, needed: float, kept: float) -> Spans:
    spans = spans_of(chance > kept)
    return TICK_S * spans[np.array([(core[a:b] > needed).sum() >= _CORE_TICKS for a, b in spans], bool)]
