"""The network of the learned index of intra-QRS potentials."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd.models.beat_features import squash
from cardiograd.models.layers import DilatedStack, TimeConv

SAMPLES = 200
_FOLD = 2
# Brings slope, bend and notch near to 1.
_SLOPE_MV, _BEND_MV, _NOTCH_MV = 0.02, 0.004, 0.05


class NotchNet(nn.Module):
    """Pulls notches and slurs out of a QRS."""

    fs = 1000.0

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.stem = TimeConv(2 * _FOLD, width, 5, padding=2)
        self.stack = DilatedStack(width, dilations)
        self.head = nn.Linear(width, _FOLD)

    def forward(self, x: Tensor) -> Tensor:
        """From 200 ms of one lead around mid-QRS (batch, 200) to what is abnormal in it, both in mV."""
        slope = x.diff()
        inputs = torch.stack([pad(slope, (1, 0)) / _SLOPE_MV, pad(slope.diff(), (1, 1)) / _BEND_MV], -1)
        hidden = self.stack(self.stem(squash(inputs).view(len(x), -1, 2 * _FOLD)))
        return self.head(hidden.relu()).flatten(1) * _NOTCH_MV
