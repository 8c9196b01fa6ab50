"""Empatica E4's IBI.csv: seconds since the start and intervals, under the start in Unix time."""

import re
from dataclasses import replace
from pathlib import Path

from cardiograd.errors import InputError
from cardiograd.io.tables.columns import Columns
from cardiograd.io.tables.delimited import opener_of, read_body

NAME = "Empatica IBI"
SIGN = re.compile(r'"?\d{10}(?:[.,]\d+)?"?[,;\t] ?"?IBI\b')


def read(path: Path) -> Columns:
    columns = [column for column in read_body(path, opener_of(path), 1) if column]
    if len(columns) != 2:
        raise InputError(f"{path}: has {len(columns)} columns, not a time and an interval. Export it again.")
    return Columns(
        path, [replace(own, name=name, units="s") for own, name in zip(columns, ("time", "IBI"), strict=True)]
    )
