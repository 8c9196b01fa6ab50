"""The C allocator, set for many short-lived tensors."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def keep_freed_memory() -> None:
    """By default glibc hands each large block back, and the next tensor pays a page fault for every page."""
    _set(_MMAP_THRESHOLD, 32 << 20)
    _set(_TRIM_THRESHOLD, 128 << 20)


def share_one_heap() -> None:
    """Threads that take turns then use the same memory. Those that run together wait for it a little."""
    _set(_ARENA_MAX, 1)


def _set(option: int, value: int) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(option, value)
