"""A second look at the stretches whose beats are fast, odd or missing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from cardiograd import dsp
from cardiograd.analysis.engine.batch import Batch, Span
from cardiograd.analysis.engine.devices import to_host
from cardiograd.analysis.engine.stage import Floats
from cardiograd.dsp.padding import held
from cardiograd.dsp.windows import sliding_max
from cardiograd.ecg.rhythm.oscillation import OSCILLATION_S, OSCILLATION_STEP_S, oscillation_rate, wave_size
from cardiograd.ecg.rhythm.waveform import ventricular_waveforms
from cardiograd.episodes import Spans, joined

TICK_S = 0.2
# In ticks. The network sees a margin on each side of a block.
_BLOCK, _MARGIN = 60, 15
_MOST_LEADS = 3
_SAMPLES_AT_ONCE = 1 << 21
_SLOPE_MS = 25.0
_SHARED_ROWS = 5
_MAYBE_VF = 0.2


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each tick of a record, and 0 where nothing was looked at.

    Attributes:
        vt, vf, noise: The chances of `Waveforms`.
        sizes_mv: Of the slow waves, in the lead that has the largest.
        rates_bpm: Of smooth, regular waves that look like fibrillation; otherwise 0.
        slopes: (lead, tick), the steepest in mV/s, without mains and hiss. NaN where a lead is missing or flat.
    """

    vt: Floats
    vf: Floats
    noise: Floats
    sizes_mv: Floats
    rates_bpm: Floats
    slopes: Floats

    def ticks(self, time_s: Floats) -> NDArray[np.int64]:
        return (time_s / TICK_S).astype(np.int64).clip(0, len(self.vt) - 1)

    def at(self, beats_s: Floats) -> Floats:
        """(lead, beat), their slopes."""
        return self.slopes[:, self.ticks(beats_s)]


def gather_evidence(
    batch: Batch, leads: Sequence[tuple[int, ...]], doubted_s: Sequence[Spans], network: nn.Module | None
) -> list[Evidence]:
    """Of the first few `leads` of each record, in whole blocks over its `doubted_s`."""
    count, per_tick = min(len(leads[0]), _MOST_LEADS), TICK_S * batch.fs
    tables = [np.zeros((_SHARED_ROWS + count, int(np.ceil(length / per_tick))), np.float32) for length in batch.lengths]
    blocks = [(row, first) for row, own in enumerate(doubted_s) for first in _blocks(own, tables[row].shape[1])]
    size = round((_BLOCK + 2 * _MARGIN) * per_tick)
    at_once = max(_SAMPLES_AT_ONCE // (size * count), 1)
    for own in (blocks[first : first + at_once] for first in range(0, len(blocks), at_once)):
        spans = []
        for row, first in own:
            start = max(min(round((first - _MARGIN) * per_tick), batch.lengths[row] - size), 0)
            spans.append(Span(row, start, min(start + size, batch.lengths[row]), leads[row][:count]))
        x, lengths = batch.signals(spans)
        found, rate_hz = _looked_at(x, batch.fs, lengths, network)
        for (row, first), span, values in zip(own, spans, found, strict=True):
            ticks = np.arange(first, min(first + _BLOCK, tables[row].shape[1]))
            frames = (((ticks + 0.5) * per_tick).clip(max=span.stop - 1) - span.start) / batch.fs * rate_hz
            tables[row][:, ticks] = values[:, frames.round().astype(int).clip(0, values.shape[-1] - 1)]
    return [Evidence(own[0], own[1], own[2], own[3], own[4], own[_SHARED_ROWS:]) for own in tables]


def _blocks(doubted_s: Spans, ticks: int) -> NDArray[np.int64]:
    """Their first ticks."""
    edges = (doubted_s / TICK_S).clip(0, ticks - 1).astype(np.int64) // _BLOCK + (0, 1)
    return _BLOCK * np.concatenate([np.empty(0, np.int64), *(np.arange(*own) for own in joined(edges))])


def _looked_at(x: Tensor, fs: float, lengths: Tensor | None, network: nn.Module | None) -> tuple[Floats, float]:
    """(block, row, frame), with the rows of an `Evidence`, and the frames' rate."""
    found = ventricular_waveforms(x, fs, network, lengths)
    x = held(dsp.fill_gaps(x), lengths)
    smooth = dsp.moving_average(x, fs, _SLOPE_MS)
    # A tick takes the frame nearest to its middle, which must reach to both its ends.
    reach = math.ceil((TICK_S + 1 / found.rate_hz) * fs / 2)
    slopes = sliding_max(smooth.diff(append=smooth[..., -1:]).abs() * fs, reach, reach)
    at = (torch.arange(found.vt.shape[-1], device=x.device) * (fs / found.rate_hz)).long().clamp(max=x.shape[-1] - 1)
    slopes = slopes.index_select(-1, at).masked_fill(found.dead, torch.nan)
    sizes, rates = x.new_zeros(2, *found.vf.shape)
    if len(rows := ((found.vf + found.vt / 3).amax(-1) > _MAYBE_VF).nonzero()[:, 0]):
        sizes[rows] = (wave_size(x[rows], fs).index_select(-1, at) * ~found.dead[rows]).amax(1)
        if (bpm := oscillation_rate(x[rows], fs, None if lengths is None else lengths[rows])).shape[-1]:
            window = ((at / fs - OSCILLATION_S / 2) / OSCILLATION_STEP_S).round().long().clamp(0, bpm.shape[-1] - 1)
            rates[rows] = bpm.nan_to_num().amax(1)[:, window].to(x.dtype)
    table = torch.cat([torch.stack([found.vt, found.vf, found.noise, sizes, rates], 1), slopes], 1)
    return to_host({"table": table})["table"], found.rate_hz


def ticks_of(start_s: float, end_s: float) -> slice:
    """At least one."""
    first = max(int(start_s / TICK_S), 0)
    return slice(first, max(int(np.ceil(end_s / TICK_S)), first + 1))
