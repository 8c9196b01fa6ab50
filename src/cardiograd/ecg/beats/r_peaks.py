"""From a rough position in the QRS to its peak."""

import torch
from torch import Tensor

from cardiograd.dsp.arguments import exact_matmul
from cardiograd.dsp.constants import built_once
from cardiograd.dsp.windows import gather_windows
from cardiograd.ecg.beats.beats import Beats, pack

_SMOOTHING_MS = 5.0
_BASELINE_REACH_MS = 120.0
# How much larger the opposite deflection must be for a beat to leave its record's polarity.
_OPPOSITE_RATIO = 2.0
_DISTINCT_MS = 150.0


def snap_to_r_peaks(
    x: Tensor, fs: float, beats: Beats, reach_ms: float, last: Tensor | None = None, leads: Tensor | None = None
) -> Beats:
    """Move each mark to the main deflection of `x` (batch, time) within `reach_ms`.

    A record keeps one polarity, so that marks do not hop between an R and an S of like size and
    add jitter to the RR intervals. `last` is as in `gather_windows`. With `leads` (batch, beat), `x` is
    (batch, lead, time), and each mark moves in its own lead.
    """
    if beats.samples.numel() == 0:
        return beats
    reach, outer = round(reach_ms * fs / 1000), round(_BASELINE_REACH_MS * fs / 1000)
    if leads is None:
        windows = gather_windows(x, beats.samples, outer, outer, last)
    else:
        index = (beats.samples.unsqueeze(-1) + torch.arange(-outer, outer + 1, device=x.device)).clamp(
            0, x.shape[-1] - 1
        )
        index = index if last is None else index.minimum(last.unsqueeze(-1))
        windows = x.flatten(1).gather(-1, (index + leads.unsqueeze(-1) * x.shape[-1]).flatten(1)).view(index.shape)
    shapes = exact_matmul(windows, _smooth_and_level(fs, reach, outer, x.device))
    (up, top), (down, bottom) = shapes.max(-1), shapes.neg().max(-1)
    lean = ((up - down) / (up + down).abs().clamp(min=torch.finfo(x.dtype).tiny)).where(beats.mask, 0)
    upright = lean.sum(-1, keepdim=True) >= 0
    use_top = up * torch.where(upright, _OPPOSITE_RATIO, 1 / _OPPOSITE_RATIO) >= down
    samples = (beats.samples + top.where(use_top, bottom) - reach).clamp(0, x.shape[-1] - 1)
    samples = samples if last is None else samples.minimum(last)
    # Two marks on one wide complex may now have met.
    distinct = samples.diff(prepend=samples[:, :1] - x.shape[-1] - round(fs)) > _DISTINCT_MS * fs / 1000
    return pack(samples, beats.mask & distinct)


@built_once
def _smooth_and_level(fs: float, reach: int, outer: int, device: torch.device) -> Tensor:
    """A matrix that takes the least-squares line out of a window and smooths its middle."""
    source = torch.arange(-outer, outer + 1, dtype=torch.float64).unsqueeze(-1)
    target = torch.arange(-reach, reach + 1, dtype=torch.float64)
    smooth = (-0.5 * ((source - target) * 1000 / (fs * _SMOOTHING_MS)).square()).softmax(0)
    return (smooth - 1 / len(source) - source * target / source.square().sum()).to(device)


def strongest_lead(x: Tensor, beats: Beats, fs: float) -> Tensor:
    """(batch, time): of `x` (batch, lead, time), the lead whose complexes are largest."""
    batch, leads, length = x.shape
    if leads == 1 or beats.samples.numel() == 0:
        return x[:, 0]
    reach = round(0.06 * fs)
    windows = gather_windows(x.flatten(0, 1), beats.samples.repeat_interleave(leads, 0), reach, reach)
    sizes = (windows.amax(-1) - windows.amin(-1)).view(batch, leads, -1) * beats.mask.unsqueeze(1)
    return x.gather(1, sizes.sum(-1).argmax(-1).view(-1, 1, 1).expand(-1, 1, length)).squeeze(1)
