"""The signal as the checks of the limb leads read it."""

from torch import Tensor

from cardiograd.dsp import resample
from cardiograd.dsp.resample import nearby_rate
from cardiograd.ecg.dead_spans import bridge_dead_spans

_FS = 100.0


def coarse(x: Tensor, fs: float) -> tuple[Tensor, Tensor, float]:
    """`x` at about 100 Hz with lines across its dead spans; for each sample 1 if it is live, else 0; and the rate."""
    x, dead = bridge_dead_spans(x.float(), fs)
    rate = nearby_rate(fs, _FS)
    # A converter's offset would cost precision.
    x = resample(x - x[..., :1], fs, rate, zero_crossings=4)
    if dead is None:
        return x, x.new_ones(()).expand_as(x), rate
    return x, (resample(dead.float(), fs, rate, zero_crossings=4) < 0.5).float(), rate
