"""An ECG recording in memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cardiograd.errors import InputError

MAX_LEADS = 256
CLASS_NAMES = {"N": "normal", "S": "supraventricular", "V": "ventricular", "F": "fusion", "Q": "paced or unknown"}
# The AAMI classes. A label in a tensor is an index into this string.
BEAT_LABELS = "".join(CLASS_NAMES)


@dataclass(frozen=True, init=False, eq=False)
class Record:
    """The ECG leads of one recording.

    Attributes:
        signal: (lead, time), float32, in mV. NaN marks a missing sample.
        fs: Samples per second.
        leads: A name per lead.
        calibrated: False where the amplitude is in unknown units; timing is then still valid.
        comments: Free text from the file.
        warnings: What the reader passed over or had to doubt.

    >>> Record(torch.zeros(2, 1000), 250).duration_s
    4.0
    """

    signal: Tensor
    fs: float
    leads: tuple[str, ...]
    name: str
    calibrated: bool
    comments: tuple[str, ...]
    warnings: tuple[str, ...]

    def __init__(
        self,
        signal: Tensor | ArrayLike,
        fs: float,
        leads: Sequence[str] | None = None,
        *,
        name: str = "record",
        calibrated: bool = True,
        comments: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        if not (math.isfinite(fs) and fs > 0):
            raise InputError(f"{name}: the sampling rate is {fs}. Give a positive rate in Hz.")
        tensor = _as_leads(signal, name)
        names = tuple(f"ECG{i + 1}" for i in range(len(tensor))) if leads is None else tuple(leads)
        if len(names) != len(tensor):
            raise InputError(f"{name}: {len(names)} names for {len(tensor)} leads. Give one name per lead.")
        vars(self).update(
            signal=tensor,
            fs=float(fs),
            leads=names,
            name=name,
            calibrated=calibrated,
            comments=tuple(comments),
            warnings=tuple(warnings),
        )

    @property
    def duration_s(self) -> float:
        return self.signal.shape[-1] / self.fs


def _as_leads(signal: Tensor | ArrayLike, name: str) -> Tensor:
    if not isinstance(signal, Tensor):
        signal = torch.from_numpy(np.require(signal, np.float32, ["C", "W"]))
    tensor = torch.atleast_2d(signal).float()
    if tensor.ndim != 2 or len(tensor) > MAX_LEADS:
        raise InputError(
            f"{name}: the signal has shape {tuple(signal.shape)}. Give (time,) or (lead, time) with at "
            f"most {MAX_LEADS} leads; transpose it if time comes first."
        )
    if tensor.numel() == 0:
        raise InputError(f"{name}: the signal is empty. Give at least one sample.")
    return tensor
