"""Prepared corpora: records in memory-mapped shards. docs/formats.md describes the files."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError, first_line

FORMAT_VERSION = 1
INDEX = "index.json"
SAMPLE = np.dtype("<f4")
# `lead` is -1 for a mark that holds for all leads.
MARK = np.dtype([("sample", "<i8"), ("lead", "<i2"), ("symbol", "S1")])


@dataclass(frozen=True)
class Entry:
    """A record in a corpus. The offsets count items in its shard's two files.

    Attributes:
        source: Size and modification time of the files it came from.
        rhythms: Sample and text of each rhythm annotation.
        labels: Of the whole record.
    """

    name: str
    fs: float
    leads: list[str]
    length: int
    calibrated: bool
    comments: list[str]
    rhythms: list[tuple[int, str]]
    source: list[int]
    shard: str
    signal_offset: int
    mark_offset: int
    mark_count: int
    labels: list[str] = field(default_factory=list)
    patient: str | None = None
    fold: int | None = None


class Corpus:
    """Read access to a folder from `cardiograd prepare`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not (folder / INDEX).is_file():
            raise InputError(f"{folder}: is no finished corpus. Run `cardiograd prepare DATABASE_DIR --out {folder}`.")
        self.database, entries = read_listing(folder / INDEX)
        self.entries = {entry.name: entry for entry in entries}
        if damaged := next((entry for entry in entries if not is_whole(folder, entry)), None):
            raise InputError(f"{folder}: {damaged.shard} is missing or truncated. Run `cardiograd prepare` again.")
        self._maps: dict[str, NDArray[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # A pickled map would carry its whole file to each worker.
        return {**vars(self), "_maps": {}}

    def signal(self, entry: Entry) -> NDArray[np.float32]:
        """(lead, time), in mV: a view of the file."""
        flat = self._map(f"{entry.shard}.signals", SAMPLE)[entry.signal_offset :]
        return flat[: len(entry.leads) * entry.length].reshape(len(entry.leads), entry.length)

    def marks(self, entry: Entry) -> NDArray[np.void]:
        if not entry.mark_count:
            return np.empty(0, MARK)
        return self._map(f"{entry.shard}.marks", MARK)[entry.mark_offset :][: entry.mark_count]

    def _map(self, name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
        if name not in self._maps:
            self._maps[name] = np.asarray(np.memmap(self.folder / name, dtype, "r"))
        return self._maps[name]


def read_listing(path: Path) -> tuple[str, list[Entry]]:
    """The database's name and the entries of an index, or of one shard's list."""
    try:
        listing = json.loads(path.read_bytes())
        if listing["format_version"] <= FORMAT_VERSION:
            return listing["database"], [Entry(**entry) for entry in listing["records"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: is damaged ({first_line(error)}). Delete it and run `cardiograd prepare`."
        ) from error
    raise InputError(f"{path}: has format {listing['format_version']}, from a newer release. Upgrade cardiograd.")


def is_whole(folder: Path, entry: Entry) -> bool:
    needed = {
        "signals": (entry.signal_offset + len(entry.leads) * entry.length) * SAMPLE.itemsize,
        "marks": (entry.mark_offset + entry.mark_count) * MARK.itemsize,
    }
    files = {folder / f"{entry.shard}.{kind}": size for kind, size in needed.items()}
    return all(file.is_file() and file.stat().st_size >= size for file, size in files.items())
