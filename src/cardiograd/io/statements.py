"""The 71 statements of PTB-XL, from `data/statements.yaml`."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from cardiograd.io.packed import packed_table


class Statement(NamedTuple):
    """`kinds` are any of diagnostic, form and rhythm. Only a diagnostic statement has a subclass and a superclass."""

    words: str
    kinds: list[str]
    subclass: str | None = None
    superclass: str | None = None


@cache
def statements() -> dict[str, Statement]:
    """By code."""
    return {code: Statement(*fields) for code, fields in packed_table("statements.yaml").items()}


def families(level: str, codes: Iterable[str]) -> dict[str, list[str]]:
    """These codes by their `subclass` or `superclass`."""
    grouped: dict[str, list[str]] = {}
    for code in codes:
        if code in statements() and (family := getattr(statements()[code], level)):
            grouped.setdefault(family, []).append(code)
    return grouped
