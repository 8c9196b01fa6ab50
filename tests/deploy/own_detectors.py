"""A user's detectors."""

import torch
from torch import nn


class Plain(nn.Conv1d):
    fs = 100.0

    def __init__(self):
        super().__init__(1, 2, 9, padding=4)
        # Conv1d's is a tuple, and the detector's a number.
        self.stride = 1

    def forward(self, x):
        return self._conv_forward(x.unsqueeze(1), self.weight, self.bias).mT


class Special(Plain):
    def forward(self, x):
        return torch.special.bessel_j0(super().forward(x))
