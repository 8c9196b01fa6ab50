"""What the waveform says of the beats: where there is fibrillation or a ventricular run, and no more than noise."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.evidence import TICK_S, Evidence, ticks_of
from cardiograd.analysis.stages.beats.runs import SHORTEST_RUN
from cardiograd.episodes import Episode, Spans, inside, joined, lasting, spans_of, without

# A gap of this length is looked at, and so are the beats this near anything that is.
GAP_S, _AROUND_S = 2.0, 4.0
# Intervals shorter than these are looked at: between ectopic beats, and between any.
_FAST_ECTOPIC_S, _FAST_S = 0.65, 0.46
# An episode needs its first chance, and lasts while the second holds.
_VF_CHANCES, _VT_CHANCES = (0.8, 0.45), (0.7, 0.4)
_SHORTEST_VF_S, _SHORTEST_VT_S, _VF_DIP_S = 3.0, 1.6, 2.0
_SLOWEST_VT_S = 0.62
# A run of this many V beats would show in the waveform. It is none if the chance stays under this.
_VISIBLE_RUN, _UNSEEN = 4, 0.05
_NOISY = 0.5
_CORE_TICKS, _VF_AMID_VT = 4, 0.2
# Waves of 0.05 mV at 4 Hz. Anything finer is asystole.
_FINEST_VF_MV_S = 0.6
# A beat is faint under this share of the usual slope, which is the fifth highest of the twelve before it.
_FAINT, _USUAL_BEATS, _USUAL_RANK = 0.15, 12, 7
# So many faint beats in a row stand, unless they look this much like noise.
_FAINT_RHYTHM, _FAINT_NOISE = 4, 0.25


@dataclass(frozen=True, eq=False)
class Reading:
    """A record's beats, while they are being reviewed.

    Attributes:
        unreadable_s: Spans that are missing, flat or of poor quality.
        events: Fibrillation, pauses, and tachycardia that was seen in the waveform.
    """

    samples: NDArray[np.int64]
    labels: NDArray[np.str_]
    fs: float
    duration_s: float
    unreadable_s: Spans
    events: tuple[Episode, ...] = ()

    @property
    def time_s(self) -> Floats:
        return self.samples / self.fs

    @property
    def gaps_s(self) -> Spans:
        """Between beats, and before the first and after the last."""
        edges = np.concatenate([[0], self.time_s, [self.duration_s]])
        return lasting(np.stack([edges[:-1], edges[1:]], -1), GAP_S)

    def doubted_s(self) -> Spans:
        time_s, ectopic = self.time_s, self.labels != "N"
        fast = np.diff(time_s) < np.where(ectopic[1:] & ectopic[:-1], _FAST_ECTOPIC_S, _FAST_S)
        runs = time_s[lasting(spans_of(fast), SHORTEST_RUN - 1)]
        return joined(np.concatenate([runs, self.gaps_s, self.unreadable_s]) + np.array([-_AROUND_S, _AROUND_S]))


def without_phantoms(reading: Reading, evidence: Evidence) -> Reading:
    """The detector's gain rises in a flat line, until a ripple or a lone P wave passes for a beat."""
    slopes = evidence.at(reading.time_s)
    seen, faint = np.flatnonzero((slopes > 0).any(0)), np.zeros(len(reading.samples), bool)
    for stretch in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1):
        if len(stretch):
            own = np.pad(np.nan_to_num(slopes[:, stretch]), ((0, 0), (_USUAL_BEATS, 0)), "symmetric")
            usual = np.sort(sliding_window_view(own[:, :-1], _USUAL_BEATS, -1))[..., _USUAL_RANK]
            faint[stretch] = (own[:, _USUAL_BEATS:] <= _FAINT * usual).all(0)
    noise = evidence.noise[evidence.ticks(reading.time_s)]
    for first, stop in lasting(spans_of(faint), _FAINT_RHYTHM):
        # The gain has changed, and the heart beats on.
        faint[first:stop] = noise[first:stop].mean() > _FAINT_NOISE
    return replace(reading, samples=reading.samples[~faint], labels=reading.labels[~faint])


def with_fibrillation(reading: Reading, evidence: Evidence, calibrated: bool, keeps_beats: bool) -> Reading:
    """It can be read, but it has no beats."""
    coarse = np.fmax.reduce(evidence.slopes) > _FINEST_VF_MV_S * calibrated
    # Fibrillation waxes and wanes, and for a moment may look like a tachycardia.
    chance = np.minimum(evidence.vf + evidence.vt * (evidence.vf > _VF_AMID_VT), 1) * coarse
    spans_s = _likely_s(chance, evidence.vf, *_VF_CHANCES)
    spans_s = lasting(joined(spans_s, _VF_DIP_S), _SHORTEST_VF_S)
    spans_s = spans_s.clip(max=reading.duration_s)
    kept = ~inside(reading.time_s, spans_s) | keeps_beats
    events = tuple(Episode("vf", a, b, None, float(evidence.vf[ticks_of(a, b)].mean())) for a, b in spans_s.tolist())
    unreadable_s = without(reading.unreadable_s, spans_s)
    return replace(
        reading, samples=reading.samples[kept], labels=reading.labels[kept], unreadable_s=unreadable_s, events=events
    )


def with_ventricular_runs(reading: Reading, evidence: Evidence) -> Reading:
    """The classifier compares a beat with its neighbours. So it can take a long tachycardia for the usual rhythm,
    and a burst of noise or of conducted wide beats for one."""
    time_s, labels, chance = reading.time_s, reading.labels.copy(), evidence.vt + evidence.vf
    fibrillation_s, seen_s = np.array([(e.start_s, e.end_s) for e in reading.events]).reshape(-1, 2), []
    for start_s, end_s in lasting(without(_likely_s(chance, chance, *_VT_CHANCES), fibrillation_s), _SHORTEST_VT_S):
        own = slice(*time_s.searchsorted((start_s, end_s)))
        if len(rr_s := np.diff(time_s[own])) >= SHORTEST_RUN and np.median(rr_s) < _SLOWEST_VT_S:
            # The beats at either end keep their class, since the waveform's edges are blurred.
            labels[own][1:-1] = "V"
            seen_s.append((start_s, min(end_s, reading.duration_s)))
    seen, noisy_s = np.array(seen_s).reshape(-1, 2), []
    fast = (labels[1:] == "V") & (labels[:-1] == "V") & (np.diff(time_s) < _SLOWEST_VT_S)
    for first, last in lasting(spans_of(fast), SHORTEST_RUN - 1):
        own = ticks_of(time_s[first], time_s[last])
        if evidence.noise[own].mean() > _NOISY:
            noisy_s.append((time_s[first] - TICK_S, time_s[last] + TICK_S))
        elif last - first + 1 >= _VISIBLE_RUN and chance[own].max() < _UNSEEN:
            labels[first : last + 1] = "N"
    unreadable_s = without(joined(np.concatenate([reading.unreadable_s, np.reshape(noisy_s, (-1, 2))])), seen)
    events = tuple(Episode("vt", a, b, None, float(chance[ticks_of(a, b)].mean())) for a, b in seen.tolist())
    return replace(reading, labels=labels, unreadable_s=unreadable_s, events=reading.events + events)


def _likely_s(chance: Floats, core: Floats, needed: float, kept: float) -> Spans:
    spans = spans_of(chance > kept)
    return TICK_S * spans[np.array([(core[a:b] > needed).sum() >= _CORE_TICKS for a, b in spans], bool)]
