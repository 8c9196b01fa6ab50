"""Which lead to analyse."""

import torch
from torch import nn

from cardiograd.ecg import signal_quality
from cardiograd.errors import InputError
from cardiograd.io.leads import normalise_lead
from cardiograd.record import Record

_EXCERPT_S, _EXCERPTS = 15.0, 32
# Leads this close to the best count as equal. Of those, II shows P waves best, and then the first is taken.
_AS_GOOD = 0.02
_PREFERRED = ("II", "MLII")


def best_lead(record: Record, network: nn.Module | None, device: torch.device) -> int:
    """The lead of the highest signal quality, over excerpts spread through the record."""
    if len(record.leads) == 1:
        return 0
    length, size = record.signal.shape[-1], round(_EXCERPT_S * record.fs)
    excerpts = record.signal.unsqueeze(0)
    if length > _EXCERPTS * size:
        excerpts = record.signal.unfold(-1, size, (length - size) // (_EXCERPTS - 1)).transpose(0, 1)
    quality = signal_quality(excerpts.to(device), record.fs, network=network).mean((0, 2)).tolist()
    good = [lead for lead, score in enumerate(quality) if score >= max(quality) - _AS_GOOD]
    return next((lead for lead in good if normalise_lead(record.leads[lead]) in _PREFERRED), good[0])


def lead_index(record: Record, lead: int | str) -> int:
    names = [normalise_lead(name).casefold() for name in record.leads]
    if isinstance(lead, int) and 0 <= lead < len(names):
        return lead
    if (name := normalise_lead(str(lead)).casefold()) in names:
        return names.index(name)
    raise InputError(
        f"{record.name}: has no live ECG lead {lead!r}. Set input.lead to one of {', '.join(record.leads)}, "
        f"or to an index from 0 to {len(names) - 1}."
    )
