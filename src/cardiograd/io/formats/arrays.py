"""Signals in NumPy and MATLAB files."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError, first_line
from cardiograd.io.leads import names_ecg
from cardiograd.io.limits import MAX_CHANNELS, MAX_WHOLE_BYTES, check_size
from cardiograd.io.tables.columns import Column, Columns, is_clock, named_column

_RATE = re.compile(r"fs|s?rate|sfreq|freq\w*|sampl\w*(rate|freq\w*)|fs_?hz|hz", re.IGNORECASE)
_UNITS = re.compile(r"units?", re.IGNORECASE)
_NAMES = re.compile(r"(lead|channel|sig(nal)?)_?(s|names?)|labels?", re.IGNORECASE)
_SIGNAL = re.compile(r"val|data|sig(nals?)?|x|y|samples", re.IGNORECASE)


def open_npy(path: Path) -> NDArray[Any]:
    """Mapped, not read."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        if not isinstance(array, np.ndarray):
            raise ValueError("it is an archive")
    except (ValueError, EOFError, OverflowError) as error:
        raise InputError(
            f"{path}: is truncated, or no array of numbers ({first_line(error)}). Save one with numpy.save."
        ) from error
    return array


def read_npy(path: Path) -> Columns:
    array = open_npy(path)
    parts = {name: array[name] for name in array.dtype.names} if array.dtype.names else {"": array}
    return Columns(path, [column for name, part in parts.items() for column in _columns(path, name, part, [])])


def read_mat(path: Path) -> Columns:
    from scipy.io import loadmat

    check_size(path, MAX_WHOLE_BYTES)
    try:
        variables = dict(_flat(loadmat(path, simplify_cells=True)))
    except Exception as error:  # SciPy raises whatever its parser happens to hit
        raise InputError(f"{path}: cannot be read ({first_line(error)}). Save it from MATLAB with -v7.") from error
    arrays = {name: v for name, v in variables.items() if v.dtype.kind in "iuf" and v.size > 1}
    longest = max((max(v.shape) for v in arrays.values()), default=0)
    arrays = {name: v for name, v in arrays.items() if max(v.shape) == longest}
    clocks = [name for name in arrays if is_clock(named_column(name, arrays[name]))]
    others = [name for name in arrays if name not in clocks]
    signals = (
        [n for n in others if names_ecg(named_column(n, arrays[n]).name)]
        or [n for n in others if _SIGNAL.fullmatch(n)]
        or others
    )
    if not arrays or (len(signals) > 1 and not names_ecg(named_column(signals[0], arrays[signals[0]]).name)):
        raise InputError(f"{path}: has no one array that is the ECG ({', '.join(signals) or 'none'}). Name it ecg.")

    def stated(key: re.Pattern[str], kinds: str) -> list[Any]:
        return next(
            (v.ravel().tolist() for n, v in variables.items() if key.fullmatch(n) and v.dtype.kind in kinds), []
        )

    rates, units = set(stated(_RATE, "iuf")), {str(unit).strip() for unit in stated(_UNITS, "UO")}
    names = [str(name).strip() for name in stated(_NAMES, "UO")]
    columns = [c for name in clocks + signals for c in _columns(path, name, arrays[name], names * (name in signals))]
    return Columns(
        path, columns, float(rates.pop()) if len(rates) == 1 else None, units.pop() if len(units) == 1 else ""
    )


def _flat(tree: Mapping[str, Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value)
        elif isinstance(value, np.ndarray | str | int | float | np.number) and not name.startswith("__"):
            yield name, np.asarray(value)


def _columns(path: Path, name: str, array: NDArray[Any], names: list[str]) -> list[Column]:
    """Time runs along the longer axis."""
    rows = np.atleast_2d(array.squeeze())
    if rows.dtype.kind not in "iuf" or rows.ndim > 2 or not 0 < min(rows.shape) <= MAX_CHANNELS:
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}. Give real numbers as (time,) or (lead, time)."
        )
    rows = rows.T if len(rows) > rows.shape[1] else rows
    if len(names) == len(rows):
        return [named_column(own, row) for own, row in zip(names, rows, strict=True)]
    first = named_column("" if _SIGNAL.fullmatch(name) else name, rows[0])
    return [first] if len(rows) == 1 else [Column("", first.units, row) for row in rows]
