"""Small tables of text and numbers, from delimited text or a workbook."""

import csv
import io
import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError, first_line
from cardiograd.io.channels import distinct_names
from cardiograd.io.tables.layout import MISSING, SPACES, find_layout, is_blank, is_number, split_line
from cardiograd.io.text import read_text


@dataclass(frozen=True)
class TextTable:
    """Cells by column, as text. Without a header, the columns are named 1, 2 and so on."""

    path: Path
    columns: dict[str, list[str]]
    decimal: str
    has_header: bool = False

    @classmethod
    def of_frame(cls, frame: Any, name: str) -> "TextTable":
        """From a pandas DataFrame, which messages call by `name`."""
        cells = frame.astype(str).where(frame.notna(), "")
        return cls(Path(name), {str(key): cells[key].tolist() for key in frame}, ".", True)

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    def find(self, name: str) -> str:
        """The column of this name, in any letter case."""
        matches = [own for own in self.columns if own.casefold() == name.strip().casefold()]
        if name in self.columns or len(matches) == 1:
            return name if name in self.columns else matches[0]
        shown = get_close_matches(name, self.columns, 12, 0)
        raise InputError(f"{self.path}: has no column {name!r}. Use one of its own, such as: {', '.join(shown)}.")

    def numbers(self, name: str) -> NDArray[np.float64]:
        """NaN for a missing cell, and for one that is no number; `strays` finds those."""
        return np.array([self._number(cell) for cell in self.columns[name]])

    def strays(self, name: str) -> list[str]:
        return [c for c in self.columns[name] if c.casefold() not in MISSING and np.isnan(self._number(c))]

    def _number(self, cell: str) -> float:
        grouping = rf"[\s'’{'.' if self.decimal == ',' else ','}]"
        if re.fullmatch(rf"-?[1-9]\d{{0,2}}({grouping}\d{{3}})+(\{self.decimal}\d*)?", cell):
            cell = re.sub(grouping, "", cell)
        try:
            value = float(cell.replace(",", ".").replace("−", "-")) if is_number(cell) else np.nan
        except ValueError:
            return np.nan
        return value if np.isfinite(value) else np.nan


def read_table(path: Path, has_header: bool = True, several_columns: bool = False) -> TextTable:
    """`has_header=False` says that the row which looks like a header is data, and `several_columns` that no line
    is one number with a decimal comma."""
    text = _workbook_text(path) if path.suffix.lower() in (".xlsx", ".xlsm") else read_text(path)
    lines = _whole_rows(text)
    layout = find_layout(path, lines[:3000], several_columns)
    rows = []
    width = len(layout.names) or layout.width
    if layout.names and not has_header:
        filled = [number for number, line in enumerate(lines[: layout.start]) if not is_blank(line)]
        layout = replace(layout, start=[0, 0, *filled][-1 - bool(layout.units)], names=[])
    for number, line in enumerate(lines[layout.start :], layout.start + 1):
        if not is_blank(line):
            row = split_line(line, layout.separator)
            if any(row[width:]) or (layout.separator == SPACES and len(row) < width):
                raise InputError(
                    f"{path}: row {number} has {len(row)} cells, and the table has {width} columns. Put text with a "
                    "separator in quotes, and write NA for a missing value."
                )
            rows.append((row + [""] * width)[:width])
    if not rows:
        raise InputError(f"{path}: has no rows under its header. Give a table with data.")
    names = [name or str(index + 1) for index, name in enumerate(layout.names or [""] * width)]
    columns = zip(distinct_names(names), map(list, zip(*rows, strict=True)), strict=True)
    return TextTable(path, dict(columns), layout.decimal, bool(layout.names))


def _whole_rows(text: str) -> list[str]:
    """Lines, joined where a cell in quotes runs over several."""
    quoted = r'(?:(?<=[,;\t\n])|^)"(?:[^"]|"")*"(?=[,;\t\n]|$)'
    return re.sub(quoted, lambda cell: cell[0].replace("\n", " "), text).split("\n")


def _workbook_text(path: Path) -> str:
    """The sheet with the most cells."""
    import openpyxl

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except Exception as error:  # openpyxl raises whatever its parser happens to hit
        raise InputError(f"{path}: is no readable workbook ({first_line(error)}). Save it as .xlsx or CSV.") from error
    rows = max(sheets, key=lambda sheet: sum(cell is not None for row in sheet for cell in row))
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell is not None})
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [row[i] if i < len(row) else None for i in used] for row in rows
    )
    return text.getvalue()
