"""Corpora and simulation as Lightning data loaders."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lightning import LightningDataModule
from torch.utils.data import DataLoader, Sampler

from cardiograd.errors import ConfigError
from cardiograd.training.batches import RawBatch
from cardiograd.training.config import TrainConfig
from cardiograd.training.sampling import WindowBatches
from cardiograd.training.sources import Source, corpus_sources, simulated_source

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


class BeatData(LightningDataModule):
    """Windows with annotated beats. Each process draws from its own share of the records."""

    def __init__(self, config: TrainConfig) -> None:
        super().__init__()
        self.config, data = config, config.data
        self.cut_s = config.task.window_s * max(1.0, *config.task.augment.stretch) + 0.1
        self.training_sources, self.validation_sources = corpus_sources(data.corpora)
        if data.simulated_weight > 0:
            count, duration_s = data.simulated_records, self.cut_s + 5
            self.training_sources.append(simulated_source(count, duration_s, data.simulated_weight, 2 * config.seed))
            if not data.corpora:
                self.validation_sources.append(simulated_source(count // 4 + 1, duration_s, 1, 2 * config.seed + 1))
        if not self.training_sources:
            raise ConfigError("There is nothing to train on. Give data.corpora, or a data.simulated_weight above 0.")

    def train_dataloader(self) -> DataLoader[RawBatch]:
        assert self.trainer is not None
        # Workers start on the first epoch before Lightning sets it, so a resumed run must tell them.
        steps = EpochSteps(self.config.steps_per_epoch, self.trainer.global_step // self.config.steps_per_epoch)
        return self._loader(self.training_sources, _TRAIN, steps)

    def val_dataloader(self) -> DataLoader[RawBatch]:
        return self._loader(self.validation_sources, _VALIDATION, range(self.config.validation_batches))

    def _loader(self, sources: Sequence[Source], side: int, steps: Sampler[int] | range) -> DataLoader[RawBatch]:
        assert self.trainer is not None
        rank, world, task = self.trainer.global_rank, self.trainer.world_size, self.config.task
        # A corpus with fewer records than processes is shared; the draws still differ.
        own = [replace(s, recordings=s.recordings[rank::world]) if len(s.recordings) >= world else s for s in sources]
        balance, mix = (task.balance, task.lead_mix) if side == _TRAIN else ({}, 0.0)
        seed = [self.config.seed, side, rank]
        batches = WindowBatches(own, self.cut_s, task.window_s, task.batch_size, balance, seed, mix)
        return DataLoader(batches, batch_size=None, sampler=steps, num_workers=self.config.data.workers)
