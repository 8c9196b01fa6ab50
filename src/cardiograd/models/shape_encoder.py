"""A beat and its template to a vector."""

import torch
from torch import Tensor, nn

from cardiograd.models.beat_features import squash


class ShapeEncoder(nn.Module):
    """Three strided convolutions over 96 samples, written as products, which are faster on inputs so short."""

    def __init__(self, channels: int, width: int, dropout: float) -> None:
        super().__init__()
        self.samples = nn.Linear(3 * 8, channels)
        self.middle = nn.Linear(4 * channels, 2 * channels)
        self.coarse = nn.Linear(8 * channels, 2 * channels)
        self.dropout = nn.Dropout(dropout)
        self.out = nn.Linear(8 * channels, width)

    def forward(self, beats: Tensor, template: Tensor) -> Tensor:
        """From two (beat, 96) to (beat, width)."""
        waves = [wave.unflatten(-1, (24, 4)) for wave in (4 * beats, 4 * template, 8 * (beats - template))]
        x = self.samples(_overlap(squash(torch.cat(waves, -1)))).relu()
        for layer in (self.middle, self.coarse):
            pairs = x.shape[1] // 2
            x = layer(_overlap(x[:, : 2 * pairs].reshape(len(x), pairs, 2 * x.shape[-1]))).relu()
        return self.out(self.dropout(x.flatten(1)))


def _overlap(blocks: Tensor) -> Tensor:
    return torch.cat([blocks[:, :-1], blocks[:, 1:]], -1)
