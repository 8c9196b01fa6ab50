"""Objects from the parts of a config that name a `_target_`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from hydra.errors import HydraException
from hydra.utils import get_object, instantiate

from cardiograd.errors import CardiogradError, ConfigError, first_line


def built(key: str, node: Any, offered: Mapping[str, Any] | None = None, partial: bool = False) -> Any:
    """`node` with each `_target_` in it called. Of `offered`, its own target gets what it takes and `node` lacks."""
    if isinstance(node, list):
        return [built(key, item, offered, partial) for item in node]
    if not isinstance(node, Mapping):
        return node
    if "_target_" in node:
        taken = arguments_of(target_of(key, node))
        node = {
            **{name: value for name, value in (offered or {}).items() if name in taken},
            **node,
            "_partial_": partial or node.get("_partial_", False),
        }
    try:
        return instantiate(node, _convert_="all")
    except HydraException as error:
        if isinstance(error.__cause__, CardiogradError):
            raise error.__cause__ from None
        raise ConfigError(f"Cannot build {key} ({first_line(error.__cause__ or error)}). Check its keys.") from error


def target_of(key: str, node: Any) -> Callable[..., Any]:
    if not isinstance(node, Mapping) or not node.get("_target_"):
        raise ConfigError(f"{key} has no _target_. Name a class or function, as in {key}._target_=my_package.Mine.")
    try:
        return get_object(node["_target_"])
    except Exception as error:  # importing a user's module may raise anything
        raise ConfigError(
            f"Cannot import {node['_target_']} for {key} ({first_line(error.__cause__ or error)}). "
            "Install it or add it to PYTHONPATH."
        ) from error


def arguments_of(target: Callable[..., Any]) -> set[str]:
    """The names that it takes; of a class, also those that it hands on to its bases."""
    names: set[str] = set()
    for function in (
        [vars(c)["__init__"] for c in target.__mro__ if "__init__" in vars(c)] if isinstance(target, type) else [target]
    ):
        parameters = inspect.signature(function).parameters.values()
        names |= {p.name for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
        if all(p.kind != p.VAR_KEYWORD for p in parameters):
            break
    return names - {"self"}
