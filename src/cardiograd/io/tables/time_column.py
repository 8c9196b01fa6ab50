"""The sampling rate, and the gaps, that a column of times shows."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
# Units are a thousand apart, so only one can give a rate in this range.
_LIKELY_HZ = (45.0, 10_000.0)
_STRIDE = 500


class Clock(NamedTuple):
    """`places` holds the sample of each row where some are missing. `fs` is None for a mere count."""

    fs: float | None
    places: NDArray[np.int64] | None
    warnings: list[str]


def rises(values: NDArray[Any]) -> bool:
    steps = np.diff(values[:5000])
    return len(steps) > 1 and bool((steps >= 0).all()) and len(np.unique(values[:5000])) > min(len(steps) / 200, 20)


def read_clock(path: Path, name: str, times: NDArray[Any], unit: str | None, is_count: bool) -> Clock:
    # In integers first, since nanoseconds since 1970 do not fit a float.
    times = (times - times[0]).astype(float)
    steps = np.diff(times)
    if len(wrong := np.flatnonzero(~(steps >= 0))) or not steps.any():
        row = wrong[0] + 2 if len(wrong) else 2
        raise InputError(
            f"{path}: the time in column {name} is missing or does not rise at data row {row:,}. Mend or remove it."
        )
    # Stamps may be rounded, or shared by a packet of samples, so the usual step is taken over many rows.
    stride = min(_STRIDE, max(len(steps) // 10, 1))
    usual = np.median(times[stride:] - times[:-stride]) / stride or steps.mean()
    tick = np.median(steps[steps > 0.25 * usual])
    even = np.abs(steps - tick) < 0.1 * tick
    gaps = steps > 1.6 * (tick if even.mean() > 0.9 else max(usual, tick))
    step = steps[~gaps].mean()
    places = np.append(0, np.where(gaps, (steps / step).round().clip(2, 1e15), 1).cumsum()).astype(np.int64)
    clock = Clock(None, places if gaps.any() else None, [])
    if is_count or (unit is None and step == 1):
        return clock
    if unit is None:
        unit = next((u for u, s in SECONDS_PER_UNIT.items() if _LIKELY_HZ[0] <= 1 / (step * s) <= _LIKELY_HZ[1]), None)
        if unit is None:
            return clock
        if unit != "s":
            clock.warnings.append(f"Column {name} names no unit; only {unit} gives the rate of an ECG.")
    fs = 1 / (step * SECONDS_PER_UNIT[unit])
    # The roundest rate that the stamps cannot tell from the measured one.
    error = fs * (np.ptp(steps[~gaps]) * (1 + gaps.sum()) / times[-1] + 1e-9)
    return clock._replace(fs=next((round(fs, d) for d in range(7) if abs(round(fs, d) - fs) <= error), fs))
