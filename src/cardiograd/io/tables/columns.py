"""Columns of numbers, from text or an array, as a signal or as a list of beats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError
from cardiograd.io.channels import Channel, Samples, Stored
from cardiograd.io.leads import ecg_among, millivolts_per_unit
from cardiograd.io.tables.time_column import SECONDS_PER_UNIT, Clock, read_clock, rises

_TIME = re.compile(
    r"time|^t$|^ts$|elapsed|zeit|tiempo|temps|date|^(milli|micro|nano)?sec|^[mun]?s$|epoch", re.IGNORECASE
)
_COUNT = re.compile(
    r"^(samples?|index|idx|n|no|nr|#|counter|frame|row)([ _]?(#|no|nr|num\w*|index|idx))?\.?$", re.IGNORECASE
)
_BRACKETED = re.compile(r"(.*?)\s*[\[(]\s*(?:in )?([^\])]*?)\s*[\])]")
_SUFFIXED = re.compile(
    r"(.*?)(?:[_ /,-]+(?:in )?|^)([mµμun]?v|[mµμun]?s|m?sec\w*|\w*seconds?|min|mmhg|\w*volts?)", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Column:
    """`name` and `units` are empty where the file gives none."""

    name: str
    units: str
    values: NDArray[Any]

    @property
    def time_unit(self) -> str | None:
        unit = re.sub(r"sec\w*", "s", self.units.lower().replace("µ", "u").replace("μ", "u"))
        unit = unit.replace("milli", "m").replace("micro", "u").replace("nano", "n")
        return unit if unit in SECONDS_PER_UNIT else None


@dataclass(frozen=True, eq=False)
class Columns:
    """`fs` and `units` are what the file says apart from its columns."""

    path: Path
    columns: Sequence[Column]
    fs: float | None = None
    units: str = ""
    warnings: list[str] = field(default_factory=list)


def named_column(heading: str, values: NDArray[Any], units: str = "") -> Column:
    """With the units of a heading such as `ecg [uV]` or `time_s` taken apart."""
    parts = _BRACKETED.fullmatch(heading.strip()) or _SUFFIXED.fullmatch(heading.strip())
    # V is a lead.
    if parts and (parts[1] or parts[2].upper() != "V"):
        return Column(parts[1], units or parts[2], values)
    return Column(heading.strip(), units, values)


def is_clock(column: Column) -> bool:
    return bool(column.time_unit or _TIME.search(column.name) or _COUNT.match(column.name))


def signal_of(table: Columns, has_rate: bool) -> Stored:
    """`has_rate` says that the user gave one, so that a broken column of times does no harm."""
    several = len(table.columns) > 1
    clocks = [
        c for c in table.columns if several and (rises(c.values) or (is_clock(c) and not millivolts_per_unit(c.units)))
    ]
    # A column of samples may rise for a while, but not from its first row to its last.
    clocks = [c for c in clocks if is_clock(c) or (np.diff(c.values[:: max(len(c.values) // 5000, 1)]) >= 0).all()]
    signals = [c for c in table.columns if c not in clocks]
    clock = _best_clock(table, clocks, has_rate)
    names = [c.name or ("ECG" if len(signals) == 1 else f"ECG{i + 1}") for i, c in enumerate(signals)]
    units = [c.units or table.units for c in signals]
    channels = [Channel(*fields) for fields in zip(names, units, ecg_among(names, units), strict=True)]
    rows, places = len(table.columns[0].values), clock.places

    def load(start: int, stop: int) -> list[Samples]:
        with np.errstate(over="ignore"):
            if places is None:
                return [np.array(c.values[start:stop], np.float32) for c in signals]
            first, last = places.searchsorted((start, stop))
            values = np.full((len(signals), stop - start), np.nan, np.float32)
            values[:, places[first:last] - start] = [c.values[first:last] for c in signals]
        return list(values)

    warnings = table.warnings + clock.warnings
    if table.fs and clock.fs and abs(clock.fs / table.fs - 1) > 0.02 and not has_rate:
        raise InputError(f"{table.path}: says {table.fs:g} Hz, but its times give {clock.fs:g}. Choose with input.fs.")
    frames = rows if places is None else int(places[-1]) + 1
    return Stored(table.path, channels, table.fs or clock.fs, frames, load, warnings=warnings)


def _best_clock(table: Columns, columns: Sequence[Column], has_rate: bool) -> Clock:
    """Of several, a sensor's own is the most even."""
    clocks, errors = [], []
    for column in sorted(columns, key=lambda c: round(_unevenness(c.values), 3)):
        try:
            is_count = bool(_COUNT.match(column.name))
            clocks.append(read_clock(table.path, column.name or "1", column.values, column.time_unit, is_count))
        except InputError as error:
            errors.append(error)
    if errors and not clocks and not (has_rate or table.fs):
        raise errors[0]
    unused = Clock(None, None, ["The times in the file do not rise, and were not used."] * bool(errors))
    return next((clock for clock in clocks if clock.fs), clocks[0] if clocks else unused)


def _unevenness(values: NDArray[Any]) -> float:
    steps = np.diff(values[:5000]).astype(float)
    return float(np.abs(steps - np.median(steps)).mean() / steps.mean()) if len(steps) and steps.mean() > 0 else np.inf
