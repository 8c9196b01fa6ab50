"""Training a model that gives a whole record any number of labels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from cardiograd.analysis.record_classes import model_input
from cardiograd.errors import ConfigError
from cardiograd.io.corpus import Corpus, Entry
from cardiograd.training.augment.draws import log_uniform
from cardiograd.training.batches import Examples
from cardiograd.training.config import TrainConfig
from cardiograd.training.data_module import DrawnData
from cardiograd.training.sources import SIMULATED_KINDS, corpus_sources, simulated_people
from cardiograd.training.task import RankingTask


@dataclass(frozen=True, eq=False)
class _Labelled:
    signal: Callable[[], NDArray[np.float32]]
    fs: float
    leads: list[str]
    labels: list[str]


class RecordData(DrawnData):
    """A simulated record's label is its rhythm: sinus, af, vt or paced."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.training_sources, self.validation_sources = corpus_sources(config.data.corpora, _from_corpus)
        self.add_simulated(self._simulated)
        seen = {label for source in self.training_sources for record in source.recordings for label in record.labels}
        if unseen := [name for name in config.task.classes if name not in seen]:
            raise ConfigError(
                f"No training record has the label {unseen[0]!r}. "
                f"Set task.classes to some of: {', '.join(sorted(seen)[:40])}."
            )

    def _simulated(self, count: int, seed: int) -> list[_Labelled]:
        people = simulated_people(count, self.config.task.window_s, self.config.model["fs"], seed, "twelve")
        return [
            _Labelled(
                partial(np.asarray, own.signal[0].numpy()),
                own.fs,
                list(own.leads),
                [SIMULATED_KINDS[index % len(SIMULATED_KINDS)]],
            )
            for index, own in enumerate(people)
        ]

    def example(self, recording: Any, rng: np.random.Generator, training: bool) -> tuple[ArrayLike, ArrayLike]:
        task, signal = self.config.task, recording.signal()
        size = round(task.window_s * recording.fs)
        start = int(rng.integers(max(signal.shape[-1] - size, 0) + 1))
        x = torch.from_numpy(signal[:, start : start + size].copy())
        x = model_input(x, recording.fs, recording.leads, task.leads, self.config.model["fs"], task.window_s)
        return x.numpy(), np.isin(task.classes, recording.labels).astype(np.float32)


def _from_corpus(corpus: Corpus, entry: Entry) -> _Labelled:
    return _Labelled(partial(corpus.signal, entry), entry.fs, entry.leads, entry.labels)


class RecordTask(RankingTask):
    data = RecordData
    needs = ("fs", "window_s", "leads", "classes")

    def prepare(self, batch: Examples) -> Examples:
        if not self.training:
            return batch
        x = (
            batch.x
            * log_uniform(batch.x, 0.8, 1.25).unsqueeze(-1)
            * (torch.rand_like(batch.x[..., :1]) >= self.config.task.lead_dropout)
        )
        return Examples(x + 0.01 * torch.randn_like(x), batch.y, batch.seed)

    def forward(self, examples: Examples) -> Tensor:
        return self.model(examples.x)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        return binary_cross_entropy_with_logits(output, examples.y)
