"""Writing a corpus, one record at a time."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import OutputError
from cardiograd.io.annotations import read_marks
from cardiograd.io.corpus import FORMAT_VERSION, INDEX, MARK, SAMPLE, Entry, is_whole, read_listing
from cardiograd.io.discovery import fingerprint, source_files
from cardiograd.io.reader import read
from cardiograd.io.record_labels import from_comments
from cardiograd.io.writing import json_bytes, write_files, writing_to
from cardiograd.record import Record

_SHARD_BYTES = 128 << 20
_SHARD_RECORDS = 1000


class CorpusWriter:
    """Appends records to shards. A shard counts once its list is written, so a killed run loses one at most."""

    def __init__(self, folder: Path, database: str, annotator: str) -> None:
        self.folder, self.database, self.annotator = folder, database, annotator
        self.entries: dict[str, Entry] = {}
        self._open: list[Entry] = []
        self._shard = 0
        for path in sorted(folder.glob("shard-*.json")):
            theirs, entries = read_listing(path)
            if theirs != database:
                raise OutputError(f"{folder}: already holds the corpus {theirs}. Choose another folder.")
            self.entries |= {entry.name: entry for entry in entries if is_whole(folder, entry)}
            self._shard = int(path.stem.removeprefix("shard-")) + 1

    def add(self, name: str, path: Path) -> bool:
        """Store a record, unless it is there and its files have not changed. Says whether it stored it."""
        if name in self.entries and self.entries[name].source == self._fingerprint(path, self.entries[name].leads):
            return False
        self.entries.pop(name, None)
        record = read(path)
        marks, rhythms = self._marks(path, record)
        last = self._open[-1] if self._open else None
        entry = Entry(
            name=name,
            fs=record.fs,
            leads=list(record.leads),
            length=record.signal.shape[-1],
            calibrated=record.calibrated,
            comments=list(record.comments),
            rhythms=rhythms,
            source=self._fingerprint(path, record.leads),
            shard=f"shard-{self._shard:05}",
            signal_offset=last.signal_offset + len(last.leads) * last.length if last else 0,
            mark_offset=last.mark_offset + last.mark_count if last else 0,
            mark_count=len(marks),
        )
        with writing_to(self.folder):
            for kind, values in (("signals", record.signal.numpy().astype(SAMPLE, copy=False)), ("marks", marks)):
                with (self.folder / f"{entry.shard}.{kind}").open("ab" if last else "wb") as file:
                    file.write(values.data)
        self._open.append(entry)
        self.entries[name] = entry
        filled = (entry.signal_offset + record.signal.numel()) * SAMPLE.itemsize
        if filled >= _SHARD_BYTES or len(self._open) >= _SHARD_RECORDS:
            self.close_shard()
        return True

    def close_shard(self) -> None:
        if self._open:
            self._write_listing(f"{self._open[0].shard}.json", self._open)
            self._open, self._shard = [], self._shard + 1

    def finish(self, names: Iterable[str], described: Mapping[str, dict[str, Any]]) -> None:
        """Write the index, which makes the corpus usable. `described` has labels, patients and folds by record."""
        self.close_shard()
        entries = (self.entries[name] for name in names)
        self._write_listing(
            INDEX,
            [replace(e, **described.get(Path(e.name).name) or from_comments(e.name, e.comments)) for e in entries],
        )

    def _write_listing(self, file: str, entries: list[Entry]) -> None:
        listing = {"format_version": FORMAT_VERSION, "database": self.database, "records": list(map(asdict, entries))}
        write_files(self.folder, {file: json_bytes(listing)})

    def _annotation_files(self, path: Path, leads: Iterable[str]) -> dict[int, Path]:
        """By lead: one file for all (-1), or else one named after each lead, as in LUDB."""
        if (shared := path.with_suffix(f".{self.annotator}")).is_file():
            return {-1: shared}
        own = {i: path.with_suffix(f".{lead.lower()}") for i, lead in enumerate(leads) if re.fullmatch(r"\w+", lead)}
        return {i: file for i, file in own.items() if file.is_file()}

    def _marks(self, path: Path, record: Record) -> tuple[NDArray[np.void], list[tuple[int, str]]]:
        rows, rhythms = [], []
        for lead, file in self._annotation_files(path, record.leads).items():
            for sample, symbol, note in zip(*read_marks(file, record.fs), strict=True):
                rows.append((sample, lead, symbol.encode()))
                if symbol == "+":
                    rhythms.append((int(sample), note))
        return np.array(rows, MARK), rhythms

    def _fingerprint(self, path: Path, leads: Iterable[str]) -> list[int]:
        return fingerprint([*source_files(path), *self._annotation_files(path, leads).values()])
