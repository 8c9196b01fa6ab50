"""A user's detectors."""

import torch
from torch import nn


class Plain(nn.Module):
    fs, stride = 100.0, 1

    def __init__(self):
        super().__init__()
        self.conv = nn.Conv1d(1, 2, 9, padding=4)

    def forward(self, x):
        return self.conv(x.unsqueeze(1)).mT


class Special(Plain):
    def forward(self, x):
        return torch.special.bessel_j0(super().forward(x))
