"""Work that goes on in threads while its results are used."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import torch

Item = TypeVar("Item")
Result = TypeVar("Result")
_LOOK_EVERY_S = 0.2


def ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, meanwhile: Callable[[], None] | None = None
) -> Iterator[Result]:
    """`map` in threads, which run only a little ahead of the consumer, so that memory is bounded.

    They share torch's cores among them. `meanwhile` is called now and then while the consumer has to wait.
    """
    if not threads:
        yield from map(function, items)
        return
    started: deque[Future[Result]] = deque()

    def oldest() -> Result:
        while meanwhile and not wait([started[0]], _LOOK_EVERY_S).done:
            meanwhile()
        return started.popleft().result()

    cores = torch.get_num_threads()
    pool = ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(max(cores // threads, 1),))
    try:
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > threads:
                yield oldest()
        while started:
            yield oldest()
    finally:
        # A thread's setting is also what new threads start with.
        torch.set_num_threads(cores)
        pool.shutdown(wait=False, cancel_futures=True)


def prefetched(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, each made in a thread while the one before is used."""
    source, pool = iter(items), ThreadPoolExecutor(1)

    def take() -> list[Item]:
        return next(([item] for item in source), [])

    try:
        coming = pool.submit(take)
        while taken := coming.result():
            coming = pool.submit(take)
            yield taken.pop()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
