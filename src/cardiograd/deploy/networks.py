"""Networks with no beats to find, in the form in which they are exported."""

from typing import Any

import torch
from torch import Tensor, nn

from cardiograd import dsp


class NarxStep(nn.Module):
    """From a chunk of the input and the output (1, 2, time), and a state, to predictions and the next state."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network: Any = network

    def forward(self, chunk: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return self.network.step(chunk[:, 0], chunk[:, 1], state)


class ForecastGraph(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, history: Tensor) -> tuple[Tensor, Tensor]:
        output = self.network(history)
        return output[:, :1].sigmoid(), output[:, 1:]


class RecordGraph(nn.Module):
    """From (1, lead, time) at any one rate to the probability of each class."""

    def __init__(self, network: nn.Module, fs: float) -> None:
        super().__init__()
        self.network: Any = network
        self.fs = fs

    def forward(self, signal: Tensor) -> Tensor:
        valid = signal.abs() < 1e6
        mean = signal.where(valid, 0).sum(-1, keepdim=True) / valid.sum(-1, keepdim=True).clamp(min=1)
        x = dsp.resample(torch.where(valid, signal - mean, 0), self.fs, self.network.fs, zero_crossings=8)
        return self.network(x).sigmoid()
