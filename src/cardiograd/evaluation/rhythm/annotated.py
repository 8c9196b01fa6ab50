"""EC57's figures for episodes and runs, as WFDB's `epicmp` and `rxr` define them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.episodes import Spans, inside, joined, lasting, overlaps, spans_among, spans_of, without
from cardiograd.evaluation.rhythm.found import Found
from cardiograd.evaluation.scores import percent
from cardiograd.evaluation.tables import Table
from cardiograd.io.annotations import beats_among, read_marks
from cardiograd.io.rhythm_marks import header_rate, marked_spans, unreadable_spans

_KINDS = ("af", "vf", "vt")
# The name, and the fewest and most beats.
_RUNS = (("couplets", 2, 2), ("3 to 5", 3, 5), ("6 or more", 6, np.inf), ("3 or more", 3, np.inf))
_MATCH_S = 0.15
Counts = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class Tally:
    """Of one record. Each figure is a pair: how much was matched, and how much there was.

    Attributes:
        episodes: (kind, figure, 2): the reference's episodes, the found ones, and then the seconds of each.
        runs: (class, side, 2), for the reference and for what was found; zeros where either has no V labels.
        seconds: (2, 2): of fibrillation and of other rhythms, those that were called so. VT and noise are left out.
        delays_s: By kind, from the start of each reference episode to the monitor's alarm, if it raised one.
    """

    episodes: Counts
    runs: Counts
    seconds: Counts
    delays_s: dict[str, list[float]]


def tally(found: Found, file: Path, start_s: float) -> Tally:
    """Against the annotations in `file`, from `start_s` on. The seconds of fibrillation are of the whole record."""
    fs = header_rate(file.with_suffix(".hea"))
    samples, symbols, notes = read_marks(file, fs)
    beats, learning = beats_among(samples, symbols), np.array([[-np.inf, start_s]])
    truth = marked_spans(samples / fs, symbols, notes, found.duration_s)
    truth["unreadable"] = joined(np.concatenate([truth["unreadable"], unreadable_spans(file, fs)]))
    episodes = [
        _episodes(*(without(own, learning) for own in (truth[kind], spans_among(found.episodes, kind))))
        for kind in _KINDS
    ]
    runs = np.zeros((len(_RUNS), 2, 2))
    # cudb calls every beat N, and has no mark of the rhythm at its start.
    has_classes = (beats.labels != "N").any() or (len(beats.samples) and "(N" in notes[:2])
    if found.labels is not None and has_classes:
        sides = (beats.samples / fs, beats.labels), (found.beats_s, found.labels)
        ours, theirs = ((t, (labels == "V") & (t >= start_s) & ~inside(t, truth["vf"])) for t, labels in sides)
        runs = np.stack([_runs(*ours, *theirs), _runs(*theirs, *ours)], 1)
    return Tally(np.array(episodes), runs, _seconds(truth, found), _delays_s(truth, found))


def _episodes(truth: Spans, called: Spans) -> Counts:
    sides = [(own, overlaps(own, other)) for own, other in ((truth, called), (called, truth))]
    counts = [((shared > 0).sum(), len(own)) for own, shared in sides]
    return np.array(counts + [(shared.sum(), np.diff(own).sum()) for own, shared in sides])


def _runs(time_s: Counts, is_v: NDArray[np.bool_], other_s: Counts, other_is_v: NDArray[np.bool_]) -> Counts:
    """(class, 2). A run is matched by one of its class or longer that lies within it."""
    spans, longest = lasting(spans_of(is_v), 2), []
    for first, stop in spans:
        within = slice(*other_s.searchsorted((time_s[first] - _MATCH_S, time_s[stop - 1] + _MATCH_S)))
        longest.append(np.diff(spans_of(other_is_v[within])).max(initial=0))
    beats = np.diff(spans).ravel()
    classes = [((beats >= fewest) & (beats <= most), fewest) for _, fewest, most in _RUNS]
    return np.array([((np.array(longest)[own] >= fewest).sum(), own.sum()) for own, fewest in classes])


def _seconds(truth: Mapping[str, Spans], found: Found) -> Counts:
    seconds = np.arange(int(found.duration_s)) + 0.5
    is_vf, called = (inside(seconds, own) for own in (truth["vf"], spans_among(found.episodes, "vf")))
    counted = ~inside(seconds, joined(np.concatenate([truth["vt"], truth["unreadable"]])))
    is_vf, other = is_vf & counted, ~is_vf & counted
    return np.array([[(called & is_vf).sum(), is_vf.sum()], [(~called & other).sum(), other.sum()]])


def _delays_s(truth: Mapping[str, Spans], found: Found) -> dict[str, list[float]]:
    delays: dict[str, list[float]] = {}
    for kind in ("vf", "pause") if found.alarms is not None else ():
        raised_s = np.array([time_s for time_s, own in found.alarms or () if own == kind])
        for start_s, end_s in truth[kind]:
            if len(own := raised_s[(raised_s >= start_s) & (raised_s <= end_s + 3)]):
                # An alarm that is already up has no delay.
                is_up = inside(np.array(start_s - 3), spans_among(found.episodes, kind))
                delays.setdefault(kind, []).append(0.0 if is_up else float(own[0] - start_s))
    return delays


def annotated_tables(tallies: Mapping[str, Tally]) -> list[Table]:
    """Episodes per record, and then what is summed over the records. A table with nothing to score is left out."""
    header = ["record", "kind", "episodes", "found", "Se %", "+P %", "seconds", "found s", "Se s %", "+P s %"]
    named = [*((name, own.episodes) for name, own in tallies.items())]
    named.append(("gross", np.sum([own for _, own in named], 0)))
    rows: list[list[object]] = [
        [name, kind, *_sides(own[:2]), *_sides(own[2:])]
        for name, counts in named
        for kind, own in zip(_KINDS, counts, strict=True)
        if own[:, 1].any()
    ]
    tables, runs = [Table(header, rows)], np.sum([own.runs for own in tallies.values()], 0)
    if runs.any():
        rows = [[name, *_sides(own)] for (name, _, _), own in zip(_RUNS, runs, strict=True)]
        tables.append(Table(["V runs", "runs", "found", "Se %", "+P %"], rows))
    if (seconds := np.sum([own.seconds for own in tallies.values()], 0))[0, 1]:
        tables.append(Table(["by the second", "VF", "other", "Se %", "Sp %"], [["vf", *_sides(seconds)]]))
    delays = {kind: [d for own in tallies.values() for d in own.delays_s.get(kind, ())] for kind in ("vf", "pause")}
    if rows := [[kind, len(own), float(np.median(own)), max(own)] for kind, own in delays.items() if own]:
        tables.append(Table(["alarm", "raised", "median delay s", "longest s"], rows))
    return tables


def _sides(pairs: Counts) -> list[object]:
    return [*(round(whole) for _, whole in pairs), *(percent(part, whole) for part, whole in pairs.tolist())]
