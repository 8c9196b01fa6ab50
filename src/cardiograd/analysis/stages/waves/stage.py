"""The waves of every beat in every lead, and the measurements on them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from cardiograd import ecg
from cardiograd.analysis.engine.batch import Batch, Round
from cardiograd.analysis.engine.devices import to_host
from cardiograd.analysis.engine.pieces import Grid
from cardiograd.analysis.engine.stage import Floats, Setup, Skipped, Stage, Tables
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.beats.stage import as_beats, beats_of
from cardiograd.analysis.stages.excerpts import Excerpt, excerpt
from cardiograd.analysis.stages.limb_leads import doubts_of
from cardiograd.analysis.stages.waves.config import WavesConfig
from cardiograd.analysis.stages.waves.dominant import Dominant, dominant_beats, morphology_of_beats
from cardiograd.models.delineator import DelineatorNet
from cardiograd.models.modes import takes_lengths

MIN_RATE_HZ = 100.0
# Pieces of six minutes. The margin of 15 s is twice what the delineator sees.
_GRID = Grid(DelineatorNet.fs, unit=32, size=2800, margin=120)
_MEASURES = ("rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtcf_ms")
_POINTS = {"on": 0, "off": 2}


@dataclass(frozen=True, eq=False)
class WavesResult:
    """The bounds of the P, QRS and T waves, and the intervals between them. See docs/waves.md.

    Attributes:
        dominant: The commonest beat, with its measurements.
        samples: (lead, beat, wave, 3): onset, peak and offset of P, QRS and T; -1 where absent.
        bounds: (beat, 6), the fractional samples of their onsets and offsets over all leads.
        intervals: Columns with a row for each beat.
        excerpt: Ten typical seconds, for the report.
    """

    dominant: Dominant
    samples: NDArray[np.int64] = field(repr=False)
    bounds: Floats = field(repr=False)
    intervals: dict[str, Floats] = field(repr=False)
    leads: tuple[str, ...] = field(repr=False)
    excerpt: Excerpt | None = field(repr=False)

    @property
    def strip(self) -> tuple[int, Floats] | None:
        return None if self.excerpt is None else (self.excerpt.start, self.excerpt.levelled)

    @property
    def tables(self) -> Tables:
        return {
            "waves.csv": _waves_table(self.samples, self.leads),
            "intervals.csv": {"beat": np.arange(len(self.bounds)), **self.intervals},
        }


class WavesStage(Stage[WavesResult]):
    name, needs, schema, section = "waves", ("limb_leads", "beats"), WavesConfig, ""
    config: WavesConfig

    def __init__(self, config: WavesConfig, setup: Setup) -> None:
        super().__init__(config, setup)
        network = setup.own_network(config.delineator.checkpoint, "delineation")
        self.delineator = network or config.delineator.method
        self.takes_padding = takes_lengths(network) if network else config.delineator.method == "learned"
        self.shapes = setup.own_network(config.wide_complex.shapes_checkpoint, "shapes")

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        return [None] * len(batch) if self.takes_padding else batch.lengths

    def run(self, batch: Batch) -> list[WavesResult | Skipped]:
        if batch.fs < MIN_RATE_HZ:
            return [Skipped(f"needs {MIN_RATE_HZ:g} Hz or more")] * len(batch)
        beats = beats_of(batch)
        parts: list[list[dict[str, Any]]] = [[] for _ in beats]
        for found in batch.in_pieces(lambda own: self._in_piece(batch, own), grid=_GRID):
            for row, part in found.items():
                parts[row].append(part)
        columns = [{name: np.concatenate([part[name] for part in own]) for name in own[0]} for own in parts]
        for own, columns_of in zip(beats, columns, strict=True):
            # A pause may be longer than a piece's margin.
            np.copyto(rr_ms := columns_of["rr_ms"][1:], 1000 * np.diff(own.time_s), where=np.isnan(rr_ms))
            for name in ("rr_ms", "qtc_ms", "qtcf_ms"):
                columns_of[name][own.after_gap] = np.nan
        centres_s = [_typical_time_s(own, found["qrs_ms"]) for own, found in zip(beats, columns, strict=True)]
        wide_ms = self.config.wide_complex.min_qrs_ms
        dominants = dominant_beats(
            batch, columns, centres_s, self.shapes, wide_ms, doubts=doubts_of(batch), keeps_median=self.setup.report
        )
        results: list[WavesResult | Skipped] = []
        for row, (columns_of, centre_s, dominant) in enumerate(zip(columns, centres_s, dominants, strict=True)):
            if dominant is None:
                results.append(Skipped(beats[row].refusal or "no beat has a QRS with clear bounds"))
                continue
            samples, bounds = columns_of.pop("points").swapaxes(0, 1), columns_of.pop("bounds")
            shown = excerpt(batch, row, centre_s) if self.setup.report else None
            results.append(WavesResult(dominant, samples, bounds, columns_of, batch.leads, shown))
        return results

    def _in_piece(self, batch: Batch, own: Round) -> dict[int, dict[str, Any]]:
        """For each row, columns for the beats that its piece answers for."""
        (x, lengths), some = own.signals, batch.subset(own.rows)
        # Where the piece's first, start, stop and last fall among the beats.
        edges = [beats.samples.searchsorted(piece) for beats, piece in zip(beats_of(some), own.pieces, strict=True)]
        rows = zip(beats_of(some), edges, own.pieces, strict=True)
        marks = as_beats([beats.samples[a:d] - piece.first for beats, (a, _, _, d), piece in rows], batch.device)
        with self.setup.networks():
            waves = ecg.delineate(x, batch.fs, marks, self.delineator, lengths)
        measured = ecg.intervals(waves, marks, batch.fs)
        tensors = {"points": torch.stack([waves.p, waves.qrs, waves.t], -2).transpose(1, 2), "bounds": measured.bounds}
        tensors |= {name: getattr(measured, name) for name in _MEASURES}
        counts = [d - a for a, _, _, d in edges]
        arrays = to_host(tensors | morphology_of_beats(x, some, marks, counts, measured, doubts_of(some)))
        found = {}
        for index, (row, piece, (a, b, c, _)) in enumerate(zip(own.rows, own.pieces, edges, strict=True)):
            part = {name: values[index, b - a : c - a] for name, values in arrays.items()}
            points = np.where(part["points"] >= 0, part["points"] + piece.first, -1)
            found[row] = part | {"points": points, "bounds": part["bounds"] + piece.first}
        return found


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
