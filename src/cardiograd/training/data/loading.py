"""Loaders of whole batches, for any number of processes."""

import math
from collections.abc import Iterator
from typing import Any

from lightning import Trainer
from torch.utils.data import DataLoader, Dataset, DistributedSampler

from cardiograd.cores import usable_cores

_MOST_WORKERS = 8


class EpochSteps(DistributedSampler[int]):
    """The numbers of an epoch's batches. Lightning sets the epoch, and replaces any other class of sampler."""

    def __init__(self, steps: int, epoch: int) -> None:
        self.steps, self.epoch = steps, epoch

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.epoch * self.steps, (self.epoch + 1) * self.steps))


def place_of(trainer: Trainer | None) -> tuple[int, int]:
    """This process's rank, and how many there are."""
    return (trainer.global_rank, trainer.world_size) if trainer else (0, 1)


def training_loader(batches: Dataset[Any], steps: int, trainer: Trainer | None, workers: int | None) -> DataLoader[Any]:
    """Item n of `batches` is the n-th batch of the run."""
    # Workers start on the first epoch before Lightning sets it, so a resumed run must tell them.
    epoch = trainer.global_step // math.ceil(steps / trainer.accumulate_grad_batches) if trainer else 0
    return _loader(batches, EpochSteps(steps, epoch), trainer, workers)


def scoring_loader(batches: Any, trainer: Trainer | None, workers: int | None) -> DataLoader[Any]:
    """The processes share the batches. Some get one again to come out even, which a task knows to leave out."""
    rank, world = place_of(trainer)
    return _loader(batches, DistributedSampler(batches, world, rank, shuffle=False), trainer, workers)


def default_workers(device_type: str, devices: int) -> int:
    """On a CPU, a worker would only take a core from the model."""
    return 0 if device_type == "cpu" else min(max(usable_cores() // devices - 1, 1), _MOST_WORKERS)


def _loader(batches: Dataset[Any], sampler: Any, trainer: Trainer | None, workers: int | None) -> DataLoader[Any]:
    device = trainer.strategy.root_device.type if trainer else "cpu"
    workers = default_workers(device, trainer.num_devices if trainer else 1) if workers is None else workers
    return DataLoader(
        batches, None, sampler=sampler, num_workers=workers, pin_memory=device == "cuda", persistent_workers=workers > 0
    )
