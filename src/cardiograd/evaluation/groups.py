"""A table of features and labels as two groups of rows."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import ConfigError, InputError, require_choice
from cardiograd.evaluation.cross_validation import Flags
from cardiograd.evaluation.roc import Floats
from cardiograd.fit.discriminants import METHODS
from cardiograd.io.labels import NUMBERED, PATIENT, PATIENT_COLUMN, plain_label, two_classes
from cardiograd.io.tables.table import TextTable, read_table

FEWEST_PER_CLASS = 3
_IDENTIFIER = re.compile(
    rf"({PATIENT}|record|recording|registro|file|case|study|row){NUMBERED}"
    r"|(.*[ _.-])?id|id[ _.-].*|pid|mrn|name|index|no\.?|nr\.?|#|format_version|unnamed.*",
    re.IGNORECASE,
)


@dataclass
class CohortConfig:
    """The schema of `conf/cohort.yaml`."""

    labels: str | None
    id: str | None
    patient: str | None
    positive: list[str] | None
    features: list[str] | None
    discriminant: str
    max_features: int
    folds: int
    repeats: int
    seed: int

    def __post_init__(self) -> None:
        require_choice("discriminant", self.discriminant, METHODS)
        if self.folds < 2 or min(self.repeats, self.max_features) < 1:
            raise ConfigError("Give 2 or more folds, and 1 or more of repeats and max_features.")


@dataclass(frozen=True, eq=False)
class Groups:
    """The labelled rows. `classes` names the negative and the positive one; `passed_over` says why, by column."""

    label: str
    classes: list[str]
    positive: Flags
    patients: NDArray[np.str_]
    features: dict[str, Floats]
    passed_over: dict[str, str]
    warnings: list[str]


def read_groups(path: Path, label: str, config: CohortConfig) -> Groups:
    table, warnings = read_table(path), []
    source = read_table(Path(config.labels)) if config.labels else table
    label = source.find(label)
    about = source.columns if source is table else _joined(table, source, config.id, label)
    values, classes = two_classes(about[label], f"{source.path}: the column {label}", config.positive)
    rows, positive = np.isfinite(values), values[np.isfinite(values)] == 1
    if not rows.all():
        warnings.append(f"{(~rows).sum()} of {len(rows)} rows have no label, and were left out.")
    if (fewest := min(positive.sum(), (~positive).sum())) < FEWEST_PER_CLASS:
        raise InputError(
            f"{path}: one class has only {fewest} rows, which is too few. Give {FEWEST_PER_CLASS} or more of each."
        )

    columns = {**about, **table.columns}
    own_ids = [
        table.find(name)
        for name in (config.id, config.patient)
        if name and name.casefold() in map(str.casefold, table.columns)
    ]
    identifiers = [
        name for name in columns if name != label and (name in own_ids or _is_identifier(name, columns[name]))
    ]
    by_patient = next(
        (name for name in identifiers if PATIENT_COLUMN.fullmatch(name)), next(iter(own_ids + identifiers), None)
    )
    if config.patient:
        by_patient = TextTable(path, columns, ".").find(config.patient)
    cells = [plain_label(cell) for cell in columns[by_patient]] if by_patient else [""] * len(rows)
    patients = np.array([cell or f"row {index}" for index, cell in enumerate(cells)])[rows]
    if both := sorted(set(patients[positive]) & set(patients[~positive])):
        warnings.append(f"The same {by_patient} stands in both groups: {', '.join(both[:10])}. Check the labels.")
    elif len(set(patients)) < len(patients):
        warnings.append(
            f"Some rows share a {by_patient}. Folds keep them together, but intervals and p values count rows."
        )

    features, passed_over = {}, {}
    for name in map(table.find, config.features) if config.features else table.columns:
        x, strays = table.numbers(name)[rows], table.strays(name)
        known = np.isfinite(x)
        if name == label and source is table:
            continue
        if name in identifiers and not config.features:
            passed_over[name] = "an identifier"
        elif len(strays) > known.sum():
            passed_over[name] = "text"
        elif min(known[positive].sum(), known[~positive].sum()) < FEWEST_PER_CLASS:
            passed_over[name] = "too few values"
        elif np.ptp(x[known]) == 0:
            passed_over[name] = "constant"
        else:
            features[name] = x
            warnings += [
                f"{len(strays)} cells of {name}, such as {cell[:20]!r}, are no numbers and count as missing."
                for cell in strays[:1]
            ]
    if not features:
        raise InputError(
            f"{path}: has no column of numbers that varies, with {FEWEST_PER_CLASS} values in each class. Add one."
        )
    return Groups(label, classes, positive, patients, features, passed_over, warnings)


def _is_identifier(name: str, cells: list[str]) -> bool:
    counts_rows = any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))
    return _IDENTIFIER.fullmatch(name) is not None or (counts_rows and name.isdecimal())


def _joined(table: TextTable, labels: TextTable, key: str | None, label: str) -> dict[str, list[str]]:
    """The columns of `labels`, in the order of the rows of `table`."""
    shared = [name for name in table.columns if name.casefold() in map(str.casefold, labels.columns)]
    key = key or next((name for name in shared if _IDENTIFIER.fullmatch(name)), None)
    ours, theirs = (own.columns[own.find(key)] if key else next(iter(own.columns.values())) for own in (table, labels))
    rows: dict[str, int] = {}
    for index, cell in enumerate(map(plain_label, theirs)):
        if labels.columns[label][rows.setdefault(cell, index)] != labels.columns[label][index]:
            raise InputError(f"{labels.path}: gives {cell} two different labels. Keep one.")
    found = [rows.get(plain_label(cell)) for cell in ours]
    if not any(index is not None for index in found):
        raise InputError(f"{labels.path}: names none of the rows of {table.path.name}. Set id= to a column of both.")
    return {name: ["" if index is None else cells[index] for index in found] for name, cells in labels.columns.items()}
