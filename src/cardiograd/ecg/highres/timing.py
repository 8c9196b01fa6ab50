"""The window that every beat is cut to. Its centre is the middle of the QRS."""

from torch import Tensor

from cardiograd.dsp.arguments import require_signal
from cardiograd.errors import InputError

MIN_RATE_HZ = 500.0
BEFORE_MS, AFTER_MS = 200.0, 340.0
# From the centre: where a late potential has ended, and the next P wave is not yet large.
QUIET_MS = (150.0, 250.0)


def samples(ms: float, fs: float) -> int:
    return round(ms * fs / 1000)


def centre(fs: float) -> int:
    return samples(BEFORE_MS, fs)


def window_length(fs: float) -> int:
    return centre(fs) + 1 + samples(AFTER_MS, fs)


def stretch(x: Tensor, fs: float, span_ms: tuple[float, float]) -> Tensor:
    """The part of a window (..., time) between two times from its centre."""
    return x.narrow(-1, centre(fs) + samples(span_ms[0], fs), samples(span_ms[1] - span_ms[0], fs))


def check_rate(fs: float) -> None:
    if not fs >= MIN_RATE_HZ:
        raise InputError(f"{fs:g} Hz cannot show late potentials. Give {MIN_RATE_HZ:g} Hz or more.")


def check_window(x: Tensor, fs: float) -> None:
    require_signal(x)
    check_rate(fs)
    if x.ndim < 2 or x.shape[-1] != window_length(fs):
        raise InputError(
            f"A beat has shape {tuple(x.shape)}. Give (..., lead, {window_length(fs)}), from {BEFORE_MS:g} ms before "
            f"the middle of the QRS to {AFTER_MS:g} ms after, as align_beats cuts them."
        )
