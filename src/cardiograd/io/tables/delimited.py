"""Signals as delimited text, as devices and spreadsheets write them."""

import csv
import io
import re
import unicodedata
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cardiograd.errors import InputError, first_line
from cardiograd.io.leads import names_ecg, normalise_lead
from cardiograd.io.limits import MAX_CHANNELS, MAX_WHOLE_BYTES, check_size
from cardiograd.io.tables.columns import Column, Columns, is_clock, named_column
from cardiograd.io.tables.layout import MISSING, NO_SEPARATOR, SPACES, SPREADSHEET_ERROR, Layout, find_layout, is_blank
from cardiograd.io.text import encoding_of

_HEAD_LINES, _HEAD_CHARACTERS = 3000, 1 << 24
_VALUE = r"(\d+(?:[.,]\d+)?)"
_RATE_KEY = r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\bfs\b|\bs?rate\b|abtast\w+|muestreo|échantillonnage|frequen\w+)"
_RATE = re.compile(rf"{_RATE_KEY}[^\d\n]{{0,20}}{_VALUE}\s*(k?)", re.IGNORECASE)
_HERTZ = re.compile(rf"{_VALUE}\s*(k?)(?:hz|hertz|herz|hercios)\b", re.IGNORECASE)
_NOT_THE_RATE = re.compile("heart|pulse|filter|notch|pass|mains|power|line|cut|band|breath|resp", re.IGNORECASE)
_VOLTS = re.compile(r"(?<![\w/])([mµμun]V|(?:milli|micro)?volts?|(?<=[,;:=\t])\s*V)(?![\w/])", re.IGNORECASE)
_LEAD = re.compile(
    r"^\W*(?:lead|ableitung|derivaci|dérivation)\w*[\s\"]*[,;:=\t][\s\"]*(?:\w+\s)?(\w+)[\W]*$", re.IGNORECASE
)


def text_layout(path: Path) -> tuple[Layout, str]:
    encoding = encoding_of(path)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = file.read(_HEAD_CHARACTERS).split("\n", _HEAD_LINES)
    return find_layout(path, [_mended(line) for line in lines[:_HEAD_LINES]]), encoding


def _mended(line: str) -> str:
    """With plain brackets, and µ restored where UTF-8 was once read as Windows-1252."""
    return unicodedata.normalize("NFKC", re.sub("Âµ|Î¼", "µ", SPREADSHEET_ERROR.sub("NaN", line)))


class _ErrorsAsMissing(io.TextIOWrapper):
    """pandas would take `#N/A` for a comment, and drop its row."""

    def read(self, size: int | None = -1) -> str:
        return SPREADSHEET_ERROR.sub("NaN", super().read(size) + self.readline())


def read_text_columns(path: Path) -> Columns:
    check_size(path, MAX_WHOLE_BYTES)
    layout, encoding = text_layout(path)
    frame = _cells(path, layout, encoding)
    blank = [""] * frame.shape[1]
    described = zip(layout.names or blank, layout.units or blank, (frame[key] for key in frame), strict=True)
    columns = [column for fields in described if (column := _column(path, *fields, layout.decimal)) is not None]
    if not columns:
        raise InputError(f"{path}: holds no column of numbers. Give a table of samples or of RR intervals.")
    if len(columns) > max(len(frame), 32) and not layout.names:
        # Time runs along the rows.
        columns = [Column("", "", row) for row in np.stack([column.values for column in columns], -1)]
    lead = next((found[1] for line in layout.preamble if (found := _LEAD.search(line))), "")
    if len(columns) == 1 and not columns[0].name and names_ecg(lead):
        columns = [Column(normalise_lead(lead), columns[0].units, columns[0].values)]
    lines = [
        line for line in layout.preamble if not re.search("gain|scale|sensitiv|resol|range|mm|lsb", line, re.IGNORECASE)
    ]
    units = next((found[1].strip() for line in lines if (found := _VOLTS.search(line))), "")
    return Columns(path, columns, _stated_rate(layout.preamble), units)


def _cells(path: Path, layout: Layout, encoding: str) -> Any:
    width = max(len(layout.names), layout.width)
    if width > 1000 * MAX_CHANNELS:
        raise InputError(f"{path}: has {width:,} columns. Give a row for each sample.")
    try:
        with _ErrorsAsMissing(path.open("rb"), encoding, errors="replace") as file:
            next(islice(file, layout.start, layout.start), None)
            frame = pd.read_csv(
                file,
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                decimal="." if layout.separator == "," else layout.decimal,
                # The spare columns catch rows that are too long.
                names=range(width + 2),
                comment="#",
                skipinitialspace=layout.separator not in (SPACES, NO_SEPARATOR, "\t"),
                na_values=[*MISSING, "NAN", "\x1a", *(mark * count for mark in ",;" for count in range(1, 5))],
                low_memory=False,
            )
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: is no even table ({first_line(error)}). Give each row the same columns.") from error
    if len(long := np.flatnonzero(frame.iloc[:, width:].notna().any(axis=1))):
        raise InputError(f"{path}: data row {long[0] + 1:,} has over {width} cells. Make the rows even.")
    frame = frame.iloc[:, :width]
    empty = frame.isna().all(axis=1).to_numpy()
    if empty.any():
        # A row of separators is no sample, but a row of NaN is a missing one.
        with path.open(encoding=encoding, errors="replace") as file:
            kept = [
                not is_blank(line)
                for line in islice(file, layout.start, None)
                if line.strip(" \n" if layout.separator == "\t" else " \t\n")
                and not (line[0] == "#" and is_blank(line))
            ]
        frame = frame[kept] if len(kept) == len(frame) else frame
    return frame


def _column(path: Path, heading: str, units: str, cells: Any, decimal: str) -> Column | None:
    """None for a column of words, or an empty one."""
    column = named_column(heading, np.empty(0), units)
    if cells.dtype.kind in "iuf":
        return (
            None
            if cells.isna().all() and not names_ecg(column.name)
            else Column(column.name, column.units, cells.to_numpy())
        )
    text = cells.astype("string").str.strip(" '\"")
    text = text.mask(text.str.lower().isin(MISSING))
    if not (present := text.notna()).any():
        return None
    if re.search(r"\d:\d\d", text[present].iloc[0]):
        times = _times_ns(text.str.strip("[]").str.replace(",", "."))
        return None if times is None else Column(column.name or "time", "ns", times)
    plain = text.str.replace("−", "-")
    if plain.str.contains(r"\d[.,]\d{3}[.,]\d", na=False).any():
        plain = plain.str.replace("." if decimal == "," else ",", "")
    values = pd.to_numeric(plain.str.replace(",", "."), errors="coerce").astype(float).to_numpy()
    wrong = np.flatnonzero(present.to_numpy() & np.isnan(values))
    if 2 * len(wrong) > present.sum() and not (names_ecg(column.name) and not is_clock(column)):
        return None
    if len(wrong):
        raise InputError(
            f"{path}: data row {wrong[0] + 1:,} has {text.iloc[wrong[0]][:30]!r} in "
            f"column {heading or cells.name + 1}, which is no number. Remove it, or write NaN for a gap."
        )
    return Column(column.name, column.units, values)


def _times_ns(text: Any) -> NDArray[np.int64] | None:
    """Of dates with times, or of a clock that may pass midnight."""
    try:
        if re.fullmatch(r"[\d:.]+", text.iloc[0]):
            times = (
                pd.to_timedelta(text.where(text.str.count(":") > 1, "00:" + text))
                .dt.as_unit("ns")
                .astype("int64")
                .to_numpy()
            )
            day = 86_400 * 10**9
            return times + day * np.append(0, (np.diff(times) < -day / 2).cumsum())
        return pd.to_datetime(text, format="ISO8601", utc=True).dt.as_unit("ns").astype("int64").to_numpy()
    except (ValueError, TypeError, OverflowError):
        return None


def _stated_rate(lines: list[str]) -> float | None:
    lines = [
        part for line in lines for part in re.split(r"[,;]\s+(?=[^\W\d]{3})", line) if not _NOT_THE_RATE.search(part)
    ]
    found = [match for line in lines if (match := _RATE.search(line))] or [
        m for line in lines if (m := _HERTZ.search(line))
    ]
    rates = {
        float(re.sub(r"^(\d),(000)$", r"\1\2", match[1]).replace(",", ".")) * (1000 if match[2] else 1)
        for match in found
    }
    return rates.pop() if len(rates) == 1 else None
