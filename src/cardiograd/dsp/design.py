"""Filter design in torch, so that gradients reach the corner frequencies."""

import cmath
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from cardiograd.dsp.arguments import as_float64
from cardiograd.dsp.constants import built_once, is_traced

Band = Literal["lowpass", "highpass", "bandpass", "bandstop"]
_Polynomial = tuple[Tensor | float, ...]


def butter(order: int, cutoff_hz: float | Sequence[float] | Tensor, fs: float, kind: Band = "lowpass") -> Tensor:
    """A Butterworth filter as float64 sections, with the response of `scipy.signal.butter`.

    Args:
        order: Of the prototype; band filters have twice as many poles.
        cutoff_hz: One frequency, or two for a band. A tensor gets gradients; it is not range-checked,
            which would read it from its device.

    >>> butter(2, (0.5, 40), 360, "bandpass").shape
    torch.Size([2, 6])
    """
    if kind not in ("lowpass", "highpass", "bandpass", "bandstop"):
        raise ValueError(f"kind is {kind!r}; use lowpass, highpass, bandpass or bandstop.")
    if order < 1:
        raise ValueError(f"order is {order}; use 1 or more.")
    if isinstance(cutoff_hz, Tensor) or is_traced():
        return _butter(order, cutoff_hz, fs, kind)
    return _fixed_butter(order, tuple(np.ravel(cutoff_hz).tolist()), fs, kind).clone()


@built_once
def _fixed_butter(order: int, cutoff_hz: tuple[float, ...], fs: float, kind: Band) -> Tensor:
    return _butter(order, cutoff_hz if cutoff_hz[1:] else cutoff_hz[0], fs, kind)


def _butter(order: int, cutoff_hz: float | Sequence[float] | Tensor, fs: float, kind: Band) -> Tensor:
    corners = torch.tan(_frequencies(cutoff_hz, fs) * (math.pi / fs)).unbind()
    if len(corners) != (expected := 2 if kind.startswith("band") else 1):
        raise ValueError(f"A {kind} filter takes {expected} cutoff_hz, got {len(corners)}.")
    # Most damped first, so that no section amplifies what a later one has to take back.
    poles = [cmath.rect(1, math.pi * (order + 2 * k + 1) / (2 * order)) for k in reversed(range(order // 2))]
    if len(corners) == 1:
        (w,) = corners
        analog = [((0.0, w) if kind == "lowpass" else (1.0, 0.0), (1.0, w))] * (order % 2)
        top: _Polynomial = (0.0, 0.0, w * w) if kind == "lowpass" else (1.0, 0.0, 0.0)
        return _digital([*analog, *((top, (1.0, -2 * p.real * w, w * w)) for p in poles)])

    width, centre_squared = corners[1] - corners[0], corners[0] * corners[1]
    bottoms = [(1.0, width, centre_squared)] * (order % 2)
    for pole in poles:
        half = torch.complex(width * (pole.real / 2), width * (pole.imag / 2))
        root = (half * half - centre_squared).sqrt()
        bottoms += [(1.0, -2 * q.real, q.abs().square()) for q in (half + root, half - root)]
    top = (0.0, width, 0.0) if kind == "bandpass" else (1.0, 0.0, centre_squared)
    return _digital([(top, bottom) for bottom in bottoms])


def notch(frequency_hz: float | Tensor, fs: float, quality: float | Tensor = 30.0) -> Tensor:
    """(1, 6): a notch `frequency_hz / quality` wide at -3 dB, as `scipy.signal.iirnotch`."""
    if not isinstance(quality, Tensor) and quality <= 0:
        raise ValueError(f"quality is {quality}; it must be positive.")
    angle = _frequencies(frequency_hz, fs) * (2 * math.pi / fs)
    gain = 1 / (1 + torch.tan(angle / (2 * quality)))
    middle = -2 * gain * angle.cos()
    return torch.stack([gain, middle, gain, torch.ones_like(gain), middle, 2 * gain - 1], -1)


def _frequencies(value: float | Sequence[float] | Tensor, fs: float) -> Tensor:
    if not isinstance(value, Tensor) and not (np.diff([0, *np.ravel(value), fs / 2]) > 0).all():
        raise ValueError(f"{value} Hz does not fit a rate of {fs} Hz: use rising values in (0, {fs / 2}).")
    return as_float64(value).reshape(-1)


def _digital(sections: Sequence[tuple[_Polynomial, _Polynomial]]) -> Tensor:
    """The bilinear transform of (numerator, denominator) pairs, highest power of s first."""
    rows = []
    for top, bottom in sections:
        b, a = _bilinear(top), _bilinear(bottom)
        rows.append(torch.stack([torch.as_tensor(c / a[0]) for c in (*b, *a)]))
    return torch.stack(rows)


def _bilinear(c: _Polynomial) -> _Polynomial:
    if len(c) == 2:
        return c[0] + c[1], c[1] - c[0], 0.0
    return c[0] + c[1] + c[2], 2 * (c[2] - c[0]), c[0] - c[1] + c[2]
