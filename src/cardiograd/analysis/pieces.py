"""Records of one shape as batches on the device, and long ones a piece at a time."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from cardiograd.dsp.resample import nearby_rate
from cardiograd.ecg import Beats
from cardiograd.models.beat_features import FS
from cardiograd.record import AnyRecord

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
    raw = Fraction(fs / nearby_rate(fs, FS)).limit_denominator(512) * _UNIT
    size, margin = (raw.numerator * -(-n // raw.denominator) for n in (units or PIECE_UNITS, _MARGIN_UNITS))
    start = 0
    while start < length:
        stop = length if length - start <= size + margin else start + size
        yield Piece(max(start - margin, 0), start, stop, min(stop + margin, length))
        start = stop


def on_device(parts: Sequence[Tensor], device: torch.device) -> Tensor:
    batch = torch.stack(list(parts)).detach()
    if device.type == "cuda" and batch.is_cpu:
        return batch.pin_memory().to(device, non_blocking=True)
    return batch.to(device)


def signals(records: Sequence[AnyRecord], first: int, last: int, device: torch.device) -> Tensor:
    return on_device([record.piece(first, last) for record in records], device)


def as_beats(rows: Sequence[NDArray[np.int64]], device: torch.device) -> Beats:
    samples = pad_sequence([torch.from_numpy(row) for row in rows], batch_first=True, padding_value=-1).to(device)
    return Beats(samples, samples >= 0)
