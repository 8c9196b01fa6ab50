"""Windows cut from a signal at given samples, and maxima over sliding ones."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from cardiograd.dsp.banded import pad_edges


def gather_windows(x: Tensor, centres: Tensor, before: int, after: int) -> Tensor:
    """(batch, event, before + 1 + after) from `x` (batch, time), around `centres` (batch, event).

    The edge values are held. Centres outside the signal, such as padding, give the nearest window.
    """
    padded = pad_edges(x, before, after, hold=True)
    starts = centres.clamp(0, x.shape[-1] - 1) + padded.shape[-1] * torch.arange(len(x), device=x.device).view(-1, 1)
    width = before + 1 + after
    if x.requires_grad or torch.compiler.is_exporting():
        # The backward pass of unfold, and its ONNX form, would build every possible window.
        return padded.flatten()[starts.unsqueeze(-1) + torch.arange(width, device=x.device)]
    return padded.flatten().unfold(0, width, 1).index_select(0, starts.flatten()).view(*centres.shape, width)


def sliding_max(x: Tensor, before: int, after: int) -> Tensor:
    """The maximum of (..., time) over `[n - before, n + after]`, in a logarithmic number of passes."""
    y = pad(x, (before, after), value=-math.inf)
    covered, width = 1, before + after + 1
    while covered < width:
        shift = min(covered, width - covered)
        y = torch.maximum(y.narrow(-1, 0, y.shape[-1] - shift), y.narrow(-1, shift, y.shape[-1] - shift))
        covered += shift
    return y
