"""Missing samples."""

import torch
from torch import Tensor

from cardiograd.dsp.arguments import require_signal
from cardiograd.dsp.constants import is_traced


def fill_gaps(x: Tensor) -> Tensor:
    """Bridge runs of NaN or infinity in (..., time) with straight lines, so that a filter can cross them.

    The ends hold the nearest valid value. A signal with no valid sample becomes 0.
    """
    require_signal(x)
    length = x.shape[-1]
    valid = x.isfinite()
    x = x.where(valid, 0)
    if x.is_cpu and not is_traced() and valid.all():
        return x
    index = torch.arange(length, device=x.device)
    before = index.where(valid, -1).cummax(-1).values
    after = index.where(valid, length).flip(-1).cummin(-1).values.flip(-1)
    before, after = before.where(before >= 0, after), after.where(after < length, before)
    share = ((index - before) / (after - before).clamp(min=1)).to(x.dtype)
    first, last = (x.gather(-1, side.clamp(0, length - 1)) for side in (before, after))
    return first + (last - first) * share
