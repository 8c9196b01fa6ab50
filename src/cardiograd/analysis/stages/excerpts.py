"""Short excerpts of the signal, so that a report needs no record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.stage import Floats
from cardiograd.dsp import fill_gaps, remove_baseline

STRIP_S = 10.0


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`signal` is (..., time) from the sample `start`, as it was recorded."""

    start: int
    fs: float
    signal: NDArray[np.float32]

    @cached_property
    def levelled(self) -> Floats:
        """Less its baseline. Whoever draws it does this work, and so the thread that drives the device does not."""
        x = torch.from_numpy(self.signal)
        level = remove_baseline(fill_gaps(x), self.fs).where(x.isfinite(), torch.nan)
        return (level - level.nanmedian(-1, keepdim=True).values).numpy()


def excerpt(batch: Batch, row: int, centre_s: float, lead: int | None = None) -> Excerpt:
    """Ten seconds from a whole second, of one lead or of all."""
    size, length = round(STRIP_S * batch.fs), batch.lengths[row]
    start = max(min(round(round(centre_s - STRIP_S / 2) * batch.fs), length - size), 0)
    x = batch.samples(row, start, min(start + size, length))
    return Excerpt(start, batch.fs, (x if lead is None else x[lead]).copy())
