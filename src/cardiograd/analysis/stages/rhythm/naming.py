"""All episodes of a record, and which gives way to which."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cardiograd.analysis.engine.stage import Floats, finite
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.rhythm import patterns
from cardiograd.analysis.stages.rhythm.config import RhythmConfig
from cardiograd.episodes import ASYSTOLE_S, Episode, Spans, inside, joined, lasting, overlaps, spans_among, without

# The most that is claimed from intervals alone.
LIST_CONFIDENCE = 0.8
# What is left of a sustained rhythm between two unreadable spans counts from this length.
_SHORTEST_PART_S = 1.0


def named_episodes(
    beats: BeatsResult, af_s: Spans, af_chance: Floats, lost_s: Spans, end_s: float, config: RhythmConfig
) -> list[Episode]:
    """In order of time. Nothing else lies in `lost_s`, in ventricular fibrillation or in asystole."""
    found = [own for own in beats.events if own.kind == "vf"]
    barred_s = joined(np.concatenate([lost_s, spans_among(found, "vf")]))
    pauses = [own for own in _pauses(beats, config.pause_s) if not inside(np.array(own.start_s + 1e-3), barred_s)]
    barred_s = joined(
        np.concatenate([barred_s, spans_among((e for e in pauses if e.duration_s >= ASYSTOLE_S), "pause")])
    )
    spans = {"af": lasting(without(af_s, barred_s), _SHORTEST_PART_S)}
    if beats.classified:
        spans |= _from_labels(beats, af_s, barred_s, end_s, config)
    spans |= _rates(beats, spans, barred_s, end_s, config)
    for kind, own in spans.items():
        rows = zip(own.tolist(), patterns.rates_bpm(beats, own), strict=True)
        chances = af_chance if kind == "af" else None
        found += [Episode(kind, a, b, finite(bpm), _confidence(beats, a, b, chances)) for (a, b), bpm in rows]
    seen = [own for own in beats.events if own.kind == "vt"]
    found = [_as_seen(own, seen) if own.kind == "vt" else own for own in found]
    found += [*pauses, *(Episode("unreadable", a, b, None, 1.0) for a, b in lost_s.tolist())]
    return sorted(found, key=lambda own: (own.start_s, own.kind))


def _from_labels(
    beats: BeatsResult, af_s: Spans, barred_s: Spans, end_s: float, config: RhythmConfig
) -> dict[str, Spans]:
    svt_s = patterns.runs_s(beats, "S", config.svt_bpm)
    spans = {
        "vt": patterns.runs_s(beats, "V", config.vt_bpm),
        "svt": svt_s[overlaps(svt_s, af_s) == 0],
        "bigeminy": patterns.every_nth_s(beats, 2, config.pattern_beats),
        "trigeminy": patterns.every_nth_s(beats, 3, config.pattern_beats),
        "paced": patterns.paced_s(beats, end_s),
    }
    return {kind: lasting(without(own, barred_s), _SHORTEST_PART_S * (kind == "paced")) for kind, own in spans.items()}


def _rates(
    beats: BeatsResult, named: dict[str, Spans], barred_s: Spans, end_s: float, config: RhythmConfig
) -> dict[str, Spans]:
    """A fast rate that has another name is not a tachycardia as well."""
    spans, shortest_s = {}, min(config.rate_shortest_s, (end_s - np.diff(barred_s).sum()) / 2)
    fast_s = np.concatenate([named[kind] for kind in ("af", "vt", "svt") if kind in named])
    for kind, limit, others_s in (
        ("bradycardia", config.bradycardia_bpm, barred_s),
        ("tachycardia", config.tachycardia_bpm, joined(np.concatenate([barred_s, fast_s]))),
    ):
        is_fast = kind == "tachycardia"
        own = patterns.beyond_rate_s(beats, limit, is_fast, inside(beats.time_s - 1e-3, others_s), end_s)
        own = lasting(without(own, others_s), max(shortest_s, _SHORTEST_PART_S))
        bpm = patterns.rates_bpm(beats, own)
        spans[kind] = own[bpm > limit if is_fast else bpm < limit]
    return spans


def _as_seen(run: Episode, seen: Sequence[Episode]) -> Episode:
    """The detector doubts the smooth waves of a tachycardia, of which the waveform network may be sure."""
    first = bisect_right(seen, run.start_s, key=lambda own: own.end_s)
    stop = bisect_left(seen, run.end_s, key=lambda own: own.start_s)
    return replace(run, confidence=max([run.confidence, *(own.confidence for own in seen[first:stop])]))


def _pauses(beats: BeatsResult, shortest_s: float) -> Iterator[Episode]:
    """Those that the signal showed, and other intervals that are long enough: of a list, or under 2 s."""
    seen = [own for own in beats.events if own.kind == "pause"]
    yield from (own for own in seen if own.duration_s >= shortest_s)
    pairs_s = lasting(np.stack([beats.time_s[:-1], beats.time_s[1:]], -1)[~beats.after_gap[1:]], shortest_s)
    for start_s, end_s in pairs_s[overlaps(pairs_s, spans_among(seen, "pause")) == 0].tolist():
        yield Episode("pause", start_s, end_s, None, _confidence(beats, start_s, end_s, None))


def _confidence(beats: BeatsResult, start_s: float, end_s: float, of_beats: Floats | None) -> float:
    most = 1.0 if len(beats.quality) else LIST_CONFIDENCE
    if of_beats is not None:
        first, stop = beats.time_s.searchsorted((start_s, end_s), "right")
        return most * float(of_beats[max(min(first, stop - 1), 0) : max(stop, 1)].mean())
    windows = beats.quality[int(start_s / beats.quality_step_s) : int(end_s / beats.quality_step_s) + 1]
    return float(windows.mean()) if len(windows) else most
