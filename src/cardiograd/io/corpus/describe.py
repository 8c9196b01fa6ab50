"""The index of stored records, with their labels, patients and folds from wherever those are given."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError, some_of
from cardiograd.io.corpus.description import NONE, Description
from cardiograd.io.corpus.folds import dealt_folds, hashed_folds
from cardiograd.io.corpus.index import INDEX, Index, build_index, read_index
from cardiograd.io.corpus.known_labels import from_comments, from_ptb_xl, ptb_xl_table
from cardiograd.io.corpus.shards import Listed
from cardiograd.io.splits import patient_of


def describe(
    records: Sequence[Listed], database: str, source: Path, folder: Path, table: Description | None, seed: int
) -> tuple[Index, list[str]]:
    """The index, and what the user should be told. What a user's table says comes before the database's own."""
    names, ptb_xl = [record.name for record in records], ptb_xl_table(source)
    known = (ptb_xl and from_ptb_xl(ptb_xl, names)) or from_comments([record.comments for record in records])
    described = known if table is None else _joined(table, known)
    if described.folds is not None:
        origin = "given"
    elif table is None:
        described.folds, origin = hashed_folds(names), "hashed"
    else:
        origin = f"dealt with seed {seed}"
        described.folds = _dealt(described, names, database, seed, _earlier_folds(folder, names, origin))
    if described.sides is not None and not (described.sides == 1).any():
        training = np.flatnonzero(described.sides == 0)
        if len(training):
            folds = _dealt(described.take(training), [names[row] for row in training], database, seed, None)
            described.sides[training[folds == 10]] = 1
            described.notes.append("The split has no validation records, so a tenth of its training patients validate.")
    placed = described.folds if described.sides is None else described.sides
    if left_out := [names[row] for row in np.flatnonzero(placed == NONE)]:
        described.notes.append(
            f"{len(left_out):,} records have no fold or split, and are on no side: {some_of(left_out)}."
        )
    return build_index(database, records, described, origin), described.notes


def _joined(table: Description, known: Description) -> Description:
    taken = {column.name for column in table.columns}
    rest = [replace(c, default=c.default and not taken) for c in known.columns if c.name not in taken]
    folds = known.folds if table.folds is None else table.folds
    return Description(table.columns + rest, table.patients or known.patients, folds, table.sides, table.notes)


def _dealt(
    described: Description, names: Sequence[str], database: str, seed: int, kept: NDArray[np.int32] | None
) -> NDArray[np.int32]:
    numbers: dict[str, int] = {}
    stated = described.patients or [""] * len(names)
    keys = (patient or "\0" + patient_of(database, name) for patient, name in zip(stated, names, strict=True))
    patients = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    return dealt_folds(patients, described.columns, seed, kept)


def _earlier_folds(folder: Path, names: Sequence[str], origin: str) -> NDArray[np.int32] | None:
    """When records are added, a patient who has trained a model must not move to its test."""
    if (index := earlier_index(folder)) is None or index.folds != origin:
        return None
    folds = {index.names[row]: fold for row, fold in enumerate(index.records["fold"].tolist())}
    return np.array([folds.get(name, NONE) for name in names], np.int32)


def earlier_index(folder: Path) -> Index | None:
    """None if there is none, or a damaged one."""
    with suppress(InputError):
        return read_index(folder) if (folder / INDEX).is_file() else None
    return None
