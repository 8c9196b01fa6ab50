"""Short excerpts of the signal, so that a report needs no record."""

import torch
from torch import Tensor

from cardiograd.analysis.results import Floats, Strip
from cardiograd.dsp import fill_gaps, remove_baseline

STRIP_S = 10.0


def example_strips(x: Tensor, fs: float, time_s: Floats) -> tuple[Strip, ...]:
    middle_s = float(time_s[len(time_s) // 2]) if len(time_s) else 0.0
    return (_strip("Around the middle beat" if len(time_s) else "The start of the record", x, fs, middle_s),)


def _strip(title: str, x: Tensor, fs: float, centre_s: float) -> Strip:
    length = round(STRIP_S * fs)
    start = max(min(round(round(centre_s - STRIP_S / 2) * fs), len(x) - length), 0)
    piece = x[start : start + length].detach().cpu()
    level = remove_baseline(fill_gaps(piece), fs).where(piece.isfinite(), torch.nan)
    return Strip(title, start / fs, (level - level.nanmedian()).numpy())
