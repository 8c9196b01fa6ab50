"""Networks with no beats to find, in the form in which they are exported."""

from typing import Any

from torch import Tensor, nn

from cardiograd.ecg.records.windows import model_input, to_window
from cardiograd.models.targets import predictions, targets_of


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
    """From (1, lead, time) at any one rate to the probability of each class, or its number."""

    def __init__(self, network: nn.Module, fs: float) -> None:
        super().__init__()
        self.network: Any = network
        self.fs = fs

    def forward(self, signal: Tensor) -> Tensor:
        x = model_input(signal, self.fs, self.network.leads, self.network.leads, self.network.fs)
        return predictions(self.network(to_window(x, self.network)), targets_of(self.network))
