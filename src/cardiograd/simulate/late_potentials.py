"""Late potentials of known size, to add to simulated or real beats."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import torch
from torch import Tensor

from cardiograd.errors import ConfigError

Pattern = Literal["stable", "alternating", "variable"]
LEVELS = {"stable": (1.0,), "alternating": (0.0, 1.0), "variable": (0.2, 0.4, 0.6, 0.8, 1.0)}
_BAND_HZ, _TONES = (55.0, 190.0), 24
_FADE_S = 0.003


@dataclass(frozen=True)
class LatePotential:
    """A burst of 55 to 190 Hz, the same in each beat but for its size.

    Attributes:
        rms_uv: Of the vector magnitude over all leads.
        pattern: Each beat draws its size from 1 (`stable`); 0 and 1 (`alternating`); or 0.2 to 1 (`variable`).
    """

    duration_ms: float = 60.0
    rms_uv: float = 25.0
    pattern: Pattern = "stable"

    def __post_init__(self) -> None:
        if self.pattern not in get_args(Pattern) or not self.duration_ms >= 10 or not self.rms_uv >= 0:
            raise ConfigError(f"Give duration_ms from 10, rms_uv from 0, and a pattern among {', '.join(LEVELS)}.")


def add_late_potentials(
    x: Tensor, fs: float, start_s: Tensor, potential: LatePotential, seed: int = 0
) -> tuple[Tensor, Tensor]:
    """`x` (batch, lead, time) with a potential from each of `start_s` (batch, beat), and the size of each.

    NaN in `start_s` adds none. The end of a simulated QRS is `bounds_s[..., 3]`.
    """
    duration_s, rows, sizes = potential.duration_ms / 1000, [], []
    for row, (signal, starts) in enumerate(zip(x, start_s.double().cpu(), strict=True)):
        rng = np.random.default_rng([seed, row])
        hz = torch.from_numpy(rng.uniform(_BAND_HZ[0], _BAND_HZ[1], (len(signal), _TONES)))
        phase = torch.from_numpy(rng.uniform(0, math.tau, hz.shape))
        size = torch.from_numpy(rng.choice(LEVELS[potential.pattern], len(starts))) * starts.isfinite()
        index = (starts.nan_to_num() * fs).long().unsqueeze(-1) + torch.arange(math.ceil(duration_s * fs) + 2)
        fine = _burst(torch.linspace(0, duration_s, 1000, dtype=torch.float64), duration_s, hz, phase)
        wave = _burst(index.double() / fs - starts.nan_to_num().unsqueeze(-1), duration_s, hz, phase)
        gain = size.unsqueeze(-1) * (potential.rms_uv / 1000) / fine.square().sum(-1).mean().sqrt()
        wave = wave * (gain * ((index >= 0) & (index < x.shape[-1]))).unsqueeze(-1)
        at = index.clamp(0, x.shape[-1] - 1).flatten().to(x.device)
        rows.append(signal.index_add(-1, at, wave.flatten(0, 1).T.to(x)))
        sizes.append(size)
    return torch.stack(rows), torch.stack(sizes).to(x)


def _burst(time_s: Tensor, duration_s: float, hz: Tensor, phase: Tensor) -> Tensor:
    """(..., lead)."""
    fade = (torch.minimum(time_s, duration_s - time_s) / _FADE_S).clamp(0, 1).unsqueeze(-1)
    return fade * (math.tau * hz * time_s[..., None, None] + phase).sin().sum(-1)
