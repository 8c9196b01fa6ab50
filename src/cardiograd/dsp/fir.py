"""FIR filters."""

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cardiograd.dsp.arguments import as_float64, require_signal
from cardiograd.dsp.banded import correlate


def fir_filter(taps: Tensor | ArrayLike, x: Tensor, centered: bool = False) -> Tensor:
    """Convolve `x` (..., time) with `taps` (tap,), keeping its length. Differentiable in both.

    Causal from rest, as `scipy.signal.lfilter(taps, 1, x)`. With `centered`, the delay of
    `(taps - 1) // 2` samples is taken out and the edge values are held.

    >>> fir_filter([1, -1], torch.tensor([1.0, 3.0, 6.0]))
    tensor([1., 2., 3.])
    """
    require_signal(x)
    kernel = as_float64(taps, x.device)
    if kernel.ndim != 1 or len(kernel) == 0:
        raise ValueError(f"taps has shape {tuple(kernel.shape)}; expected (tap,).")
    left = len(kernel) // 2 if centered else len(kernel) - 1
    return correlate(x, kernel.flip(0), left, hold=centered)


def derivative(x: Tensor, fs: float) -> Tensor:
    """Slope per second of the least-squares line through five samples, with no delay."""
    return fir_filter([k * fs / 10 for k in (2, 1, 0, -1, -2)], x, centered=True)


def moving_average(x: Tensor, fs: float, window_ms: float | Tensor) -> Tensor:
    """Centred mean over `window_ms`. The end taps are fractional, so the width is exact at any rate.

    A tensor `window_ms` gets a gradient; its value is read once, to size the kernel.
    """
    require_signal(x)
    width = float(window_ms.detach()) if isinstance(window_ms, Tensor) else window_ms
    if not width > 0:
        raise ValueError(f"window_ms is {width}; it must be positive.")
    reach = int(width * fs / 2000 + 0.5)
    offsets = torch.arange(-reach, reach + 1, dtype=torch.float64, device=x.device)
    taps = (window_ms * fs / 2000 + 0.5 - offsets.abs()).clamp(0, 1)
    return correlate(x, taps / taps.sum(), reach)
