"""Labels for whole records, from a model of the user's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from cardiograd import dsp
from cardiograd.analysis.pieces import signals
from cardiograd.analysis.results import Skipped
from cardiograd.io.leads import normalise_lead
from cardiograd.record import AnyRecord


@dataclass(frozen=True)
class RecordClassesResult:
    """The probability of each of the model's classes, for the window from `start_s`."""

    start_s: float
    probabilities: dict[str, float]


def model_input(
    x: Tensor, fs: float, leads: Sequence[str], wanted: Sequence[str], model_fs: float, window_s: float
) -> Tensor:
    """(..., wanted, time) at the model's rate. A missing lead, sample or end is 0."""
    rows = {normalise_lead(name): index for index, name in enumerate(leads)}
    x = pad((x - x.nanmean(-1, keepdim=True)).nan_to_num(0, 0, 0), (0, 0, 0, 1))
    y = dsp.resample(x[..., [rows.get(normalise_lead(name), -1) for name in wanted], :], fs, model_fs, zero_crossings=8)
    return pad(y, (0, round(window_s * model_fs) - y.shape[-1]))


def classify_records(
    records: Sequence[AnyRecord], network: Any, device: torch.device
) -> list[RecordClassesResult | Skipped]:
    """For records of one shape, from the middle of each."""
    first = records[0]
    missing = [name for name in network.leads if normalise_lead(name) not in map(normalise_lead, first.leads)]
    if len(missing) > len(network.leads) / 4 or first.duration_s < network.window_s / 2:
        return [Skipped(f"needs {network.window_s / 2:g} s, and most of the leads {', '.join(network.leads)}")] * len(
            records
        )
    size = min(round(network.window_s * first.fs), first.length)
    start = (first.length - size) // 2
    x = model_input(
        signals(records, start, start + size, device),
        first.fs,
        first.leads,
        network.leads,
        network.fs,
        network.window_s,
    )
    return [
        RecordClassesResult(start / first.fs, dict(zip(network.classes, row, strict=True)))
        if record.calibrated
        else Skipped("needs amplitudes in known units; set input.units")
        for record, row in zip(records, network(x).float().sigmoid().tolist(), strict=True)
    ]
