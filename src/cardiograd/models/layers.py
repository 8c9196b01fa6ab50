"""Convolutions over (batch, time, channel), the layout in which they run fastest."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn.functional import conv2d


class TimeConv(nn.Conv1d):
    """A Conv1d that takes and gives (batch, time, channel)."""

    def forward(self, x: Tensor) -> Tensor:
        assert not isinstance(self.padding, str)
        geometry = (1, self.stride[0]), (0, self.padding[0]), (1, self.dilation[0])
        return conv2d(x.unsqueeze(1).permute(0, 3, 1, 2), self.weight.unsqueeze(2), self.bias, *geometry).squeeze(2).mT


class DilatedStack(nn.Module):
    """Residual three-tap convolutions, centred or causal."""

    def __init__(self, width: int, dilations: Sequence[int], causal: bool = False) -> None:
        super().__init__()
        self.convs = nn.ModuleList(
            TimeConv(width, width, 3, dilation=d, padding=2 * d if causal else d) for d in dilations
        )

    def forward(self, x: Tensor, mask: Tensor | None = None) -> Tensor:
        """`mask` (batch, time, 1) keeps padding from leaking into a sequence."""
        for conv in self.convs:
            active = x.relu()
            x = x + conv(active if mask is None else active * mask).narrow(1, 0, x.shape[1])
        return x
