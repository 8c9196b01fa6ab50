"""The graph of a model that labels whole records."""

from typing import Any

import torch
from torch import Tensor, nn

from cardiograd import simulate
from cardiograd.deploy.graph import Graph
from cardiograd.ecg.records.windows import model_input, to_window
from cardiograd.models.int8 import round_to_int8
from cardiograd.models.targets import predictions, targets_of


class RecordGraph(nn.Module):
    """From (1, lead, time) at any one rate to the probability of each class, or its number."""

    def __init__(self, network: nn.Module, fs: float) -> None:
        super().__init__()
        self.network: Any = network
        self.fs = fs

    def forward(self, signal: Tensor) -> Tensor:
        x = model_input(signal, self.fs, self.network.leads, self.network.leads, self.network.fs)
        return predictions(self.network(to_window(x, self.network)), targets_of(self.network))


def record_graph(network: Any, fs: float | None, int8: bool, static: bool) -> Graph:
    """For signals at `fs`, or at the network's own rate. A `static` graph takes one record of one window."""
    network = round_to_int8(network) if int8 else network
    fs, targets = network.fs if fs is None else fs, targets_of(network)
    size, leads = round(network.window_s * fs), len(network.leads)
    facts = {"fs": fs, "chunk": size, "leads": network.leads, "classes": network.classes}
    facts |= {
        "targets": [
            {key: getattr(t, key) for key in ("name", "words", "kind", "threshold", "trusted")} for t in targets
        ]
    }
    hearts = simulate.ecg(duration_s=size / fs, fs=fs, batch=8, leads="twelve").signal[
        :, None, torch.arange(leads) % 12
    ]
    trials = hearts + torch.randn(hearts.shape, generator=torch.Generator().manual_seed(0)) / 50
    return Graph("records", RecordGraph(network, fs), ("signal",), ("probabilities",), trials, None, facts)
