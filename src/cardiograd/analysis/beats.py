"""The beats of records, their classes and the signal's quality, as configured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from cardiograd.analysis.config import BeatsConfig, choose_device
from cardiograd.analysis.lead_choice import best_leads, lead_index
from cardiograd.analysis.models import build_classifier, build_detector
from cardiograd.analysis.pieces import Piece, on_device, pieces
from cardiograd.analysis.results import BeatsResult
from cardiograd.analysis.runs import find_runs
from cardiograd.analysis.strips import example_strips
from cardiograd.ecg import Beats, LearnedDetector, classify_beats, detect_beats
from cardiograd.ecg.beats.detect import MIN_DURATION_S, MIN_RATE_HZ, outside_dead_spans
from cardiograd.ecg.beats.quality import WINDOW_S, window_quality
from cardiograd.ecg.dead_spans import bridge_dead_spans
from cardiograd.errors import InputError
from cardiograd.io.beat_list import BeatList
from cardiograd.record import BEAT_LABELS, AnyRecord

LIST_FS = 1000.0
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

    def add(self, piece: Piece, fs: float, samples: Any, labels: Any, quality: Any, dead: Any) -> None:
        at, same = samples + piece.first, _SAME_BEAT_S * fs
        previous = self.samples[-1][-1] if self.samples and len(self.samples[-1]) else -np.inf
        own = (samples >= 0) & (at >= piece.start - same) & (at > previous + same) & (at < piece.stop)
        self.samples.append(at[own])
        self.labels.append(_LABELS[labels[own]])
        first, stop = (int(np.ceil(edge / fs / WINDOW_S - 1e-9)) for edge in (piece.start, piece.stop))
        windows = np.arange(first, stop) - round(piece.first / fs / WINDOW_S)
        self.quality.append(quality[windows.clip(0, len(quality) - 1)])
        if dead is not None:
            self.dead.append(piece.start + _spans(dead[piece.start - piece.first : piece.stop - piece.first]))


class BeatFinder:
    """Holds the models between records."""

    def __init__(self, config: BeatsConfig, strips: bool = False) -> None:
        self.config, self.strips = config, strips
        self.device = choose_device(config.device)
        self.detector = build_detector(config.detector, self.device)
        self.judge = self.detector if isinstance(self.detector, LearnedDetector) else LearnedDetector()
        self.classifier = build_classifier(config.classifier, self.device)

    def __call__(self, record: AnyRecord) -> BeatsResult:
        return self.batch([record], [None])[0]

    @torch.no_grad()
    def batch(self, records: Sequence[AnyRecord], given: Sequence[BeatList | None]) -> list[BeatsResult]:
        """For records of one rate, length and number of leads. `given` beats stand in for detection."""
        fs, choice = records[0].fs, self.config.input.lead
        if fs < MIN_RATE_HZ:
            raise InputError(f"{records[0].name}: {fs:g} Hz is too slow for an ECG. Give {MIN_RATE_HZ:g} Hz or more.")
        if choice is None:
            leads = best_leads(records, self.judge.network, self.device)
        else:
            leads = [lead_index(record, choice) for record in records]
        found = [_Found() for _ in records]
        for piece in pieces(records[0].length, fs):
            parts = [r.piece(piece.first, piece.last)[lead : lead + 1] for r, lead in zip(records, leads, strict=True)]
            columns = self._in_piece(on_device(parts, self.device), fs, detects=None in given)
            for row, own in enumerate(found):
                own.add(piece, fs, *(None if column is None else column[row] for column in columns))
        return [self._result(*own) for own in zip(records, leads, found, given, strict=True)]

    def _in_piece(self, x: Tensor, fs: float, detects: bool) -> list[Any]:
        """One pass of the network gives both the quality and, if it is the detector, the beats."""
        bridged, dead = bridge_dead_spans(x, fs)
        scores = self.judge.scores(bridged, fs)
        if not detects:
            beats = Beats(none := torch.zeros(len(x), 0, dtype=torch.long, device=x.device), none > 0)
        elif self.judge is self.detector and x.shape[-1] >= MIN_DURATION_S * fs:
            beats = outside_dead_spans(self.judge.pick(scores, bridged, fs), dead)
        else:
            beats = detect_beats(x, fs, self.detector)
        labels = torch.full_like(beats.samples, BEAT_LABELS.index("Q"))
        if self.classifier is not None:
            labels = classify_beats(bridged, fs, beats, self.classifier).labels
        columns = (
            beats.samples,
            labels,
            window_quality(scores, dead, fs)[:, 0].float(),
            None if dead is None else dead[:, 0],
        )
        return [None if column is None else column.cpu().numpy() for column in columns]

    def _result(self, record: AnyRecord, lead: int, found: _Found, given: BeatList | None) -> BeatsResult:
        fs, quality = record.fs, np.concatenate(found.quality)
        samples, labels = np.concatenate(found.samples), np.concatenate(found.labels)
        poor = (_spans(quality < self.config.min_quality) * WINDOW_S * fs).round().astype(np.int64)
        if given is not None and given.labels is not None:
            samples, labels, poor = (given.time_s * fs).round().astype(np.int64), given.labels, poor[:0]
        starts, stops = _merged(np.concatenate([poor.clip(max=record.length), *found.dead]))
        after_gap = np.zeros(len(samples), dtype=bool)
        after_gap[1:] = starts.searchsorted(samples[1:], "right") > stops.searchsorted(samples[:-1], "right")
        beats = _beats_result(samples, samples / fs, labels, after_gap)
        return replace(
            beats,
            lead=record.leads[lead],
            source=given.source if given else self.config.detector["method"],
            classified=given is not None or self.classifier is not None,
            quality=quality,
            unreadable_s=float((stops - starts).sum() / fs),
            strips=example_strips(record, lead, beats) if self.strips else (),
        )


def listed_beats(given: BeatList) -> BeatsResult:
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
        strips=(),
    )


def _spans(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """(span, 2): the first index of each run of True, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _merged(spans: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    starts, stops = np.sort(spans, 0).T
    apart = np.flatnonzero(starts[1:] > stops[:-1])
    return np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])
