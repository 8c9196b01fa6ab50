"""Importing torch and the analyses quickly."""

import gc
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module


def load_library() -> None:
    """Imports make objects that live to the end. Searching them for garbage costs over a second."""
    if "torch" in sys.modules:
        return
    with _never_collected():
        import_module("cardiograd.analysis")


def kept_to_the_end() -> AbstractContextManager[None]:
    """For more such objects. A program that imported torch itself before it called us keeps its collector."""
    return _never_collected() if gc.get_freeze_count() else nullcontext()


@contextmanager
def _never_collected() -> Iterator[None]:
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
