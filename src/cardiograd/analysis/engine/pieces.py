"""A long record is analysed a piece at a time."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from cardiograd.dsp.resample import nearby_rate
from cardiograd.models.beat_features import FS

# In samples at the networks' rate: the hop of the classifier's windows, and whole groups of the detector's frames.
# Pieces start on multiples of it, so that both see what they would see in the whole record.
_UNIT = 6720
PIECE_UNITS, _MARGIN_UNITS = 34, 2


class Piece(NamedTuple):
    """It is read from `first` up to `last`, and answers for the samples from `start` up to `stop`."""

    first: int
    start: int
    stop: int
    last: int


def pieces(length: int, fs: float, units: int | None = None) -> Iterator[Piece]:
    raw = _unit_at(fs)
    size, margin = (raw.numerator * -(-n // raw.denominator) for n in (units or PIECE_UNITS, _MARGIN_UNITS))
    start = 0
    while start < length:
        stop = length if length - start <= size + margin else start + size
        yield Piece(max(start - margin, 0), start, stop, min(stop + margin, length))
        start = stop


@lru_cache
def _unit_at(fs: float) -> Fraction:
    return Fraction(fs / nearby_rate(fs, FS)).limit_denominator(512) * _UNIT
