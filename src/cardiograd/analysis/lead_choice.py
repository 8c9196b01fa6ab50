"""Which lead to analyse."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cardiograd.analysis.pieces import on_device
from cardiograd.ecg import signal_quality
from cardiograd.io.leads import lead_position, normalise_lead
from cardiograd.record import AnyRecord

_EXCERPT_S, _EXCERPTS = 12.0, 16
# Leads this close to the best count as equal. Of those, II shows P waves best, and then the first is taken.
_AS_GOOD = 0.04
_PREFERRED = ("II", "MLII")


def best_leads(records: Sequence[AnyRecord], network: nn.Module | None, device: torch.device) -> list[int]:
    """For records of one shape, the lead of the highest signal quality, over excerpts spread through each."""
    fs, length = records[0].fs, records[0].length
    if len(records[0].leads) == 1:
        return [0] * len(records)
    size = round(_EXCERPT_S * fs)
    size, count = (size, _EXCERPTS) if length > _EXCERPTS * size else (length, 1)
    starts = np.linspace(0, length - size, count).astype(int).tolist()
    excerpts = on_device([record.piece(start, start + size) for record in records for start in starts], device)
    excerpts = excerpts.unflatten(0, (-1, count))

    def qualities(x: Tensor) -> list[list[float]]:
        return signal_quality(x.flatten(0, 1), fs, network=network).unflatten(0, (-1, count)).mean((1, 3)).tolist()

    names = [normalise_lead(name) for name in records[0].leads]
    order = sorted(range(len(names)), key=lambda lead: names[lead] not in _PREFERRED)
    chosen = [order[0]] * len(records)
    # If the preferred lead is nearly perfect, no other can be clearly better.
    preferred = qualities(excerpts[:, :, order[:1]])
    if doubted := [row for row, (quality,) in enumerate(preferred) if not quality >= 1 - _AS_GOOD]:
        for row, others in zip(doubted, qualities(excerpts[doubted][:, :, order[1:]]), strict=True):
            own = preferred[row] + others
            chosen[row] = next((lead for lead, q in zip(order, own, strict=True) if q >= max(own) - _AS_GOOD), order[0])
    return chosen


def lead_index(record: AnyRecord, lead: int | str) -> int:
    return lead_position(record.name, record.leads, lead)
