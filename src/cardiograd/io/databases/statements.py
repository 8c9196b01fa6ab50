"""The 71 statements of PTB-XL."""

from collections.abc import Iterable
from functools import cache

from cardiograd.episodes import AF_STATEMENTS
from cardiograd.io.databases.vocabulary import Term, vocabulary

SINUS_STATEMENTS = ("SR", "SARRH", "SBRAD", "STACH")
_SINUS, _ATRIAL = {*SINUS_STATEMENTS}, {*AF_STATEMENTS, "SVTAC", "PSVT"}
# No statement on one side of a pair can be true of the same beats as one on the other.
_OPPOSED = (
    (_SINUS, _ATRIAL),
    ({"SBRAD"}, {"STACH"}),
    ({"AFIB"}, {"AFLT", "1AVB", "LPR", "PAC"}),
    ({"CRBBB"}, {"IRBBB", "CLBBB", "ILBBB", "IVCD"}),
    ({"CLBBB"}, {"IRBBB", "ILBBB", "IVCD"}),
    ({"LAFB"}, {"LPFB"}),
    ({"LVOLT"}, {"HVOLT"}),
)


@cache
def statements() -> dict[str, Term]:
    """By code. Their `kinds` are any of diagnostic, form and rhythm."""
    return {code: term for code, term in vocabulary().terms.items() if term.kinds}


def families(level: str, codes: Iterable[str]) -> dict[str, list[str]]:
    """These codes by their `subclass` or `superclass`."""
    grouped: dict[str, list[str]] = {}
    for code in codes:
        if code in statements() and (family := getattr(statements()[code], level)):
            grouped.setdefault(family, []).append(code)
    return grouped


def contradict(one: str, other: str) -> bool:
    """A normal ECG has no other diagnosis, and no rhythm but the sinus node's.

    >>> contradict("STACH", "AFIB"), contradict("NORM", "IMI"), contradict("NORM", "SBRAD")
    (True, True, False)
    """
    if one == other or not {one, other} <= statements().keys():
        return False
    if "NORM" in (one, other):
        (rest,) = {one, other} - {"NORM"}
        return rest in _ATRIAL or "diagnostic" in statements()[rest].kinds
    return any({one, other} & left and {one, other} & right for left, right in _OPPOSED)
