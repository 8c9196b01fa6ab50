"""Storing records in shards, several shards at a time."""

import math
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from cardiograd.errors import InputError, OutputError, first_line
from cardiograd.io.corpus.reader import broken_shards
from cardiograd.io.corpus.shards import LEAD_SEPARATOR, Listed, ShardWriter, listed_records, opened_listing, shard_file
from cardiograd.io.corpus.sources import ArraySource, FileSource, SourceOptions
from cardiograd.io.discovery import with_members
from cardiograd.io.formats.npy import records_array
from cardiograd.io.writing import write_files

Source = FileSource | ArraySource
_SHARD_BYTES = 128 << 20
_SHARD_RECORDS = 1000
_ARRAY_RECORDS = 50_000
# Starting processes costs more than reading this many files.
_FEW_FILES = 16


@dataclass
class Stored:
    """`records` are in the order of their sources, and `fresh` of them were written by this run."""

    records: list[Listed]
    fresh: int
    errors: list[str]
    superseded: list[int]


def sources_of(records: Mapping[str, Path]) -> list[Source]:
    """An array's records are named by their index, after the array's own name unless it is the only source."""
    sources: list[Source] = []
    for name, path in records.items():
        array = None
        # A bad file is reported when it is read as one record.
        with suppress(OSError, InputError):
            array = records_array(path)
        if array is None:
            sources += [FileSource(*own) for own in with_members({name: path}).items()]
            continue
        step, prefix = min(max(_SHARD_BYTES // array[0].nbytes, 1), _ARRAY_RECORDS), f"{name}/" * (len(records) > 1)
        sources += [ArraySource(prefix, path, at, min(at + step, len(array))) for at in range(0, len(array), step)]
    return sources


def store_records(
    sources: Sequence[Source],
    folder: Path,
    database: str,
    options: SourceOptions,
    workers: int,
    progress: Callable[[int, Sequence[str]], None],
) -> Stored:
    """Store what the folder lacks, or holds from files that have changed since.

    Args:
        progress: Called with the number of records just dealt with, and the errors among them.
    """
    held, by_shard = _held(folder, database)

    def is_held(source: Source) -> bool:
        names = source.names
        with suppress(OSError, InputError):
            return all(name in held for name in names) and all(
                source.is_current(held[name], options) for name in {names[0], names[-1]}
            )
        return False

    todo = [source for source in sources if not is_held(source)]
    stale = {name for source in todo for name in source.names}
    progress(sum(len(source.names) for source in sources) - len(stale), [])
    jobs = [
        (folder, shard, database, own, options)
        for shard, own in enumerate(_shares(todo, workers), max(by_shard, default=-1) + 1)
    ]
    fresh: dict[str, Listed] = {}
    errors: list[str] = []
    for listed, failed in _run(jobs, workers if len(todo) > _FEW_FILES else 1):
        fresh |= {record.name: record for record in listed}
        errors += failed
        progress(len(listed) + len(failed), failed)
    current = {name: record for name, record in held.items() if name not in stale} | fresh
    records = [current[name] for source in sources for name in source.names if name in current]
    superseded = [
        shard
        for shard, names in by_shard.items()
        if all(name in current and current[name].shard != shard for name in names)
    ]
    return Stored(records, len(fresh), errors, superseded)


def remove_shards(folder: Path, shards: Sequence[int]) -> None:
    names = [shard_file(folder, shard, ending).name for shard in shards for ending in ("json", "signals", "marks")]
    write_files(folder, {}, remove=names)


def _held(folder: Path, database: str) -> tuple[dict[str, Listed], dict[int, list[str]]]:
    """The newest whole copy of each record, and the names in each shard."""
    held: dict[str, Listed] = {}
    by_shard: dict[int, list[str]] = {}
    for path in sorted(folder.glob("shard-*.json"), key=lambda path: (len(path.name), path.name)):
        with opened_listing(path) as listing:
            theirs, records = listing["database"], listed_records(listing)
            by_shard[records[0].shard] = [record.name for record in records]
        if theirs != database:
            raise OutputError(f"{folder}: already holds the corpus {theirs}. Choose another folder.")
        last = records[-1]
        fields = {key: np.array([value]) for key, value in last._asdict().items() if isinstance(value, int)}
        if not broken_shards(folder, fields, np.array([last.leads.count(LEAD_SEPARATOR) + 1])):
            held |= {record.name: record for record in records}
    return held, by_shard


def _shares(sources: Sequence[Source], workers: int) -> Iterator[Sequence[Source]]:
    """The sources of each shard. Small ones keep all workers busy to the end."""
    yield from ([source] for source in sources if isinstance(source, ArraySource))
    files = [source for source in sources if isinstance(source, FileSource)]
    size = _SHARD_RECORDS if len(files) <= _FEW_FILES else min(math.ceil(len(files) / 4 / workers), _SHARD_RECORDS)
    yield from (files[start : start + size] for start in range(0, len(files), size))


_Job = tuple[Path, int, str, Sequence[Source], SourceOptions]


def _run(jobs: Sequence[_Job], workers: int) -> Iterator[tuple[list[Listed], list[str]]]:
    if workers <= 1:
        yield from (_write_shard(*job) for job in jobs)
        return
    pool = ProcessPoolExecutor(min(workers, len(jobs)), initializer=_start_worker)
    try:
        yield from (future.result() for future in as_completed([pool.submit(_write_shard, *job) for job in jobs]))
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    torch.set_num_threads(1)
    # The shard at hand is finished, and the main process says that it was interrupted.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _write_shard(
    folder: Path, number: int, database: str, sources: Sequence[Source], options: SourceOptions
) -> tuple[list[Listed], list[str]]:
    shard, errors = ShardWriter(folder, number), []
    for source in sources:
        try:
            source.store(shard, options)
        except InputError as error:
            errors.append(str(error))
        except (OSError, MemoryError) as error:
            errors.append(f"{source.path}: cannot be read ({first_line(error)}). Check the file and free memory.")
    shard.close(database)
    return shard.listed, errors
