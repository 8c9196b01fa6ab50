"""A Wiener filter in the time-frequency plane (Lander and Berbari; Gomis 1996, section 2.3.4)."""

import math

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, pad

from cardiograd import dsp
from cardiograd.ecg.highres.timing import samples

_WINDOW_MS, _HOPS = 48.0, 8
_DIFFERENTIATOR_HZ = 30.0
_SMOOTHING = (3, 3)
# The noise of one average scatters around its mean; taking off more than that mean leaves few islands of it.
_MARGIN = 2.2
_LEAST_GAIN = 0.05


def wiener_filter(mean: Tensor, beats: Tensor, weights: Tensor, fs: float) -> Tensor:
    """Turn down each place in the plane by the share of noise in it, which the scatter of the beats gives.

    Args:
        mean: (..., lead, time), of `beats` (..., beat, lead, time) under `weights` (..., beat, lead, 1).
    """
    hop = samples(_WINDOW_MS / _HOPS, fs)
    size, length = hop * _HOPS, mean.shape[-1]
    taper = torch.hann_window(size, dtype=mean.dtype, device=mean.device)
    # A leaky differentiator keeps the large slow waves from leaking upwards, and can be undone exactly.
    leak = math.exp(-2 * math.pi * _DIFFERENTIATOR_HZ / fs)

    def plane(x: Tensor) -> Tensor:
        x = x - x.narrow(-1, 0, 1)
        x = pad(x - leak * pad(x, (1, -1)), (size, 0))
        x = torch.cat([x, x.narrow(-1, -size - hop, size + hop).flip(-1)], -1)
        return torch.fft.rfft(x.unfold(-1, size, hop) * taper)

    shares = weights / weights.sum(-3, keepdim=True).clamp(min=1e-12)
    noise = _power(plane((beats - mean.unsqueeze(-3)) * shares)).sum(-4)
    spectrum = plane(mean)
    gain = (1 - _MARGIN * _smooth(noise) / _smooth(_power(spectrum)).clamp(min=1e-24)).clamp(min=_LEAST_GAIN)
    # Slow waves differ from beat to beat without being noise.
    gain = gain.where(torch.arange(gain.shape[-1], device=gain.device) > 0, 1)
    frames = (torch.fft.irfft(spectrum * (1 - gain), size) * taper).unflatten(-1, (_HOPS, hop))
    overlaps = [pad(part, (0, 0, k, _HOPS - 1 - k)) for k, part in enumerate(frames.unbind(-2))]
    removed = torch.stack(overlaps).sum(0).flatten(-2).narrow(-1, size, length) * (hop / taper.square().sum())
    return mean - dsp.sosfilt([[1, 0, 0, 1, -leak, 0]], removed)


def _power(spectrum: Tensor) -> Tensor:
    return torch.view_as_real(spectrum).square().sum(-1)


def _smooth(power: Tensor) -> Tensor:
    planes = power.reshape(-1, 1, *power.shape[-2:])
    return avg_pool2d(planes, _SMOOTHING, 1, [n // 2 for n in _SMOOTHING], count_include_pad=False).view(power.shape)
