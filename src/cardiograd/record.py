"""An ECG recording."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import time

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cardiograd.errors import InputError

MAX_LEADS = 256
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# What a cardiograph may have measured, under the names of our own results.
DEVICE_MEASUREMENTS = (
    "rate_bpm", "p_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtcf_ms", "p_axis_deg", "axis_deg", "t_axis_deg",
)  # fmt: skip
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
        pressure_mmhg: (time,), the arterial pressure at `pressure_fs`, as a waveform or as means; or None.
        start_time: The time of day of the first sample, if the file says it. The date is never kept.
        device_measurements: What the cardiograph itself measured: any of `rate_bpm`, `p_ms`, `pr_ms`, `qrs_ms`,
            `qt_ms`, `qtc_ms`, `qtcf_ms`, `p_axis_deg`, `axis_deg` and `t_axis_deg`.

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
    pressure_mmhg: Tensor | None
    pressure_fs: float | None
    start_time: time | None
    device_measurements: Mapping[str, float]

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
        pressure_mmhg: Tensor | ArrayLike | None = None,
        pressure_fs: float | None = None,
        start_time: time | None = None,
        device_measurements: Mapping[str, float] | None = None,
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
            pressure_mmhg=None if pressure_mmhg is None else _as_leads(pressure_mmhg, name)[0],
            pressure_fs=None if pressure_mmhg is None else float(pressure_fs or fs),
            start_time=start_time,
            device_measurements=dict(device_measurements or {}),
        )

    @property
    def length(self) -> int:
        """Samples in each lead."""
        return self.signal.shape[-1]

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def piece(self, start: int, stop: int) -> Tensor:
        """(lead, time), between two samples."""
        return self.signal[:, start:stop]

    def pressure_piece(self, start: int, stop: int) -> Tensor:
        """(time,): the arterial pressure in mmHg between two samples, for a record that has one."""
        assert self.pressure_mmhg is not None
        return self.pressure_mmhg[start:stop]


@dataclass(frozen=True, eq=False)
class StoredRecord:
    """A record that stays in its file, since it is long. The fields are those of `Record`."""

    fs: float
    length: int
    leads: tuple[str, ...]
    name: str
    calibrated: bool
    comments: tuple[str, ...]
    warnings: tuple[str, ...]
    piece: Callable[[int, int], Tensor]
    pressure_fs: float | None
    pressure_piece: Callable[[int, int], Tensor]
    start_time: time | None = None
    device_measurements: Mapping[str, float] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def whole(self) -> Record:
        return Record(
            self.piece(0, self.length),
            self.fs,
            self.leads,
            name=self.name,
            calibrated=self.calibrated,
            comments=self.comments,
            warnings=self.warnings,
            pressure_mmhg=self.pressure_piece(0, round(self.duration_s * self.pressure_fs))
            if self.pressure_fs
            else None,
            pressure_fs=self.pressure_fs,
            start_time=self.start_time,
            device_measurements=self.device_measurements,
        )


AnyRecord = Record | StoredRecord


def with_leads(record: AnyRecord, leads: Sequence[int]) -> AnyRecord:
    rows, names = list(leads), tuple(record.leads[lead] for lead in leads)
    if isinstance(record, StoredRecord):
        return replace(record, leads=names, piece=lambda start, stop: record.piece(start, stop)[rows])
    return replace(record, signal=record.signal[rows], leads=names)


def between(record: AnyRecord, start: int, stop: int) -> AnyRecord:
    """The part between two samples. Its `start_time` stays that of the whole."""
    first, last = (round(edge * (record.pressure_fs or 0) / record.fs) for edge in (start, stop))
    if isinstance(record, StoredRecord):
        return replace(
            record,
            length=stop - start,
            piece=lambda a, b: record.piece(start + a, min(start + b, stop)),
            pressure_piece=lambda a, b: record.pressure_piece(first + a, min(first + b, last)),
        )
    pressure = record.pressure_piece(first, last) if first < last else None
    return replace(record, signal=record.piece(start, stop), pressure_mmhg=pressure)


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
