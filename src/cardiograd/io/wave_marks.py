"""Waves from WFDB marks: `(`, then `p`, `N` or `t` at the peak, then `)`."""

import numpy as np
from numpy.typing import NDArray

WAVE_SYMBOLS = ("p", "N", "t")


def waves_among(samples: NDArray[np.int64], symbols: NDArray[np.str_]) -> list[NDArray[np.float64]]:
    """For P, QRS and T: (wave, 3), the samples of onset, peak and offset. A bound that is not marked is NaN."""
    onsets = np.where(np.roll(symbols, 1) == "(", np.roll(samples, 1), np.nan)
    offsets = np.where(np.roll(symbols, -1) == ")", np.roll(samples, -1), np.nan)
    onsets[:1] = offsets[-1:] = np.nan
    return [np.stack([onsets, samples, offsets], -1)[symbols == symbol] for symbol in WAVE_SYMBOLS]
