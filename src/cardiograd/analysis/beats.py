"""The beats of a record, their classes and the signal's quality, as configured."""

import numpy as np
import torch
from torch import Tensor

from cardiograd.analysis.config import BeatsConfig, choose_device
from cardiograd.analysis.lead_choice import best_lead, lead_index
from cardiograd.analysis.models import build_classifier, build_detector
from cardiograd.analysis.results import BeatsResult
from cardiograd.analysis.runs import find_runs
from cardiograd.analysis.strips import example_strips
from cardiograd.ecg import Beats, LearnedDetector, classify_beats, detect_beats
from cardiograd.ecg.beats.detect import MIN_DURATION_S, MIN_RATE_HZ, outside_dead_spans
from cardiograd.ecg.beats.quality import WINDOW_S, window_quality
from cardiograd.ecg.dead_spans import bridge_dead_spans
from cardiograd.errors import InputError
from cardiograd.record import BEAT_LABELS, Record


class BeatFinder:
    """Holds the models between records."""

    def __init__(self, config: BeatsConfig) -> None:
        self.config = config
        self.device = choose_device(config.device)
        self.detector = build_detector(config.detector, self.device)
        self.judge = self.detector if isinstance(self.detector, LearnedDetector) else LearnedDetector()
        self.classifier = build_classifier(config.classifier, self.device)

    @torch.no_grad()
    def __call__(self, record: Record) -> BeatsResult:
        fs, choice = record.fs, self.config.input.lead
        if fs < MIN_RATE_HZ:
            raise InputError(f"{record.name}: {fs:g} Hz is too slow for an ECG. Give {MIN_RATE_HZ:g} Hz or more.")
        lead = best_lead(record, self.judge.network, self.device) if choice is None else lead_index(record, choice)
        x = record.signal[lead].to(self.device).view(1, 1, -1)
        beats, quality, dead = self._detect(x, fs)
        samples = beats.samples[0].cpu().numpy()
        labels = np.full(len(samples), "Q")
        if self.classifier is not None:
            labels = np.array(list(BEAT_LABELS))[classify_beats(x, fs, beats, self.classifier).labels[0].cpu().numpy()]

        unreadable = self._unreadable(quality, dead, x.shape[-1], fs)
        after_gap = np.zeros(len(samples), dtype=bool)
        after_gap[1:] = np.searchsorted(unreadable[:, 0], samples[1:], "right") > np.searchsorted(
            unreadable[:, 1], samples[:-1], "right"
        )
        time_s = samples / fs
        rr_s = np.diff(time_s)[~after_gap[1:]]
        runs = find_runs(time_s, labels, after_gap)
        return BeatsResult(
            lead=record.leads[lead],
            samples=samples,
            time_s=time_s,
            labels=labels,
            classified=self.classifier is not None,
            after_gap=after_gap,
            mean_hr_bpm=float(60 / rr_s.mean()) if len(rr_s) else None,
            quality=quality,
            unreadable_s=float(np.diff(unreadable).sum() / fs),
            runs=runs,
            strips=example_strips(record.signal[lead], fs, time_s, labels, after_gap, runs),
        )

    def _detect(self, x: Tensor, fs: float) -> tuple[Beats, np.ndarray, Tensor | None]:
        """One pass of the network gives both the quality and, if it is the detector, the beats."""
        bridged, dead = bridge_dead_spans(x, fs)
        scores = self.judge.scores(bridged, fs)
        if self.judge is self.detector and x.shape[-1] >= MIN_DURATION_S * fs:
            beats = outside_dead_spans(self.judge.pick(scores, bridged, fs), dead)
        else:
            beats = detect_beats(x, fs, self.detector)
        return beats, window_quality(scores, dead, fs).flatten().cpu().numpy(), dead

    def _unreadable(self, quality: np.ndarray, dead: Tensor | None, length: int, fs: float) -> np.ndarray:
        """(span, 2): the first sample of each poor or dead span, and the one after its last."""
        edges = np.minimum(np.round(np.arange(len(quality) + 1) * WINDOW_S * fs).astype(int), length)
        edges[-1] = length
        bad = np.repeat(quality < self.config.min_quality, np.diff(edges))
        if dead is not None:
            bad |= dead.flatten().cpu().numpy()
        return np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2)
