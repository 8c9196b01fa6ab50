"""Simson's bidirectional filter."""

import math

import torch
from torch import Tensor

from cardiograd import dsp
from cardiograd.ecg.highres.timing import centre, check_window, samples

HIGHPASS_HZ, LOWPASS_HZ = 40.0, 250.0
_RUN_IN_MS = 60.0
# A second-order filter applied twice is 3 dB down at this share of its corner.
_TWICE_APPLIED = (2**0.5 - 1) ** 0.25


def simson_filter(x: Tensor, fs: float, highpass_hz: float | Tensor = HIGHPASS_HZ) -> Tensor:
    """Filter beats (..., lead, time) from both ends towards mid-QRS, so that the ringing falls inside the QRS.

    The high-pass is a fourth-order Butterworth. The 250 Hz low-pass has zero phase, since its delay from both
    ends would shorten the QRS by 3 ms. Differentiable in `x` and `highpass_hz`.
    """
    check_window(x, fs)
    if fs > 2.1 * LOWPASS_HZ:
        corner_hz = math.atan(math.tan(math.pi * LOWPASS_HZ / fs) / _TWICE_APPLIED) * fs / math.pi
        x = dsp.sosfiltfilt(dsp.butter(2, corner_hz, fs), x)
    sos = dsp.butter(4, highpass_hz, fs, "highpass")
    middle, run_in = centre(fs), samples(_RUN_IN_MS, fs)
    halves = []
    for half in (x.narrow(-1, 0, middle), x.narrow(-1, middle, x.shape[-1] - middle).flip(-1)):
        # The window ends on the slope of a P or T wave, which is continued so that it makes no transient.
        before = 2 * half.narrow(-1, 0, 1) - half.narrow(-1, 1, run_in).flip(-1)
        extended = torch.cat([before, half], -1) - before.narrow(-1, 0, 1)
        halves.append(dsp.sosfilt(sos, extended).narrow(-1, run_in, half.shape[-1]))
    return torch.cat([halves[0], halves[1].flip(-1)], -1)


def magnitude(x: Tensor) -> Tensor:
    """The length (..., time) of the vector (..., lead, time)."""
    return root(x.square().sum(-2))


def root(power: Tensor) -> Tensor:
    """A square root with a finite gradient at 0."""
    return power.clamp(min=1e-24).sqrt()
