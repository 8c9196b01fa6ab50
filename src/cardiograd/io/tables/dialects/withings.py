"""Withings' signal.csv: a recording in each row, with all its samples in one cell."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cardiograd.errors import InputError
from cardiograd.io.tables.columns import Column, Columns
from cardiograd.io.tables.stamps import time_of_day
from cardiograd.io.text import open_text

NAME = "Withings"
SIGN = re.compile(r"(?=.*\bfrequency\b)(?=.*\bwear.?position\b).*\bsignal\b", re.IGNORECASE)


@lru_cache(maxsize=1)
def _recordings(path: Path, _modified_ns: int) -> dict[str, dict[str, Any]]:
    """By their row, from 1. A monitor's heart sounds are in the same table."""
    with open_text(path) as file:
        separator = max(",;\t", key=file.readline().count)
    with open_text(path) as file:
        frame = pd.read_csv(file, sep=separator, dtype=str, skipinitialspace=True).dropna(how="all").fillna("")
    rows = frame.rename(columns=lambda name: name.strip().lower()).to_dict("records")
    return {
        str(n): row
        for n, row in enumerate(rows, 1)
        if not re.search("pcg|sound|steth", row.get("type", ""), re.IGNORECASE)
    }


def members(path: Path) -> list[str]:
    return list(_recordings(path, path.stat().st_mtime_ns))


def read(path: Path, member: str | None = None) -> Columns:
    if not (recordings := _recordings(path, path.stat().st_mtime_ns)):
        raise InputError(f"{path}: lists no ECG. Export it again once one is recorded.")
    row = recordings[member or next(iter(recordings))]
    try:
        values, fs = np.array(row["signal"].strip("[] ,").split(","), float), float(row["frequency"])
    except ValueError as error:
        raise InputError(f"{path}: row {member or 1} lacks its samples or its frequency. Export it again.") from error
    # Withings' own notes give µV for a watch, and mV for a blood-pressure monitor.
    units = "mV" if (values % 1).any() and np.ptp(values) < 50 else "uV"
    return Columns(path, [Column("I", units, values)], fs, start_time=time_of_day(row.get("date", "")))
