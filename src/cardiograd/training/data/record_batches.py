"""Batches of records: windows to train on, and whole ones to score."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch.utils.data import Dataset

from cardiograd.training.data.batches import Examples
from cardiograd.training.data.record_dataset import RecordDataset


class TrainingBatches(Dataset[Examples]):
    """Item n is one process's n-th batch, and depends on nothing but n, so that a run can resume exactly.

    The processes go through one dataset together, in a new order each time. Several are drawn from by their weights.
    """

    def __init__(
        self,
        datasets: Sequence[RecordDataset],
        weights: Sequence[float],
        batch_size: int,
        window_s: float | None,
        seed: int,
        place: tuple[int, int],
    ) -> None:
        self.datasets, self.chances = datasets, np.array(weights) / sum(weights)
        self.batch_size, self.window_s, self.seed, (self.rank, self.world) = batch_size, window_s, seed, place
        self._order: tuple[int, NDArray[np.intp]] | None = None

    def __getitem__(self, step: int) -> Examples:
        number = step * self.world + self.rank
        rng = np.random.default_rng([self.seed, 0, number])
        if len(self.datasets) == 1:
            drawn = [(self.datasets[0], self._in_turn(number))]
        else:
            counts = zip(self.datasets, rng.multinomial(self.batch_size, self.chances), strict=True)
            drawn = [(dataset, rng.integers(len(dataset), size=count)) for dataset, count in counts if count]
        x = [dataset.signals(indices, self.window_s, rng.random(len(indices))) for dataset, indices in drawn]
        y = torch.cat([dataset.labels(indices) for dataset, indices in drawn])
        return Examples(x[0] if len(x) == 1 else torch.cat(x), y, int(rng.integers(1 << 62)))

    def _in_turn(self, number: int) -> NDArray[np.intp]:
        count = len(self.datasets[0])
        rounds, places = np.divmod(number * self.batch_size + np.arange(self.batch_size), count)
        for round_ in np.unique(rounds).tolist():
            if self._order is None or self._order[0] != round_:
                self._order = round_, np.random.default_rng([self.seed, 1, round_]).permutation(count)
            places[rounds == round_] = self._order[1][places[rounds == round_]]
        return places


class WholeBatches(Dataset[Examples]):
    """Each record once and whole, in batches of one length that hold about `batch_s` seconds.

    Args:
        in_order: Keep the records' order, at the cost of smaller batches where their lengths differ.
    """

    def __init__(self, datasets: Sequence[RecordDataset], batch_s: float, in_order: bool = False) -> None:
        self.datasets = datasets
        self._batches: list[tuple[RecordDataset, NDArray[np.intp]]] = []
        for dataset in filter(len, datasets):
            durations_s = dataset.durations_s
            order = np.arange(len(dataset)) if in_order else durations_s.argsort(kind="stable")
            for run in np.split(order, np.flatnonzero(np.diff(durations_s[order])) + 1):
                size = max(int(batch_s / durations_s[run[0]]), 1)
                self._batches += [(dataset, run[start : start + size]) for start in range(0, len(run), size)]

    def __len__(self) -> int:
        return len(self._batches)

    def __getitem__(self, index: int) -> Examples:
        dataset, indices = self._batches[index]
        return Examples(dataset.signals(indices), dataset.labels(indices), index)
