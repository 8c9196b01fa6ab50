"""The network of the learned QRS detector."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd import dsp
from cardiograd.models.layers import DilatedStack, TimeConv

_STEM_FRAMES = 6
_LEVEL_WINDOW_MS = 3000.0
# The causal form: a running mean over about 50 frames.
LEVEL_SOS = [[0.02, 0.0, 0.0, 1.0, -0.98, 0.0]]
# Far below any signal, in any unit; it only keeps a flat line from dividing by zero.
LEVEL_FLOOR = 1e-10


class QrsDetectorNet(nn.Module):
    """A learnable IIR filter, rectified features under automatic gain control, and dilated convolutions.

    Nothing before the rectifier has a bias, so gain, polarity and offset cannot change the output.

    Args:
        learnable_filter: Train the band-pass with the rest.
        lookahead_frames: Makes the network causal, but for this many frames.
    """

    fs = 120.0
    stride = 4

    def __init__(
        self, width: int, dilations: Sequence[int], learnable_filter: bool, lookahead_frames: int | None = None
    ) -> None:
        super().__init__()
        self.lookahead_frames = lookahead_frames
        self.offset_filter = dsp.SOSFilter(dsp.butter(1, 0.5, self.fs, "highpass"))
        self.band_filter = dsp.SOSFilter(dsp.butter(2, (2.0, 40.0), self.fs, "bandpass"), learnable_filter)
        self.stem = TimeConv(self.stride, width, _STEM_FRAMES, bias=False)
        self.mix = nn.Linear(width, width)
        self.stack = DilatedStack(width, dilations, causal=lookahead_frames is not None)
        self.head = nn.Linear(width, 2)

    @property
    def sos(self) -> Tensor:
        return torch.cat([self.offset_filter.sos, self.band_filter.sos])

    def forward(self, x: Tensor) -> Tensor:
        """From (batch, time) at `fs` to (batch, frame, 2): logits of a beat, and of a readable signal.

        Frame k stands for sample `k * stride`.
        """
        delay = self.lookahead_frames or 0
        # Frames that the stem sees before its own.
        before = _STEM_FRAMES // 2 if self.lookahead_frames is None else _STEM_FRAMES - 1
        y = dsp.sosfilt(self.sos, x - x.narrow(-1, 0, 1))
        y = pad(
            y, (before * self.stride, (_STEM_FRAMES - 1 - before + delay) * self.stride + -y.shape[-1] % self.stride)
        )
        size = self.stem(y.unflatten(-1, (-1, self.stride))).abs()
        with torch.autocast(x.device.type, enabled=False):
            level = size.mean(-1).to(x.dtype)
            if self.lookahead_frames is None:
                level = dsp.moving_average(level, self.fs / self.stride, _LEVEL_WINDOW_MS)
            else:
                level = dsp.sosfilt(LEVEL_SOS, level)
        logits = self.head(self.stack(self.embed(size, level)).relu())
        return logits.narrow(1, delay, logits.shape[1] - delay)

    def embed(self, size: Tensor, level: Tensor) -> Tensor:
        """Rectified features (..., frame, width), relative to their running level (..., frame)."""
        return self.mix((size * (1 / (level.unsqueeze(-1) + LEVEL_FLOOR)).to(size.dtype) + 0.1).log())
