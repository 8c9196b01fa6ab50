"""Networks with no beats to find, in the form in which they are exported."""

from typing import Any

from torch import Tensor, nn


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
