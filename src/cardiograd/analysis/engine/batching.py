"""Which files share a batch."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from cardiograd.io.reader import Opened

# Filters reach a second or so past the end of a record, which a shorter one cannot fill as it would alone.
SHORTEST_PADDED_S = 4.0
# How many batches' worth may wait for others of their kind.
_WAITING = 4
# A batch may be this many times its records, or have this many samples of padding.
_MOST_GROWTH, _FREE_SAMPLES = 1.5, 1 << 19
# Each counts as a short strip at least, which bounds a batch of tiny records.
_FEWEST_SAMPLES, _SAMPLES_PER_BEAT = 10_000, 100


def batches(files: Iterable[Opened], budget: Callable[[], int]) -> Iterator[list[Opened]]:
    """In the order in which they fill."""
    waiting: dict[Hashable, list[Opened]] = {}
    held: dict[Hashable, int] = {}
    for opened in files:
        key, size = _key(opened), _size(opened)
        waiting.setdefault(key, []).append(opened)
        held[key] = held.get(key, 0) + size
        is_full = held[key] + size > budget()
        if is_full or sum(held.values()) > _WAITING * budget():
            del held[key := key if is_full else next(iter(waiting))]
            yield from _of_like_length(waiting.pop(key), budget())
    while waiting:
        yield from _of_like_length(waiting.pop(next(iter(waiting))), budget())


def even_budget(budget: int, like: Opened, count: int, lanes: int) -> int:
    """The budget that gives each of the lanes as many of `count` such files."""
    rounds = math.ceil(count / max(budget // _size(like), 1) / lanes)
    return min(math.ceil(count / rounds / lanes) * _size(like), budget)


def samples_of(files: Sequence[Opened]) -> int:
    """With their padding."""
    return len(files) * max(map(_size, files))


def _key(opened: Opened) -> Hashable:
    record = opened.record
    if record is None:
        return None
    return record.fs, record.leads, record.length if record.duration_s < SHORTEST_PADDED_S else None


def _size(opened: Opened) -> int:
    if opened.record is not None:
        return max(opened.record.length * len(opened.record.leads), _FEWEST_SAMPLES)
    return max(len(opened.beats.time_s) * _SAMPLES_PER_BEAT if opened.beats else 0, _FEWEST_SAMPLES)


def _of_like_length(files: list[Opened], budget: int) -> Iterator[list[Opened]]:
    batch: list[Opened] = []
    real = 0
    for opened in sorted(files, key=_size, reverse=True):
        real += _size(opened)
        if batch and (len(batch) + 1) * _size(batch[0]) > min(budget, max(_MOST_GROWTH * real, real + _FREE_SAMPLES)):
            yield batch
            batch, real = [], _size(opened)
        batch.append(opened)
    yield batch
