"""Training a delineator."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.nn.functional import cross_entropy, pad

from cardiograd import dsp
from cardiograd.dsp.arguments import full_precision
from cardiograd.training.augment.draws import chance, log_uniform, uniform
from cardiograd.training.augment.pipeline import Augment
from cardiograd.training.augment.timing import sample_at
from cardiograd.training.batches import Examples
from cardiograd.training.config import TrainConfig
from cardiograd.training.data_module import DrawnData
from cardiograd.training.sources import UNLABELLED, corpus_sources
from cardiograd.training.task import Task, class_counts
from cardiograd.training.wave_sources import simulated_waves, wave_recording

_FS = 500.0
# More is cut than a window holds, for those that are played fast.
_CUT_SHARE = 1.6
_P, _QRS, _T = 1, 2, 3


class WaveData(DrawnData):
    """One lead at 500 Hz, with the wave of each sample. Outside the annotated span there is no label."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.training_sources, self.validation_sources = corpus_sources(config.data.corpora, wave_recording)
        self.add_simulated(simulated_waves)

    def example(self, recording: Any, rng: np.random.Generator, training: bool) -> tuple[ArrayLike, ArrayLike]:
        task, signal, fs = self.config.task, recording.signal(), recording.fs
        lead = rng.choice(list(recording.waves))
        waves = recording.waves[lead]
        first, last = (extreme(np.concatenate(waves)) for extreme in (np.min, np.max))
        latest = min(last + 0.3 * fs, signal.shape[-1]) - task.window_s * fs
        start = int(rng.uniform(max(first - 0.8 * fs, 0), max(latest, first)))
        positions = start + np.arange(round(_CUT_SHARE * task.window_s * _FS)) * (fs / _FS)
        cut = np.nan_to_num(signal[:, start : int(positions[-1]) + 2])
        x = cut[lead] + (
            rng.uniform(-0.7, 0.7) * cut[rng.integers(len(cut))] if rng.random() < task.lead_mix * training else 0
        )
        labels = np.where((positions >= first) & (positions <= min(last, signal.shape[-1])), 0, UNLABELLED)
        for label in (_P, _T, _QRS):
            for onset, offset in waves[label - 1]:
                labels[positions.searchsorted(onset) : positions.searchsorted(offset)] = label
        return np.interp(positions - start, np.arange(len(x)), x), labels


class DelineationTask(Task):
    """The model names the wave of each sample."""

    data = WaveData
    scores = ("f1_p", "f1_qrs", "f1_t")

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.augment = Augment(config.task.augment, self.model.fs, config.task.window_s, config.data.noise)

    @torch.no_grad()
    def prepare(self, batch: Examples) -> Examples:
        with full_precision(batch.x):
            x, labels, length = batch.x, batch.y, round(self.config.task.window_s * _FS)
            x, labels = self._warp(x, labels, length) if self.training else (x[:, :length], labels[:, :length])
            x = dsp.resample(x, _FS, self.model.fs, zero_crossings=4)
            labels = labels[:, (torch.arange(x.shape[-1], device=x.device) * (_FS / self.model.fs)).long()]
            if self.training:
                fast = x - dsp.moving_average(x, self.model.fs, 400.0)
                x = self.augment.degrade(x, fast.amax(-1, keepdim=True) - fast.amin(-1, keepdim=True))
        return Examples(x, labels, batch.seed)

    def _warp(self, x: Tensor, labels: Tensor, length: int) -> tuple[Tensor, Tensor]:
        """Each wave is stretched by a factor of its own, which makes wide and fast rhythms out of slow, narrow ones."""
        task, one = self.config.task, torch.ones_like(x[:, :1])
        fast, wide = chance(x, task.fast), chance(x, task.wide)
        # Without their P waves, they look ventricular.
        no_p = fast & chance(x, 0.5)
        factors = [
            log_uniform(x, 0.08, 0.7).where(fast, one),
            torch.where(no_p, 0.02, one),
            uniform(x, 1.2, 2.1).where(wide, one),
            uniform(x, 0.55, 0.95).where(fast, one),
        ]
        factor = torch.cat(factors, -1).gather(-1, labels.clamp(min=0)).where(labels >= 0, 1)
        # Smoothed, or a kink would give each bound away.
        factor = dsp.moving_average(factor, _FS, 24.0).where(~no_p | (labels != _P), 0.02)
        factor = factor / log_uniform(x, *task.augment.stretch)
        ends, wanted = pad(factor.cumsum(-1), (1, -1)), torch.arange(length, device=x.device).float().expand(len(x), -1)
        below = (torch.searchsorted(ends, wanted.contiguous(), right=True) - 1).clamp(min=0)
        positions = below + (wanted - ends.gather(-1, below)) / factor.gather(-1, below)
        labels = labels.masked_fill(no_p & (labels == _P), 0)
        # A wide complex has a large T wave.
        swell = dsp.moving_average((labels == _T).float(), _FS, 80.0) * uniform(x, 0, 1.5) * chance(x, 0.2 + 0.5 * wide)
        x = x + swell * (x - dsp.moving_average(x, _FS, 900.0))
        inside = positions <= x.shape[-1] - 1
        return sample_at(x, positions), labels.gather(-1, positions.round().long() * inside).where(inside, UNLABELLED)

    def forward(self, examples: Examples) -> Tensor:
        return self.model(examples.x)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        total = cross_entropy(output.flatten(0, 1), examples.y.flatten(), ignore_index=UNLABELLED, reduction="sum")
        return total / (examples.y != UNLABELLED).sum().clamp(min=1)

    def count(self, output: Tensor, examples: Examples) -> Tensor:
        return class_counts(output.argmax(-1), examples.y, (_P, _QRS, _T))
