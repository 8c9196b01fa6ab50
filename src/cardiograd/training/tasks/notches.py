"""Training a network to pull simulated notches and slurs out of averaged complexes."""

import torch
from torch import Tensor
from torch.nn.functional import pad, softplus

from cardiograd import dsp
from cardiograd.models.notches import SAMPLES, NotchNet
from cardiograd.training.augment.draws import chance, log_uniform, sign, uniform
from cardiograd.training.augment.timing import sample_at
from cardiograd.training.data.batches import Examples
from cardiograd.training.data.notches import REACH
from cardiograd.training.tasks.task import Task

_RISE_WEIGHT = 6.0
_FLOOR_UV = 0.1


class NotchTask(Task):
    """The target is what was added. Notches that a real complex has of its own count as normal.

    A batch holds each complex twice: its second half has one notch more than its first. A plain batch is such
    complexes (batch, 200), and what was added to them.
    """

    name = "notches"

    def prepare(self, batch: Examples) -> Examples:
        x = batch.x
        time_ms = torch.arange(SAMPLES, device=x.device) - SAMPLES / 2
        # Played backwards, a complex is one more shape to learn from.
        speed = log_uniform(x, 0.75, 1.25) * torch.where(chance(x, 0.3), -1.0, 1.0)
        positions = 4 * (REACH + time_ms * speed + uniform(x, -8, 8))
        x = sample_at(dsp.resample(x, 1, 4, zero_crossings=6), positions) * log_uniform(x, 0.5, 1.8)
        blend = uniform(x, 0, torch.pi / 2) * chance(x, 0.4)
        x = x * blend.cos() + x.roll(1, 0) * blend.sin()
        x = x + _fine_structure(x) * chance(x, 0.9) + torch.randn_like(x) * log_uniform(x, 0.00005, 0.001)
        before = _notch(x, time_ms) * chance(x, 0.1)
        added = torch.cat([before, before + _notch(x, time_ms)])
        return Examples(x.repeat(2, 1) + added, added, batch.seed)

    def loss(self, output: Tensor, examples: Examples) -> Tensor:
        error_uv = (1000 * (output - examples.y)).square().mean().sqrt()
        # The error alone does not care whether a notch that is hard to see raises the index or lowers it.
        before, after = ((1000 * output).square().mean(-1) + _FLOOR_UV**2).log().chunk(2)
        return error_uv + _RISE_WEIGHT * softplus(2 * (before - after)).mean()


def _fine_structure(x: Tensor) -> Tensor:
    """Noise from about 200 to 450 Hz, as strong at each moment as the complex is curved.

    At 1 kHz the second difference of a real QRS is about white. Records at 500 Hz lack the upper half of that, and a
    network that learns on them takes it for a notch.
    """
    curvature = dsp.moving_average(pad(x.diff(n=2), (1, 1)).square(), NotchNet.fs, 8).clamp(min=0).sqrt()
    second_difference = torch.fft.rfft(torch.randn_like(x) * curvature * log_uniform(x, 0.4, 1.6))
    hz = torch.fft.rfftfreq(SAMPLES, 1 / NotchNet.fs, device=x.device)
    band = ((hz - 150) / 100).clamp(0, 1) * (((490 - hz) / 80).clamp(0, 1) * torch.pi / 2).sin().square()
    differencing_gain = (2 * (torch.pi * hz / NotchNet.fs).sin()).square().clamp(min=0.1)
    return torch.fft.irfft(second_difference * band / differencing_gain)


def _notch(x: Tensor, time_ms: Tensor) -> Tensor:
    """A triangle, a bump, a biphasic wave, a burst, or a slur that holds the wave back; 8 to 36 ms long."""
    offset = (time_ms - uniform(x, -45, 45)) / log_uniform(x, 4, 18)
    phase = (offset / (1 + offset.sign() * uniform(x, -0.5, 0.5))).clamp(-1, 1)
    bump = (phase * torch.pi / 2).cos().square()
    burst = bump * (phase * torch.pi * uniform(x, 1, 3) + uniform(x, 0, 7)).sin()
    shapes = torch.stack(
        [1 - phase.abs(), bump, bump * (phase * torch.pi).sin(), burst, -bump * pad(x.diff(), (1, 0))], 1
    )
    chosen = shapes[torch.arange(len(x), device=x.device), (uniform(x, -1, 5).long().clamp(0, 4)).squeeze(-1)]
    return chosen / (chosen.abs().amax(-1, keepdim=True) + 1e-9) * log_uniform(x, 0.04, 0.2) * sign(x)
