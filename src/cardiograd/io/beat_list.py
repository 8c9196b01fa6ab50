"""Beats that a file gives, as RR intervals, as times, or as annotations."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError
from cardiograd.io.annotations import beats_among, read_marks
from cardiograd.io.leads import names_ecg
from cardiograd.io.rhythm_marks import header_rate
from cardiograd.io.tables.columns import Column, Columns, is_clock
from cardiograd.io.tables.time_column import SECONDS_PER_UNIT

_INTERVALS = re.compile(r"(?<![a-z])(r-?r|rri|ibi|nni?)(?![a-z])|rr.?int|inter.?beat|^intervals?$", re.IGNORECASE)
_TIMES = re.compile(r"beat|peak|qrs|^r.?time", re.IGNORECASE)
_LIKELY_RR_S = (0.2, 3.0)


@dataclass(frozen=True, eq=False)
class BeatList:
    """`labels` are AAMI classes, or None. `after_gap` is True where beats are missing since the one before."""

    time_s: NDArray[np.float64]
    labels: NDArray[np.str_] | None
    after_gap: NDArray[np.bool_]
    source: str


def annotated_times(file: Path) -> NDArray[np.float64]:
    """The beats of a WFDB annotation file, whose record needs a header but no signal."""
    fs = header_rate(file.with_suffix(".hea"))
    if len(samples := np.unique(beats_among(*read_marks(file, fs)[:2]).samples)) < 2:
        raise InputError(f"{file}: marks fewer than two beats. Restore it.")
    return samples / fs


def beats_of(table: Columns, kind: str, fs: float | None, units: str | None) -> BeatList | None:
    """None if the columns hold a signal. Unless `kind` says, a list is known by its names or by rising."""
    columns, path = table.columns, table.path
    intervals = [c for c in columns if _INTERVALS.search(c.name)]
    if kind == "auto":
        if any(names_ecg(c.name) for c in columns):
            return None
        values = columns[0].values
        if intervals or (len(columns) == 1 and fs is None and _INTERVALS.search(path.name) and not (values <= 0).any()):
            kind = "rr"
        elif all(is_clock(c) or _TIMES.search(c.name) or len(columns) == 1 for c in columns) and len(values) > 2:
            kind = "beat_times" if (np.diff(values) > 0).all() else "signal"
    if kind not in ("rr", "beat_times"):
        return None
    if kind == "rr":
        column = intervals[0] if intervals else columns[-1]
        values = column.values.astype(float)
        missing = ~np.isfinite(values)
        if (values[~missing] <= 0).any() or missing.all():
            raise InputError(f"{path}: has an RR interval of 0 or less, or none. Remove it, or set input.kind=signal.")
        rr_s = values * _seconds(table, column, float(np.nanmedian(values)), None, units)
        time_s = np.append(0, np.where(missing, np.nanmedian(rr_s), rr_s).cumsum())
        return BeatList(time_s, None, np.append(False, missing), "RR intervals")
    column = next((c for c in columns if c.time_unit), next((c for c in columns if _TIMES.search(c.name)), columns[0]))
    steps = np.diff(column.values).astype(float)
    if not len(steps) or not (steps > 0).all():
        raise InputError(f"{path}: its beat times do not rise. Sort them, or set input.kind=rr or signal.")
    scale = _seconds(table, column, float(np.median(steps)), fs, units)
    # Times of day, or since 1970, count from the first beat.
    start = column.values[0] if not 0 <= column.values[0] * scale < 3600 else 0
    return BeatList((column.values - start) * scale, None, np.zeros(len(steps) + 1, bool), "beat times")


def _seconds(table: Columns, column: Column, usual: float, fs: float | None, units: str | None) -> float:
    """Per unit of the column, whose usual interval is `usual`."""
    unit = Column("", units or "", column.values).time_unit or column.time_unit
    if unit is None and (fs or table.fs):
        scales = [1 / (fs or table.fs or 1)]
    elif unit is None and usual > _LIKELY_RR_S[1] and _rises_in_whole_numbers(column):
        raise InputError(f"{table.path}: its beats may be in ms or in samples. Set input.units=ms, or input.fs.")
    else:
        scales = [SECONDS_PER_UNIT[unit]] if unit else [SECONDS_PER_UNIT[u] for u in ("s", "ms", "us", "ns")]
    if scale := next((s for s in scales if _LIKELY_RR_S[0] <= usual * s <= _LIKELY_RR_S[1]), None):
        return scale
    raise InputError(
        f"{table.path}: its usual interval of {usual:g} {unit or 'units'} is no heartbeat's. Set input.units=s or ms, "
        "input.fs for sample numbers, or input.kind=signal."
    )


def _rises_in_whole_numbers(column: Column) -> bool:
    return bool((np.diff(column.values) > 0).all() and not (column.values % 1).any() and column.values[-1] < 1e11)
