"""The waves of every beat in every lead, and the measurements on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from cardiograd import ecg
from cardiograd.analysis.dominant import Dominant, dominant_beats, morphology_of_beats
from cardiograd.analysis.pieces import as_beats, pieces, signals
from cardiograd.analysis.results import BeatsResult, Floats, Skipped, Tables
from cardiograd.analysis.strips import all_leads_strip
from cardiograd.record import AnyRecord

_PIECE_UNITS = 16
_MEASURES = ("rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtcf_ms")
_POINTS = {"on": 0, "off": 2}


@dataclass(frozen=True, eq=False)
class WavesResult:
    """
    Attributes:
        dominant: The commonest beat, with its measurements.
        samples: (lead, beat, wave, 3): onset, peak and offset of P, QRS and T; -1 where absent.
        bounds: (beat, 6), the fractional samples of their onsets and offsets over all leads.
        strip: The first sample and the leads of ten typical seconds, for the report.
    """

    dominant: Dominant
    samples: NDArray[np.int64] = field(repr=False)
    bounds: Floats = field(repr=False)
    tables: Tables = field(repr=False)
    strip: tuple[int, Floats] | None = field(repr=False)


@dataclass(frozen=True)
class WaveModels:
    delineator: str | nn.Module
    shapes: nn.Module | None
    wide_ms: float
    device: torch.device


@torch.no_grad()
def measure_waves(
    records: Sequence[AnyRecord], beats: Sequence[BeatsResult], models: WaveModels, strips: bool
) -> list[WavesResult | Skipped]:
    """For records of one rate, length and set of leads."""
    fs, parts = records[0].fs, []
    for piece in pieces(records[0].length, fs, _PIECE_UNITS):
        edges = [own.samples.searchsorted(piece) for own in beats]
        marks = as_beats(
            [own.samples[a:d] - piece.first for own, (a, _, _, d) in zip(beats, edges, strict=True)], models.device
        )
        x = signals(records, piece.first, piece.last, models.device)
        waves = ecg.delineate(x, fs, marks, models.delineator)
        measured = ecg.intervals(waves, marks, fs)
        points = torch.stack([waves.p, waves.qrs, waves.t], -2).transpose(1, 2)
        columns = {"points": (points + piece.first).where(points >= 0, -1), "bounds": measured.bounds + piece.first}
        columns |= {name: getattr(measured, name) for name in _MEASURES}
        columns |= morphology_of_beats(x, records, marks, measured, models.shapes)
        arrays = {name: column.cpu().numpy() for name, column in columns.items()}
        parts.append(
            [{name: rows[i, b - a : c - a] for name, rows in arrays.items()} for i, (a, b, c, _) in enumerate(edges)]
        )
    joined = [
        {name: np.concatenate([part[name] for part in own]) for name in own[0]} for own in zip(*parts, strict=True)
    ]
    for own, columns_of in zip(beats, joined, strict=True):
        for name in ("rr_ms", "qtc_ms", "qtcf_ms"):
            columns_of[name][own.after_gap] = np.nan

    centres_s = [_typical_time_s(own, columns_of["qrs_ms"]) for own, columns_of in zip(beats, joined, strict=True)]
    dominants = dominant_beats(records, beats, joined, centres_s, models.shapes, models.wide_ms, models.device)
    results: list[WavesResult | Skipped] = []
    for record, own, columns_of, centre_s, dominant in zip(records, beats, joined, centres_s, dominants, strict=True):
        if dominant is None:
            results.append(Skipped("no beat has a QRS with clear bounds"))
            continue
        samples, bounds = columns_of.pop("points").swapaxes(0, 1), columns_of.pop("bounds")
        tables = {
            "waves.csv": _waves_table(samples, record.leads),
            "intervals.csv": {"beat": np.arange(own.count), **columns_of},
        }
        results.append(
            WavesResult(dominant, samples, bounds, tables, all_leads_strip(record, centre_s) if strips else None)
        )
    return results


def _typical_time_s(beats: BeatsResult, qrs_ms: Floats) -> float:
    """The middle one of the readable beats of the commonest class."""
    usable = np.isfinite(qrs_ms)
    for better in (beats.labels == max(beats.counts, key=beats.counts.__getitem__), ~beats.after_gap):
        usable = usable & better if (usable & better).any() else usable
    return float(beats.time_s[usable][usable.sum() // 2]) if usable.any() else 0.0


def _waves_table(samples: NDArray[np.int64], leads: Sequence[str]) -> dict[str, Any]:
    count, cells = samples.shape[1], np.ma.masked_less(samples.reshape(-1, 3, 3), 0)
    table = {"lead": np.repeat(np.array(leads), count), "beat": np.tile(np.arange(count), len(leads))}
    for points in (_POINTS, {"peak": 1}):
        table |= {
            f"{wave}_{name}": cells[:, w, k] for w, wave in enumerate(("p", "qrs", "t")) for name, k in points.items()
        }
    return table
