"""The averaged XYZ beat of a record, and of its sliding windows. Late and intra-QRS potentials start from it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import torch
from torch import Tensor

from cardiograd.analysis.highres_config import LatePotentialsConfig
from cardiograd.analysis.results import BeatsResult, Skipped
from cardiograd.ecg import Beats, highres
from cardiograd.ecg.highres.frank import SOURCE_LEADS
from cardiograd.ecg.highres.timing import MIN_RATE_HZ
from cardiograd.io.leads import normalise_lead
from cardiograd.record import AnyRecord

_PIECE_S = 600.0
_WINDOWS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class SignalAverage:
    """`aligned`, `average` and `found` are a batch of one.

    Attributes:
        source: `measured`, or how XYZ was derived.
        windows: (window, lead, time), the average of each window with enough beats; `window_start_s` and
            `window_beats` are (window,).
    """

    fs: float
    source: str
    start_s: float
    aligned: highres.AlignedBeats
    average: highres.AveragedBeat
    found: highres.LatePotentials
    windows: Tensor
    window_start_s: Tensor
    window_beats: Tensor


@torch.no_grad()
def average_record(
    record: AnyRecord, beats: BeatsResult, config: LatePotentialsConfig, device: torch.device
) -> SignalAverage | Skipped:
    fs, leads = record.fs, [normalise_lead(name) for name in record.leads]
    measured = all(name in leads for name in "XYZ")
    if fs < MIN_RATE_HZ:
        return Skipped(f"needs {MIN_RATE_HZ:g} Hz or more, and the record has {fs:g}")
    if not measured and not all(name in leads for name in SOURCE_LEADS):
        return Skipped("needs the leads X, Y and Z, or I, II and V1 to V6")
    if not record.calibrated:
        return Skipped("needs amplitudes in known units; set input.units")
    if beats.count < config.min_beats:
        return Skipped(f"needs {config.min_beats} beats, and the record has {beats.count}")

    @lru_cache(maxsize=1)
    def align(first: int, stop: int) -> highres.AlignedBeats:
        x = record.piece(first, stop).to(device)
        x = x[[leads.index(name) for name in "XYZ"]] if measured else highres.frank_leads(x, leads, config.xyz)
        marks = torch.from_numpy(beats.samples[(beats.samples >= first) & (beats.samples < stop)] - first)[None].to(
            device
        )
        return highres.align_beats(x[None], fs, Beats(marks, marks >= 0), config.min_correlation)

    def piece(start_s: float, length_s: float) -> highres.AlignedBeats:
        return align(round(start_s * fs), min(round((start_s + length_s) * fs), record.length))

    if config.start_s > record.duration_s - 1:
        return Skipped(f"late_potentials.start_s lies past the record's {record.duration_s:g} s")
    aligned = piece(config.start_s, config.duration_s)
    if (count := int(aligned.mask.sum())) < config.min_beats:
        return Skipped(
            f"needs {config.min_beats} like beats, and {count} of {int((aligned.reason >= 0).sum())} were accepted"
        )
    target_uv = config.target_noise_uv or 0.0
    average = highres.average_beats(aligned.signal, fs, aligned.mask, config.averaging, target_uv, config.highpass_hz)
    found = highres.late_potentials(average.signal, fs, config.highpass_hz, config.onset_ms, config.offset_ms)
    if found.qrsd_ms.isnan():
        return Skipped("no filtered QRS stands out of the noise")

    count = max(math.floor((record.duration_s - config.window_s) / config.step_s + 1e-9) + 1, 0)
    starts_s = config.step_s * torch.arange(count, dtype=torch.float64, device=device)
    parts = [(average.signal[:0], starts_s[:0], starts_s[:0].long())]
    for own_s in starts_s.split(math.ceil(_PIECE_S / config.step_s)) if count else ():
        first_s = float(own_s[0])
        part = piece(first_s, _PIECE_S + config.step_s + config.window_s)
        parts += [_window_means(part, first_s, group_s, fs, config) for group_s in own_s.split(_WINDOWS_AT_ONCE)]
    windows, window_start_s, window_beats = (torch.cat(column) for column in zip(*parts, strict=True))
    source = "measured" if measured else config.xyz
    return SignalAverage(fs, source, config.start_s, aligned, average, found, windows, window_start_s, window_beats)


def _window_means(
    aligned: highres.AlignedBeats, first_s: float, starts_s: Tensor, fs: float, config: LatePotentialsConfig
) -> tuple[Tensor, Tensor, Tensor]:
    since_s = aligned.time_s + first_s - starts_s.unsqueeze(-1)
    inside = aligned.mask & (since_s >= 0) & (since_s < config.window_s)
    counts = inside.sum(-1)
    order = (~inside).to(torch.uint8).argsort(dim=-1, stable=True)[:, : max(int(counts.max()), 1)]
    means = highres.average_beats(aligned.signal[0, order], fs, inside.gather(-1, order), config.window_averaging)
    enough = counts >= config.min_beats
    return means.signal[enough], starts_s[enough], counts[enough]
