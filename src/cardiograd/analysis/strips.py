"""Short excerpts of the signal, so that a report needs no record."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from cardiograd.analysis.results import Floats, Run, Strip
from cardiograd.dsp import fill_gaps, remove_baseline
from cardiograd.record import BEAT_LABELS, CLASS_NAMES

STRIP_S = 10.0


def example_strips(
    x: Tensor,
    fs: float,
    time_s: Floats,
    labels: NDArray[np.str_],
    after_gap: NDArray[np.bool_],
    runs: Sequence[Run],
) -> tuple[Strip, ...]:
    """The usual rhythm, and for each ectopic class its longest run or else one of its beats."""
    if len(time_s) == 0:
        return (_strip("The start of the record", x, fs, 0.0),)

    def middle(chosen: NDArray[np.bool_]) -> float:
        readable = time_s[chosen & ~after_gap] if (chosen & ~after_gap).any() else time_s[chosen]
        return float(readable[len(readable) // 2])

    commonest = max(BEAT_LABELS, key=lambda label: (labels == label).sum())
    centres = {"A typical stretch": middle(labels == commonest)}
    if len(x) > STRIP_S * fs:
        for label in "VSF":
            if own := [run for run in runs if run.label == label]:
                longest = max(own, key=lambda run: run.beats)
                centres[f"The longest {CLASS_NAMES[label]} run"] = longest.start_s + STRIP_S / 2 - 2
            elif label != commonest and (labels == label).any():
                centres[f"A {CLASS_NAMES[label]} beat"] = middle(labels == label)
    return tuple(_strip(title, x, fs, centre_s) for title, centre_s in centres.items())


def _strip(title: str, x: Tensor, fs: float, centre_s: float) -> Strip:
    length = round(STRIP_S * fs)
    start = max(min(round(round(centre_s - STRIP_S / 2) * fs), len(x) - length), 0)
    piece = x[start : start + length].detach().cpu()
    level = remove_baseline(fill_gaps(piece), fs).where(piece.isfinite(), torch.nan)
    return Strip(title, start / fs, (level - level.nanmedian()).numpy())
