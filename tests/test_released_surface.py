"""A program written against release 9870036 still runs. Its list is a fixture, and is never remade."""

import ast
import dataclasses
import inspect
import pkgutil
from pathlib import Path

import pytest

from tests.test_public_surface import commands, config_keys

RELEASED = (Path(__file__).parent / "fixtures/1/public_surface.txt").read_text().splitlines()
NAMES = [line for line in RELEASED if line.startswith("cardiograd.")]
# A threshold belongs to its network, and the shipped network is a new one.
NEW_DEFAULTS = {("cardiograd.ecg.LearnedGate", "threshold")}


def released_parameters(text):
    """(name, is keyword only, default as text or None), from a signature as the list prints it."""
    own = ast.parse(f"def f({text.replace('<factory>', 'FACTORY')}: pass").body[0].args
    defaults = [None] * (len(own.args) - len(own.defaults)) + own.defaults
    groups = [(own.args, defaults, False), (own.kwonlyargs, own.kw_defaults, True)]
    return [
        (name.arg, is_keyword, default and ast.unparse(default).replace("FACTORY", "<factory>"))
        for names, values, is_keyword in groups
        for name, default in zip(names, values, strict=True)
    ]


def breaks(path, text, function):
    released = released_parameters(text)
    now = {name: own for name, own in inspect.signature(function).parameters.items() if name != "self"}
    positional = [name for name, own in now.items() if own.kind == own.POSITIONAL_OR_KEYWORD]
    for place, (name, is_keyword, default) in enumerate(released):
        if name not in now or not (is_keyword or positional[place : place + 1] == [name]):
            yield f"{name} is gone or has moved"
        elif default is not None and repr(now[name].default) != default and (path, name) not in NEW_DEFAULTS:
            yield f"{name} has another default"
    for name in now.keys() - {name for name, *_ in released}:
        if now[name].default is now[name].empty and now[name].kind not in (
            inspect.Parameter.VAR_KEYWORD,
            inspect.Parameter.VAR_POSITIONAL,
        ):
            yield f"{name} is new and required"


def broken(line):
    path, _, text = line.partition("(")
    parent, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(parent)
    if not text:
        fields = [own.name for own in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
        return [] if hasattr(owner, name) or name in fields else ["is gone"]
    return list(breaks(path, text, getattr(owner, name))) if hasattr(owner, name) else ["is gone"]


def test_every_released_name_takes_its_released_arguments():
    assert len(NAMES) > 200
    assert {line: why for line in NAMES if (why := broken(line))} == {}


def test_every_released_flag_and_key_is_taken():
    assert set(RELEASED) - set(NAMES) - {*commands(), *config_keys()} == set()


@pytest.mark.parametrize(
    "now", [lambda fs, x, k=1: 0, lambda x, fs, k=2: 0, lambda x, fs, *, k=1: 0, lambda x, fs, k=1, *, new: 0]
)
def test_a_break_is_seen(now):
    assert list(breaks("f", "x, fs, k=1)", now))
    assert not list(breaks("f", "x, fs, k=1)", lambda x, fs, k=1, new=None: 0))
