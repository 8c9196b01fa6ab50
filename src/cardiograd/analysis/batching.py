"""From files to analyses: reading ahead, grouping by shape, and keeping one record's trouble to itself."""

import logging
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import torch

from cardiograd.analysis.config import AnalysisConfig
from cardiograd.analysis.pipeline import Analyzer, batch_key
from cardiograd.analysis.record_result import Analysis
from cardiograd.errors import ConfigError, InputError, first_line
from cardiograd.io.reader import Opened, open_file

Item = TypeVar("Item")
Result = TypeVar("Result")
_BATCH_SAMPLES = {"cpu": 1 << 20, "cuda": 1 << 25}
# How many batches' worth may wait for others of their shape.
_WAITING = 4


@dataclass(frozen=True)
class Failure:
    name: str
    message: str


def analyses_of(records: Mapping[str, Path], config: AnalysisConfig) -> Iterator[Analysis | Failure]:
    """In the order in which their batches fill."""
    analyzer = Analyzer(config)
    budget = config.batch_samples or _BATCH_SAMPLES.get(analyzer.device.type, _BATCH_SAMPLES["cpu"])

    def run(batch: list[Opened] | Failure) -> Sequence[Analysis | Failure]:
        nonlocal budget
        if isinstance(batch, Failure):
            return [batch]
        try:
            return analyzer(batch)
        except ConfigError:
            raise
        except Exception as error:  # halving finds the record at fault, or a batch that fits
            if len(batch) == 1:
                return [_failure(batch[0].name, records[batch[0].name], error)]
            if _is_out_of_memory(error):
                budget = min(budget, max(_samples(batch) // 2, 1))
        return [*run(batch[: len(batch) // 2]), *run(batch[len(batch) // 2 :])]

    def read(item: tuple[str, Path]) -> Opened | Failure:
        (name, path), options = item, config.input
        try:
            return replace(open_file(path, options.fs, options.units, options.kind, options.annotator), name=name)
        except ConfigError:
            raise
        except Exception as error:
            return _failure(name, path, error)

    # On a CPU, batches side by side gain more than threads within each small operation do.
    threads = torch.get_num_threads()
    side_by_side = min(threads, config.workers, len(records)) if analyzer.device.type == "cpu" else 0
    side_by_side *= side_by_side > 1
    torch.set_num_threads(threads // max(side_by_side, 1))
    try:
        batches = _batches(_ahead(read, records.items(), config.workers), lambda: budget)
        for results in _ahead(run, batches, side_by_side):
            yield from results
    finally:
        torch.set_num_threads(threads)


def _batches(files: Iterable[Opened | Failure], budget: Callable[[], int]) -> Iterator[list[Opened] | Failure]:
    waiting: dict[Hashable, list[Opened]] = {}
    for opened in files:
        if isinstance(opened, Failure):
            yield opened
            continue
        own = waiting.setdefault(key := batch_key(opened), [])
        own.append(opened)
        if _samples(own) + _samples([opened]) > budget():
            yield waiting.pop(key)
        elif sum(map(_samples, waiting.values())) > _WAITING * budget():
            yield waiting.pop(next(iter(waiting)))
    yield from waiting.values()


def _samples(batch: list[Opened]) -> int:
    """Each counts as a short strip at least, which bounds a batch of lists or of tiny records."""
    record = batch[0].record
    return len(batch) * max(record.length * len(record.leads) if record else 0, 10_000)


def _ahead(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    """`map` in threads, which run only a little ahead of the consumer."""
    if not workers:
        yield from map(function, items)
        return
    started: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(torch.get_num_threads(),))
    try:
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > workers:
                yield started.popleft().result()
        yield from (future.result() for future in started)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError | torch.OutOfMemoryError) or "can't allocate memory" in str(error)


def _failure(name: str, path: Path, error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure(name, str(error))
    if _is_out_of_memory(error):
        return Failure(name, f"{path}: does not fit in memory. Free some, or choose fewer analyses.")
    logging.getLogger(__name__).debug("%s", path, exc_info=error)
    return Failure(
        name, f"{path}: met a fault in cardiograd ({type(error).__name__}: {first_line(error)}). Please report it."
    )
