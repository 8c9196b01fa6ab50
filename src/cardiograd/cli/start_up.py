"""Importing torch and the analyses quickly."""

import gc
import sys
from importlib import import_module


def load_library() -> None:
    """Imports make objects that live to the end. Searching them for garbage costs over a second."""
    if "torch" in sys.modules:
        return
    gc.disable()
    try:
        import_module("cardiograd.analysis")
    finally:
        gc.freeze()
        gc.enable()
