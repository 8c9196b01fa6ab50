"""The beats of records, their classes and the signal's quality, as configured."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import torch
from numpy.typing import NDArray

from cardiograd.analysis.engine.batch import LIST_FS, Batch, Round, batch_of
from cardiograd.analysis.engine.devices import choose_device, padded, to_host
from cardiograd.analysis.engine.pieces import Piece
from cardiograd.analysis.engine.stage import Setup, Stage
from cardiograd.analysis.stages.beats.amplitude import amplitude_warnings
from cardiograd.analysis.stages.beats.config import BeatsConfig, build_classifier, build_detector
from cardiograd.analysis.stages.beats.lead_choice import chosen_leads
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.beats.runs import find_runs
from cardiograd.analysis.stages.beats.strips import example_strips
from cardiograd.ecg import Beats, LearnedDetector, classify_beats, detect_beats
from cardiograd.ecg.beats.detect import MIN_DURATION_S, MIN_RATE_HZ, outside_dead_spans
from cardiograd.ecg.beats.quality import WINDOW_S, window_quality
from cardiograd.ecg.dead_spans import bridge_dead_spans
from cardiograd.errors import InputError
from cardiograd.io.beat_list import BeatList
from cardiograd.models.modes import takes_lengths
from cardiograd.record import BEAT_LABELS, AnyRecord

# Two pieces may mark the beat on their seam this far apart.
_SAME_BEAT_S = 0.15
_LABELS = np.array(list(BEAT_LABELS))


@dataclass
class _Found:
    """What the pieces of one record have brought so far."""

    samples: list[NDArray[np.int64]] = field(default_factory=list)
    labels: list[NDArray[np.str_]] = field(default_factory=list)
    quality: list[NDArray[np.float32]] = field(default_factory=list)
    dead: list[NDArray[np.int64]] = field(default_factory=list)

    def add(self, piece: Piece, fs: float, samples: Any, labels: Any, quality: Any, dead: Any = None) -> None:
        at, same = samples + piece.first, _SAME_BEAT_S * fs
        previous = self.samples[-1][-1] if self.samples and len(self.samples[-1]) else -np.inf
        own = (samples >= 0) & (at >= piece.start - same) & (at > previous + same) & (at < piece.stop)
        self.samples.append(at[own])
        self.labels.append(_LABELS[labels[own]])
        first, stop = (int(np.ceil(edge / fs / WINDOW_S - 1e-9)) for edge in (piece.start, piece.stop))
        windows = np.arange(first, stop) - round(piece.first / fs / WINDOW_S)
        self.quality.append(quality[windows.clip(0, max(np.isfinite(quality).sum() - 1, 0))])
        if dead is not None:
            self.dead.append(piece.start + _spans(dead[piece.start - piece.first : piece.stop - piece.first]))


class BeatsStage(Stage[BeatsResult]):
    name, schema, section = "beats", BeatsConfig, ""
    needs_signal, always = False, True
    config: BeatsConfig

    def __init__(self, config: BeatsConfig, setup: Setup) -> None:
        super().__init__(config, setup)
        self.detector, self.classifier = (
            build_detector(config.detector, setup),
            build_classifier(config.classifier, setup),
        )
        self.judge = self.detector if isinstance(self.detector, LearnedDetector) else LearnedDetector()
        networks = filter(None, (self.judge.network, self.classifier))
        self.takes_padding = self.judge is self.detector and all(map(takes_lengths, networks))

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        return [None] * len(batch) if self.takes_padding else batch.lengths

    def run(self, batch: Batch) -> list[BeatsResult]:
        given = batch.listed_beats
        if not batch.records:
            return [_from_list(own) for own in given if own]
        if batch.fs < MIN_RATE_HZ:
            name = batch.records[0].name
            raise InputError(f"{name}: {batch.fs:g} Hz is too slow for an ECG. Give {MIN_RATE_HZ:g} Hz or more.")
        with self.setup.networks():
            leads = chosen_leads(batch, self.config.input.lead, self.judge)

        def work(own: Round) -> tuple[list[int], list[Piece], dict[str, Any]]:
            with self.setup.networks():
                return own.rows, own.pieces, self._in_piece(own, batch.fs, detects=None in given)

        found = [_Found() for _ in range(len(batch))]
        for rows, pieces, columns in batch.in_pieces(work, dict(enumerate(leads))):
            for index, (row, piece) in enumerate(zip(rows, pieces, strict=True)):
                found[row].add(piece, batch.fs, **{name: column[index] for name, column in columns.items()})
        return [self._result(batch, row, *own) for row, own in enumerate(zip(leads, found, given, strict=True))]

    def _in_piece(self, own: Round, fs: float, detects: bool) -> dict[str, Any]:
        """One pass of the network gives both the quality and, if it is the detector, the beats."""
        x, lengths = own.signals
        bridged, dead = bridge_dead_spans(x, fs, lengths)
        scores = self.judge.scores(bridged, fs, lengths)
        if not detects:
            beats = Beats(none := torch.zeros(len(x), 0, dtype=torch.long, device=x.device), none > 0)
        elif self.judge is self.detector and x.shape[-1] >= MIN_DURATION_S * fs:
            beats = outside_dead_spans(self.judge.pick(scores, bridged, fs, lengths), dead)
        else:
            beats = detect_beats(x, fs, self.detector)
        labels = torch.full_like(beats.samples, BEAT_LABELS.index("Q"))
        if self.classifier is not None:
            labels = classify_beats(bridged, fs, beats, self.classifier, lengths).labels
        columns = {
            "samples": beats.samples,
            "labels": labels,
            "quality": window_quality(scores, dead, fs)[:, 0].float(),
        }
        return to_host(columns if dead is None else columns | {"dead": dead[:, 0]})

    def _result(self, batch: Batch, row: int, lead: int, found: _Found, given: BeatList | None) -> BeatsResult:
        record, fs, quality = batch.records[row], batch.fs, np.concatenate(found.quality)
        samples, labels = np.concatenate(found.samples), np.concatenate(found.labels)
        poor = (_spans(quality < self.config.min_quality) * WINDOW_S * fs).round().astype(np.int64)
        if given is not None and given.labels is not None:
            samples, labels, poor = (given.time_s * fs).round().astype(np.int64), given.labels, poor[:0]
        starts, stops = _merged(np.concatenate([poor.clip(max=record.length), *found.dead]))
        after_gap = np.zeros(len(samples), dtype=bool)
        after_gap[1:] = starts.searchsorted(samples[1:], "right") > stops.searchsorted(samples[:-1], "right")
        beats = replace(
            _beats_result(samples, samples / fs, labels, after_gap),
            lead=record.leads[lead],
            source=given.source if given else self.config.detector["method"],
            classified=given is not None or self.classifier is not None,
            quality=quality,
            unreadable_s=float((stops - starts).sum() / fs),
        )
        return replace(
            beats,
            strips=example_strips(batch, row, lead, beats) if self.setup.report else (),
            warnings=(*amplitude_warnings(batch, row, beats), *_warnings(beats)),
        )


class BeatFinder:
    """The stage alone, a record at a time, for commands that need only beats."""

    def __init__(self, config: BeatsConfig) -> None:
        self.setup = Setup(choose_device(config.device))
        self._stage = BeatsStage(config, self.setup)

    @torch.no_grad()
    def __call__(self, record: AnyRecord) -> BeatsResult:
        return self._stage.run(batch_of(record, self.setup.device))[0]


def beats_of(batch: Batch) -> list[BeatsResult]:
    """This stage skips no record."""
    return cast(list[BeatsResult], batch.results(BeatsStage))


def as_beats(rows: Sequence[NDArray[np.int64]], device: torch.device) -> Beats:
    samples = padded(rows, -1, device)
    return Beats(samples, samples >= 0)


def _warnings(beats: BeatsResult) -> Iterator[str]:
    if beats.count == 0:
        yield f"No beats were found in lead {beats.lead}."
    if beats.unreadable_s:
        yield f"{beats.unreadable_s:,.2f} s of lead {beats.lead} are missing, flat or unreadable."


def _from_list(given: BeatList) -> BeatsResult:
    """For a file with no signal. Its samples are milliseconds."""
    samples = (given.time_s * LIST_FS).round().astype(np.int64)
    return replace(
        _beats_result(samples, given.time_s, np.full(len(samples), "Q"), given.after_gap), source=given.source
    )


def _beats_result(samples: Any, time_s: Any, labels: Any, after_gap: Any) -> BeatsResult:
    rr_s = np.diff(time_s)[~after_gap[1:]]
    return BeatsResult(
        lead=None,
        source="",
        samples=samples,
        time_s=time_s,
        labels=labels,
        classified=False,
        after_gap=after_gap,
        mean_hr_bpm=float(60 / rr_s.mean()) if len(rr_s) else None,
        quality=np.empty(0),
        unreadable_s=0.0,
        runs=find_runs(time_s, labels, after_gap),
    )


def _spans(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """(span, 2): the first index of each run of True, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _merged(spans: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    starts, stops = np.sort(spans, 0).T
    apart = np.flatnonzero(starts[1:] > stops[:-1])
    return np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])
