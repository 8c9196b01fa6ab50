"""Detrended fluctuation analysis (Peng 1995)."""

import torch
from torch import Tensor

from cardiograd.dsp.masked import masked_mean
from cardiograd.ecg.hrv.intervals import NNIntervals

BOXES_NEEDED = 4


def dfa_alpha(nn: NNIntervals, smallest: int = 4, largest: int = 16) -> Tensor:
    """(...): the scaling exponent over boxes of `smallest` to `largest` beats. Differentiable.

    α1 takes 4 to 16 and α2 16 to 64. The NN intervals are joined end to end, and boxes do not overlap.
    NaN with fewer than four of the largest boxes, or with no variability.
    """
    if not 3 <= smallest < largest:
        raise ValueError(f"Need 3 <= smallest < largest, got {smallest} and {largest}.")
    count = nn.mask.sum(-1, keepdim=True)
    if nn.mask.shape[-1] < BOXES_NEEDED * largest:
        return nn.rr_ms.new_full(nn.mask.shape[:-1], torch.nan)
    deviation = (nn.rr_ms - masked_mean(nn.rr_ms, nn.mask).nan_to_num().unsqueeze(-1)) * nn.mask
    profile = deviation.gather(-1, (~nn.mask).argsort(dim=-1, stable=True)).cumsum(-1)

    variances = []
    for size in range(smallest, largest + 1):
        boxes = profile.unfold(-1, size, size)
        ramp = torch.linspace(-1, 1, size, dtype=profile.dtype, device=profile.device)
        residual = boxes - boxes.mean(-1, keepdim=True) - (boxes @ ramp / (ramp @ ramp)).unsqueeze(-1) * ramp
        whole = torch.arange(boxes.shape[-2], device=profile.device) < count // size
        variances.append(masked_mean(residual.square().mean(-1), whole))
    variance = torch.stack(variances, -1)
    measurable = (count >= BOXES_NEEDED * largest) & (variance > 1e-9)
    scale = torch.arange(smallest, largest + 1, dtype=profile.dtype, device=profile.device).log()
    scale = scale - scale.mean()
    slope = variance.where(measurable, 1).log() @ scale / (2 * scale @ scale)
    return slope.where(measurable.all(-1), torch.nan)
