"""Band-limited resampling between any two rates."""

import math
from fractions import Fraction

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from cardiograd.dsp.arguments import as_float64, require_signal
from cardiograd.dsp.banded import banded_product, pad_edges
from cardiograd.dsp.constants import built_once

_MAX_PHASES = 512
_GATHER_ELEMENTS = 1 << 22
_KAISER_BETA = 7.0


def resample(x: Tensor, fs: float, fs_out: float, zero_crossings: int = 16) -> Tensor:
    """Resample (..., time) with a Kaiser-windowed sinc. Differentiable in `x`.

    Output sample n lies at exactly `n / fs_out` seconds, for fractional rates too, so nothing drifts
    over a long record. The edge values are held.

    Args:
        zero_crossings: Half the kernel's length, in samples at the lower rate. Fewer is faster and
            widens the transition band.

    >>> resample(torch.ones(3600), 360, 250).shape
    torch.Size([2500])
    """
    require_signal(x)
    if not (fs > 0 and fs_out > 0 and zero_crossings >= 1):
        raise ValueError(f"fs {fs}, fs_out {fs_out} and zero_crossings {zero_crossings} must be positive.")
    if fs == fs_out:
        return x
    step = fs / fs_out
    count = math.ceil(x.shape[-1] / step - 1e-9)
    stretch = max(step, 1.0)
    reach = math.ceil(zero_crossings * stretch)
    ratio = Fraction(step).limit_denominator(_MAX_PHASES)
    if math.isclose(ratio, step, rel_tol=1e-14):
        matrix, hop = _polyphase(ratio, stretch, reach, zero_crossings, x.device, x.dtype)
        return banded_product(x, matrix, hop, reach, count, hold=True)

    # The phases never repeat: interpolate them from a fine table, a bounded piece of time at once.
    table = _phase_table(stretch, reach, zero_crossings, x.device, x.dtype)
    frames = pad_edges(x, reach, reach, hold=True).unfold(-1, table.shape[-1], 1)
    signals = math.prod(x.shape[:-1])
    # An export with a free batch cannot choose by it.
    piece = count if isinstance(signals, torch.SymInt) else max(1, _GATHER_ELEMENTS // (table.shape[-1] * signals))
    outputs = []
    for positions in (torch.arange(count, dtype=torch.float64, device=x.device) * step).split(piece):
        phase = positions.frac() * _MAX_PHASES
        below, above = table.index_select(0, phase.long()), table.index_select(0, phase.long() + 1)
        weights = below.lerp(above, phase.frac().unsqueeze(-1).to(x.dtype))
        outputs.append((frames.index_select(-2, positions.long()) * weights).sum(-1))
    return torch.cat(outputs, -1)


def nearby_rate(fs: float, target_hz: float, tolerance: float = 0.01) -> float:
    """The rate within `tolerance` of `target_hz` that is cheapest to reach from `fs`."""
    ratios = (Fraction(fs / target_hz).limit_denominator(limit) for limit in range(1, _MAX_PHASES))
    return next((float(fs / r) for r in ratios if r and abs(fs / r / target_hz - 1) <= tolerance), target_hz)


def sinc_kernels(offsets: NDArray[np.float64], stretch: float, zero_crossings: int) -> NDArray[np.float64]:
    """Kernels along the last axis, each of unit sum so that an offset passes unchanged."""
    u = offsets / stretch
    inside = (1 - (u / zero_crossings) ** 2).clip(min=0)
    kernel = np.sinc(u) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return kernel / kernel.sum(-1, keepdims=True)


@built_once
def _phase_table(stretch: float, reach: int, zero_crossings: int, device: torch.device, dtype: torch.dtype) -> Tensor:
    offsets = np.arange(-reach, reach + 1) - np.linspace(0, 1, _MAX_PHASES + 1)[:, None]
    return as_float64(sinc_kernels(offsets, stretch, zero_crossings)).to(dtype).to(device)


@built_once
def _polyphase(
    ratio: Fraction, stretch: float, reach: int, zero_crossings: int, device: torch.device, dtype: torch.dtype
) -> tuple[Tensor, int]:
    """A matrix for a whole number of periods of the phases, and the input samples that they span."""
    columns = ratio.denominator * math.ceil(32 / ratio.denominator)
    hop = int(columns * ratio)
    offsets = np.arange(-reach, hop + reach) - np.arange(columns)[:, None] * float(ratio)
    return as_float64(sinc_kernels(offsets, stretch, zero_crossings).T.copy()).to(dtype).to(device), hop
