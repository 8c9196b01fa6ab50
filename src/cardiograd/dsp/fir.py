"""FIR filters."""

from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cardiograd.dsp.arguments import as_float64, require_signal
from cardiograd.dsp.banded import correlate, correlate_with, correlation_matrix
from cardiograd.dsp.constants import built_once, is_traced


def fir_filter(taps: Tensor | ArrayLike, x: Tensor, centered: bool = False) -> Tensor:
    """Convolve `x` (..., time) with `taps` (tap,), keeping its length. Differentiable in both.

    Causal from rest, as `scipy.signal.lfilter(taps, 1, x)`. With `centered`, the delay of
    `(taps - 1) // 2` samples is taken out and the edge values are held.

    >>> fir_filter([1, -1], torch.tensor([1.0, 3.0, 6.0]))
    tensor([1., 2., 3.])
    """
    require_signal(x)
    kernel = as_float64(taps)
    if kernel.ndim != 1 or len(kernel) == 0:
        raise ValueError(f"taps has shape {tuple(kernel.shape)}; expected (tap,).")
    left = len(kernel) // 2 if centered else len(kernel) - 1
    if type(kernel) is Tensor and not is_traced() and kernel.is_cpu and not kernel.requires_grad:
        return correlate_with(x, _fixed_matrix(tuple(kernel.tolist()), x.device, x.dtype), left, hold=centered)
    return correlate(x, kernel.flip(0), left, hold=centered)


@built_once
def _fixed_matrix(taps: tuple[float, ...], device: torch.device, dtype: torch.dtype) -> Tensor:
    return correlation_matrix(as_float64(taps[::-1], device).to(dtype))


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
    build: Any = _mean_matrix if isinstance(window_ms, Tensor) else _fixed_mean_matrix
    return correlate_with(x, build(window_ms * fs / 2000, reach, x.device, x.dtype), reach)


def _mean_matrix(half_width: float | Tensor, reach: int, device: torch.device, dtype: torch.dtype) -> Tensor:
    offsets = torch.arange(-reach, reach + 1, dtype=torch.float64, device=device)
    taps = (half_width + 0.5 - offsets.abs()).clamp(0, 1)
    return correlation_matrix((taps / taps.sum()).to(dtype))


_fixed_mean_matrix = built_once(_mean_matrix)
