"""From files to analyses: reading ahead, grouping by shape, and keeping one record's trouble to itself."""

import logging
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from cardiograd.analysis.config import AnalysisConfig
from cardiograd.analysis.pipeline import Analyzer, batch_key
from cardiograd.analysis.record_result import Analysis
from cardiograd.errors import ConfigError, InputError, first_line
from cardiograd.io.reader import Opened, open_file

_BATCH_SAMPLES = {"cpu": 1 << 21, "cuda": 1 << 25}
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

    def run(batch: list[Opened]) -> Iterator[Analysis | Failure]:
        nonlocal budget
        try:
            results: Iterable[Analysis | Failure] = analyzer(batch)
        except ConfigError:
            raise
        except Exception as error:  # halving finds the record at fault, or a batch that fits
            if _is_out_of_memory(error) and len(batch) > 1:
                budget = min(budget, max(_samples(batch) // 2, 1))
            half = len(batch) // 2
            results = (
                (r for part in (batch[:half], batch[half:]) for r in run(part))
                if half
                else [_failure(batch[0].name, records[batch[0].name], error)]
            )
        yield from results

    waiting: dict[Hashable, list[Opened]] = {}
    for opened in _read_ahead(records, config):
        if isinstance(opened, Failure):
            yield opened
            continue
        own = waiting.setdefault(key := batch_key(opened), [])
        own.append(opened)
        if _samples(own) + _samples([opened]) > budget:
            yield from run(waiting.pop(key))
        elif sum(map(_samples, waiting.values())) > _WAITING * budget:
            yield from run(waiting.pop(next(iter(waiting))))
    for batch in waiting.values():
        yield from run(batch)


def _samples(batch: list[Opened]) -> int:
    """Each counts as a short strip at least, which bounds a batch of lists or of tiny records."""
    record = batch[0].record
    return len(batch) * max(record.length * len(record.leads) if record else 0, 10_000)


def _read_ahead(records: Mapping[str, Path], config: AnalysisConfig) -> Iterator[Opened | Failure]:
    def read(name: str, path: Path) -> Opened | Failure:
        options = config.input
        try:
            return replace(open_file(path, options.fs, options.units, options.kind, options.annotator), name=name)
        except ConfigError:
            raise
        except Exception as error:
            return _failure(name, path, error)

    if not config.workers:
        yield from (read(*item) for item in records.items())
        return
    ahead: deque[Future[Opened | Failure]] = deque()
    with ThreadPoolExecutor(config.workers) as pool:
        for item in records.items():
            ahead.append(pool.submit(read, *item))
            if len(ahead) > 2 * config.workers:
                yield ahead.popleft().result()
        yield from (future.result() for future in ahead)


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
