"""The network of the learned delineator."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd import dsp
from cardiograd.dsp.arguments import full_precision
from cardiograd.dsp.padding import in_groups_of, mean_inside, mirrored, zero_padded
from cardiograd.dsp.sos_filter import sections_of
from cardiograd.models.beat_features import squash
from cardiograd.models.layers import CoarseContext, DilatedStack, TimeConv, frame_mask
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

    def forward(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """From (batch, time) at `fs` to logits (batch, time, 4) of no wave, P, QRS and T.

        `lengths` (batch,) is for signals of over a second that are padded.
        """
        groups = in_groups_of(lengths, _FOLD * _GROUP)
        with full_precision(x):
            inputs = self._inputs(x, lengths, groups)
        mask = frame_mask(inputs, None if groups is None else groups * _GROUP)
        hidden = self.stem(inputs if mask is None else inputs * mask)
        for layer in self.body:
            hidden = layer(hidden, mask)
        return self.head(hidden.relu()).reshape(len(x), -1, len(WAVES)).narrow(1, 0, x.shape[-1])

    def _inputs(self, x: Tensor, lengths: Tensor | None, groups: Tensor | None) -> Tensor:
        """(batch, frame, 2 * _FOLD): the signal and its slope, less the baseline and at a steady level."""
        length = x.shape[-1]
        # Mirrored, so that a record which starts inside a QRS makes no transient.
        edge = min(round(self.fs), length - 1)
        y = mirrored(x - mean_inside(x, lengths), edge, lengths)
        y = dsp.sosfiltfilt(sections_of(self.baseline), y, 0, None if lengths is None else lengths + 2 * edge)
        y = pad(zero_padded(y.narrow(-1, edge, length), lengths), (0, -length % (_FOLD * _GROUP)))
        power = y.square().unflatten(-1, (-1, _FOLD * _GROUP)).mean(-1)
        present = zero_padded(torch.ones_like(power), groups)
        rate = self.fs / (_FOLD * _GROUP)
        mean, share = dsp.moving_average(pad(torch.stack([power, present]), (1, 1)), rate, _LEVEL_WINDOW_MS)
        gain = (mean / share.clamp(min=1e-6) + 1e-20).rsqrt().narrow(-1, 1, power.shape[-1]).unsqueeze(-1)
        parts = (
            (scale * v).unflatten(-1, (-1, _FOLD * _GROUP)) * gain for scale, v in ((2, y), (10, y - pad(y, (1, -1))))
        )
        return squash(torch.cat([part.view(len(x), -1, _FOLD) for part in parts], -1))
