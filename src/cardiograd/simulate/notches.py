"""Notches of known shape, to add to the QRS of simulated or real beats."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd.errors import ConfigError, require_choice

# Each from -1 to 1, with a peak of 1.
SHAPES: dict[str, Callable[[Tensor], Tensor]] = {
    "triangle": lambda t: 1 - t.abs(),
    "half_sine": lambda t: (t * math.pi / 2).cos(),
    "gaussian": lambda t: (-4.5 * t.square()).exp(),
    "biphasic": lambda t: (t * math.pi).sin(),
    "ringing": lambda t: (3 * math.pi * (t + 1)).sin() * (-1.5 * (t + 1)).exp() / 0.789,
}


@dataclass(frozen=True)
class Notch:
    """`shape` is `triangle`, `half_sine`, `gaussian`, `biphasic` (one cycle) or `ringing` (three, dying away)."""

    shape: str = "triangle"
    duration_ms: float = 20.0
    peak_uv: float = 100.0

    def __post_init__(self) -> None:
        require_choice("The shape of a notch", self.shape, SHAPES)
        if not self.duration_ms > 0:
            raise ConfigError("Give a notch a duration_ms above 0.")


def add_notches(x: Tensor, fs: float, middle_s: Tensor, notch: Notch, gains: Tensor | None = None) -> Tensor:
    """`x` (batch, lead, time) with a notch around each of `middle_s` (batch, beat), where that is not NaN.

    Args:
        gains: (lead,) or (batch, lead), its size in each lead. None makes it the same in all.
    """
    half = notch.duration_ms * fs / 2000
    middle = (middle_s.double().to(x.device) * fs).unsqueeze(-1)
    index = (middle.nan_to_num() - half).long() + torch.arange(math.ceil(2 * half) + 2, device=x.device)
    phase = (index - middle) / half
    inside = (phase.abs() <= 1) & (index >= 0) & (index < x.shape[-1])
    waves = (SHAPES[notch.shape](phase) * (notch.peak_uv / 1000)).where(inside, 0).to(x.dtype).flatten(1)
    added = torch.zeros_like(x[:, 0]).scatter_add(-1, index.clamp(0, x.shape[-1] - 1).flatten(1), waves).unsqueeze(1)
    return x + (added if gains is None else added * gains.to(x).unsqueeze(-1))
