"""Polar's .hrm: sections in brackets, of which [HRData] holds RR intervals in ms."""

import re
from pathlib import Path

import numpy as np

from cardiograd.errors import InputError
from cardiograd.io.tables.columns import Column, Columns
from cardiograd.io.tables.stamps import time_of_day
from cardiograd.io.text import read_text

NAME = "Polar HRM"
SIGN = re.compile(r"\s*\[Params\]", re.IGNORECASE)
# In place of the seconds between heart rates.
_BEAT_BY_BEAT = "238"


def read(path: Path) -> Columns:
    parts = re.split(r"^[ \t]*\[([\w-]+)\].*$", read_text(path), flags=re.MULTILINE)
    sections = dict(zip(map(str.lower, parts[1::2]), parts[2::2], strict=True))
    stated = {key.lower(): value for key, value in re.findall(r"(\w+)=(\S*)", sections["params"])}
    if stated.get("interval") != _BEAT_BY_BEAT:
        raise InputError(f"{path}: holds a heart rate every few seconds, and no RR intervals. Record in R-R mode.")
    rows = [line.split()[0] for line in sections.get("hrdata", "").split("\n") if line.strip(" \t\x1a")]
    if wrong := next((row for row in rows if not row.isdecimal()), None if rows else "nothing"):
        raise InputError(f"{path}: has {wrong[:30]!r} under [HRData], where an interval should be. Export it again.")
    return Columns(
        path, [Column("RR", "ms", np.array(rows, float))], start_time=time_of_day(stated.get("starttime", ""))
    )
