"""The network of the learned delineator."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd import dsp
from cardiograd.dsp.arguments import full_precision
from cardiograd.models.beat_features import squash
from cardiograd.models.layers import CoarseContext, DilatedStack, TimeConv
from cardiograd.models.spec import described

WAVES = ("none", "P", "QRS", "T")
_FOLD, _GROUP = 2, 4
_LEVEL_WINDOW_MS = 5000.0


@described("delineation")
class DelineatorNet(nn.Module):
    """Says for each sample of one lead which wave it lies in. Gain and offset cannot change that."""

    fs = 250.0

    def __init__(
        self, width: int, dilations: Sequence[int], context_width: int, context_dilations: Sequence[int]
    ) -> None:
        super().__init__()
        self.baseline = dsp.SOSFilter(dsp.butter(1, 0.6, self.fs, "highpass"))
        self.stem = TimeConv(2 * _FOLD, width, 5, padding=2)
        self.body = nn.Sequential(
            DilatedStack(width, dilations),
            CoarseContext(width, _GROUP, context_width, context_dilations),
            DilatedStack(width, dilations),
        )
        self.head = nn.Linear(width, _FOLD * len(WAVES))

    def forward(self, x: Tensor) -> Tensor:
        """From (batch, time) at `fs` to logits (batch, time, 4) of no wave, P, QRS and T."""
        length = x.shape[-1]
        with full_precision(x):
            y = x - x.mean(-1, keepdim=True)
            # Mirrored, so that a record which starts inside a QRS makes no transient.
            edge = min(round(self.fs), length - 1)
            y = torch.cat([y.narrow(-1, 1, edge).flip(-1), y, y.narrow(-1, length - 1 - edge, edge).flip(-1)], -1)
            y = dsp.sosfiltfilt(self.baseline.sos, y, pad_samples=0).narrow(-1, edge, length)
            y = pad(y, (0, -length % (_FOLD * _GROUP)))
            power = y.square().unflatten(-1, (-1, _FOLD * _GROUP)).mean(-1)
            rate = self.fs / (_FOLD * _GROUP)
            mean, share = (
                dsp.moving_average(pad(v, (1, 1)), rate, _LEVEL_WINDOW_MS) for v in (power, torch.ones_like(power))
            )
            gain = (mean / share + 1e-20).rsqrt().narrow(-1, 1, power.shape[-1]).unsqueeze(-1)
            parts = (
                (scale * v).unflatten(-1, (-1, _FOLD * _GROUP)) * gain
                for scale, v in ((2, y), (10, y - pad(y, (1, -1))))
            )
            inputs = squash(torch.cat([part.view(len(x), -1, _FOLD) for part in parts], -1))
        logits = self.head(self.body(self.stem(inputs)).relu())
        return logits.reshape(len(x), -1, len(WAVES)).narrow(1, 0, length)
