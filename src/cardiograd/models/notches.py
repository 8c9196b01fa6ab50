"""The network of the learned index of intra-QRS potentials."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd.models.layers import DilatedStack, TimeConv
from cardiograd.models.spec import described

SAMPLES = 200
_FOLD = 2
# Brings each order of difference, and a notch, near to 1.
_DIFFERENCES_MV, _NOTCH_MV = {1: 0.02, 2: 0.004, 3: 0.003, 4: 0.004}, 0.05


@described("notches")
class NotchNet(nn.Module):
    """Pulls notches and slurs out of a QRS."""

    fs = 1000.0

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.stem = TimeConv(len(_DIFFERENCES_MV) * _FOLD, width, 5, padding=2)
        self.stack = DilatedStack(width, dilations)
        self.head = nn.Linear(width, _FOLD)

    def forward(self, x: Tensor) -> Tensor:
        """From 200 ms of one lead around mid-QRS (batch, 200) to what is abnormal in it, both in mV."""
        # The fourth difference shows a corner, of which a smooth QRS has none.
        differences = [pad(x.diff(n=n), ((n + 1) // 2, n // 2)) / mv for n, mv in _DIFFERENCES_MV.items()]
        hidden = self.stack(self.stem(torch.stack(differences, -1).asinh().view(len(x), -1, self.stem.in_channels)))
        return self.head(hidden.relu()).flatten(1) * _NOTCH_MV
