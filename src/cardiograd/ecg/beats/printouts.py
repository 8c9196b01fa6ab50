"""Strips in which the leads take turns, as on paper."""

import torch
from torch import Tensor

from cardiograd.ecg.beats.beats import Beats
from cardiograd.models.layers.holes import repeated_beats

LONGEST_S = 30.0
_MOSTLY = 0.4


def with_holes_filled(x: Tensor, fs: float, dead: Tensor | None, beats: Beats, lengths: Tensor | None) -> Tensor:
    """`x` (batch, lead, time), in which a mostly dead lead repeats a beat of its own wherever the others found one.

    The networks judge a beat against its neighbours, and take a lead with few of those for pacing or fibrillation.
    """
    size = x.shape[-1]
    if dead is None or not beats.samples.numel() or (lengths is None and size > LONGEST_S * fs):
        return x
    ends = torch.full_like(beats.samples[:, :1], size) if lengths is None else lengths.unsqueeze(-1)
    longest = min(size, round(LONGEST_S * fs))
    head, holes, marks = x[..., :longest], dead[..., :longest], beats.samples[:, : 5 * round(LONGEST_S)]
    repeated, has_beat = repeated_beats(head, fs, holes, marks, beats.mask[:, : marks.shape[-1]], ends)
    takes = ((dead.sum(-1) > _MOSTLY * ends) & (ends <= LONGEST_S * fs)).unsqueeze(-1) & has_beat
    return torch.cat([repeated.where(holes & ~holes.all(1, keepdim=True) & takes, head), x[..., longest:]], -1)
