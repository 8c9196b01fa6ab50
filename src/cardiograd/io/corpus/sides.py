"""The records that a side of a split names, and the check that no patient is on two sides."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import ConfigError, some_of
from cardiograd.io.corpus.copies import NO_MARK, with_copies
from cardiograd.io.corpus.description import NONE, SIDES
from cardiograd.io.corpus.labelling.columns import Rows
from cardiograd.io.corpus.reader import Corpus
from cardiograd.io.databases.splits import is_split, patient_of, read_record_list, split_records


@dataclass(frozen=True, eq=False)
class Side:
    """Records of one corpus.

    Attributes:
        named: The patient of each record that a list names. The corpus need not have them all.
    """

    corpus: Corpus
    rows: Rows
    named: dict[str, str] = field(default_factory=dict)

    @property
    def absent(self) -> list[str]:
        return [name for name in self.named if name not in self.corpus.named_rows]

    def people(self) -> Iterable[tuple[str, str]]:
        """Record and patient."""
        corpus = self.corpus
        for row, patient in zip(self.rows.tolist(), corpus.records["patient"][self.rows].tolist(), strict=True):
            name = corpus.names[row]
            if patient != NONE or name not in self.named:
                yield name, corpus.own_patient(name) if patient == NONE else corpus.index.patients[patient]
        yield from self.named.items()


def side_of(corpus: Corpus, items: Sequence[str], test_fold: int | None = None) -> Side:
    """Each item is `all`, `split/train` or another side, `folds/1-8`, a list from `data/splits`, a text file of
    names, or a record's name."""
    chosen, named = np.zeros(len(corpus), bool), dict[str, str]()
    for item in items:
        if folds := re.fullmatch(r"folds/(\d+)(?:-(\d+))?", item):
            chosen |= (corpus.records["fold"] >= int(folds[1])) & (corpus.records["fold"] <= int(folds[2] or folds[1]))
        elif item.startswith("split/") and item.removeprefix("split/") in SIDES:
            chosen |= corpus.sides(test_fold) == SIDES.index(item.removeprefix("split/"))
        elif item == "all":
            chosen[:] = True
        elif item.endswith(".txt"):
            named |= read_record_list(Path(item), corpus.database)
        elif is_split(item):
            named |= {name: patient_of(item.partition("/")[0], name) for name in split_records(item)}
        else:
            named[item] = patient_of(corpus.database, item)
    chosen[[corpus.named_rows[name] for name in named if name in corpus.named_rows]] = True
    return Side(corpus, np.flatnonzero(chosen), named)


def require_apart(sides: Mapping[str, Sequence[Side]]) -> None:
    """A patient on two sides is an error, and so is one signal. Patients are those of one database."""

    def keys(side: Side) -> NDArray[np.int64]:
        # Numbers, since a million strings would take hundreds of megabytes.
        return np.fromiter((hash((side.corpus.database, patient)) for _, patient in side.people()), np.int64)

    def whose(parts: Sequence[Side], key: int) -> tuple[str, str, str]:
        people = ((side.corpus.database, *person) for side in parts for person in side.people())
        return next(person for person in people if hash((person[0], person[2])) == key)

    hashed = {name: np.concatenate([keys(side) for side in parts]) for name, parts in sides.items() if parts}
    for one, other in combinations(hashed, 2):
        if len(shared := hashed[one][np.isin(hashed[one], hashed[other])]):
            (database, first, patient), (_, second, _) = (whose(sides[name], shared[0]) for name in (one, other))
            raise ConfigError(
                f"Patient {patient} of {database} is in {one} "
                f"(record {first}) and in {other} (record {second}). Keep each patient on one side."
            )
    _require_no_copies({name: parts for name, parts in sides.items() if parts})


def _require_no_copies(sides: Mapping[str, Sequence[Side]]) -> None:
    def names(side: str, places: NDArray[np.intp]) -> str:
        records = [(own.corpus, row) for own in sides[side] for row in own.rows.tolist()]
        return some_of([records[place][0].names[records[place][1]] for place in places[:9].tolist()])

    marks = {name: np.concatenate([own.corpus.copy_marks(own.rows) for own in parts]) for name, parts in sides.items()}
    for one, other in combinations(marks, 2):
        shared, first, second = np.intersect1d(marks[one], marks[other], return_indices=True)
        if len(order := first.argsort()[shared[first.argsort()] != NO_MARK]):
            raise ConfigError(
                f"The {other} records {names(other, second[order])} are copies of the {one} records "
                f"{names(one, first[order])}. Keep the copies of a signal on one side, or take them out."
            )


def patient_numbers(corpus: Corpus, rows: Rows) -> NDArray[np.intp]:
    """From 0, and equal for the records of one patient, and for copies of one signal."""
    stated = corpus.records["patient"][rows]
    return with_copies(np.where(stated == NONE, -1 - rows, stated), corpus.copy_marks(rows))
