"""What kind of label a column of a table holds."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from cardiograd.errors import InputError, some_of
from cardiograd.io.corpus.labelling.columns import (
    LabelColumn,
    choice_column,
    flags_column,
    number_column,
    yes_no_column,
)
from cardiograd.io.labels import plain_words
from cardiograd.io.tables.layout import MISSING, SPREADSHEET_ERROR
from cardiograd.io.tables.table import TextTable

_YES = {"1", "yes", "true", "ja", "oui", "sí", "si", "wahr", "verdadero", "vrai"}
_NO = {"0", "no", "false", "nein", "non", "falsch", "falso", "faux"}
# A single letter is yes or no only beside its own partner: N, F and T may well be three classes.
_PAIRS = (("y", "n"), ("t", "f"), ("+", "-"))
_LISTED = re.compile(r"\s*[;,|]\s*")
_CODES = re.compile(r"\d{6,}(\s*[;,|]\s*\d{6,})+")
_MOST_CLASSES = 200


def present_cells(cells: Sequence[str]) -> list[str | None]:
    """None for an empty one. As a label, `none` is a class, and so is `-` beside `+`."""
    distinct = set(cells)
    marks = set(MISSING) - {"none", *("-" if "+" in distinct else "")}
    missing = {cell for cell in distinct if cell.casefold() in marks or SPREADSHEET_ERROR.fullmatch(cell)}
    return [None if cell in missing else cell for cell in cells]


def label_column(table: TextTable, name: str, cells: Sequence[str | None], notes: list[str]) -> LabelColumn | None:
    """None for a column that holds no labels. What the user should know is added to `notes`."""
    counts = Counter(cell for cell in cells if cell is not None)
    plain = {cell: plain_words(cell) for cell in counts}
    if not counts:
        notes.append(f"The column {name} is empty, and was passed over.")
        return None
    for yes, no in (({*_YES, one}, {*_NO, other}) for one, other in _PAIRS):
        if set(plain.values()) <= yes | no:
            return yes_no_column(name, np.array([np.nan if c is None else plain[c] in yes for c in cells], float))
    numbers = dict(zip(counts, TextTable(table.path, {name: list(counts)}, table.decimal).numbers(name), strict=True))
    strays = [cell for cell, value in numbers.items() if np.isnan(value)]
    if any(map(_CODES.fullmatch, counts)) or _holds_lists(strays):
        return flags_column(name, [None if cell is None else set(_LISTED.split(cell)) - {""} for cell in cells])
    if not strays:
        if len(counts) <= 5 and all(value == round(value) for value in numbers.values()):
            notes.append(
                f"The column {name} holds only {some_of(sorted(counts))}. If they are classes, write them as words."
            )
        return number_column(name, np.array([np.nan if cell is None else numbers[cell] for cell in cells]))
    if 2 * sum(counts[cell] for cell in strays) < counts.total():
        raise InputError(
            f"{table.path}: the column {name} holds numbers, but also {strays[0]!r}. Correct that cell, or empty it."
        )
    # The commonest spelling stands for those that differ only in letter case, spaces, encoding or a full stop.
    spelling = {plain[cell]: cell for cell, _ in reversed(counts.most_common())}
    if len(spelling) > min(_MOST_CLASSES, max(counts.total() / 2, 10)):
        notes.append(f"The column {name} has {len(spelling):,} different texts, so it was passed over as no label.")
        return None
    if merged := [cell for cell in counts if spelling[plain[cell]] != cell]:
        notes.append(f"In the column {name}, {merged[0]!r} was read as {spelling[plain[merged[0]]]!r}.")
    return choice_column(name, [None if cell is None else spelling[plain[cell]] for cell in cells])


def _holds_lists(texts: Collection[str]) -> bool:
    """Whether some cells name several classes, as `AF;LBBB` does beside `AF`. Free text has too many parts."""
    parts = {part for text in texts if _LISTED.search(text) for part in _LISTED.split(text)}
    return (
        not parts.isdisjoint(texts)
        and len(parts.union(text for text in texts if not _LISTED.search(text))) <= _MOST_CLASSES
    )
