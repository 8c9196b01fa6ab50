"""Corpora and simulation as Lightning data loaders."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from numpy.typing import ArrayLike
from torch.utils.data import DataLoader, Dataset, Sampler

from cardiograd.errors import ConfigError
from cardiograd.training.batches import Examples, RawBatch
from cardiograd.training.config import TrainConfig
from cardiograd.training.sampling import WindowBatches
from cardiograd.training.sources import Source, corpus_sources, simulated_recordings

_TRAIN, _VALIDATION = 0, 1


class EpochSteps(Sampler[int]):
    """The numbers of an epoch's batches. Lightning sets the epoch, also on resuming."""

    def __init__(self, steps: int, epoch: int) -> None:
        self.steps, self.epoch = steps, epoch

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.epoch * self.steps, (self.epoch + 1) * self.steps))


class StepData(LightningDataModule):
    """Subclasses fill the sources, and make batches from them. Each process draws from its own share of records."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__()
        self.config = config
        self.training_sources: list[Source] = []
        self.validation_sources: list[Source] = []

    def batches(self, sources: Sequence[Source], seed: list[int], training: bool) -> Dataset[Any]:
        """Item n is the n-th batch, and has a `seed`."""
        raise NotImplementedError

    def add_simulated(self, simulate: Callable[[int, int], Sequence[Any]]) -> None:
        """`simulate(count, seed)` makes records. They validate too, where there is no corpus."""
        data, seed = self.config.data, 2 * self.config.seed
        if data.simulated_weight > 0:
            self.training_sources.append(Source(simulate(data.simulated_records, seed), data.simulated_weight))
            if not data.corpora:
                self.validation_sources.append(Source(simulate(data.simulated_records // 4 + 1, seed + 1), 1))
        if not self.training_sources:
            raise ConfigError("There is nothing to train on. Give data.corpora, or a data.simulated_weight above 0.")

    @property
    def validates(self) -> bool:
        return bool(self.validation_sources)

    def train_dataloader(self) -> DataLoader[Any]:
        assert self.trainer is not None
        # Workers start on the first epoch before Lightning sets it, so a resumed run must tell them.
        size = self.config.steps_per_epoch
        steps = EpochSteps(size, self.trainer.global_step // math.ceil(size / self.trainer.accumulate_grad_batches))
        return self._loader(self.training_sources, _TRAIN, steps)

    def val_dataloader(self) -> DataLoader[Any]:
        return self._loader(self.validation_sources, _VALIDATION, range(self.config.validation_batches))

    def _loader(self, sources: Sequence[Source], side: int, steps: Sampler[int] | range) -> DataLoader[Any]:
        assert self.trainer is not None
        rank, world = self.trainer.global_rank, self.trainer.world_size
        # A corpus with fewer records than processes is shared; the draws still differ.
        own = [replace(s, recordings=s.recordings[rank::world]) if len(s.recordings) >= world else s for s in sources]
        batches = self.batches(own, [self.config.seed, side, rank], side == _TRAIN)
        pinned = self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(batches, None, sampler=steps, num_workers=self.config.data.workers, pin_memory=pinned)


class BeatData(StepData):
    """Windows with annotated beats."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__(config)
        self.cut_s = config.task.window_s * max(1.0, *config.task.augment.stretch) + 0.1
        self.training_sources, self.validation_sources = corpus_sources(config.data.corpora)
        self.add_simulated(lambda count, seed: simulated_recordings(count, self.cut_s + 5, seed))

    def batches(self, sources: Sequence[Source], seed: list[int], training: bool) -> Dataset[RawBatch]:
        task = self.config.task
        balance, mix = (task.balance, task.lead_mix) if training else ({}, 0.0)
        return WindowBatches(sources, self.cut_s, task.window_s, task.batch_size, balance, seed, mix)


class DrawnData(StepData):
    """Batches of records that are drawn at random, by the weights of their sources."""

    def example(self, recording: Any, rng: np.random.Generator, training: bool) -> tuple[ArrayLike, ArrayLike]:
        """An input and its target, each of a fixed shape."""
        raise NotImplementedError

    def batches(self, sources: Sequence[Source], seed: list[int], training: bool) -> Dataset[Examples]:
        return _Draws(sources, partial(self.example, training=training), self.config.task.batch_size, seed)


@dataclass
class _Draws(Dataset[Examples]):
    sources: Sequence[Source]
    example: Callable[[Any, np.random.Generator], tuple[ArrayLike, ArrayLike]]
    batch_size: int
    seed: list[int]

    def __getitem__(self, index: int) -> Examples:
        rng, weights = np.random.default_rng([*self.seed, index]), np.array([s.weight for s in self.sources])
        drawn = (
            self.sources[i].recordings for i in rng.choice(len(weights), self.batch_size, p=weights / weights.sum())
        )
        x, y = zip(*(self.example(pool[rng.integers(len(pool))], rng) for pool in drawn), strict=True)
        return Examples(
            torch.from_numpy(np.stack(x)).float(), torch.from_numpy(np.stack(y)), int(rng.integers(1 << 62))
        )
