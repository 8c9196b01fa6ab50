"""The triangles of `evaluate aiqp`, put into every beat before averaging: `python -m benchmarks.notches [MODEL]`

Averaging rounds their corners, as it would those of a real notch.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor

import cardiograd
from cardiograd.analysis.composition import compose
from cardiograd.analysis.options import plan_of
from cardiograd.analysis.stages.beats.stage import BeatFinder
from cardiograd.analysis.stages.highres.aiqp import by_model
from cardiograd.analysis.stages.highres.signal_average import Averages, average_record
from cardiograd.cli.terminal import print_table
from cardiograd.ecg.highres import timing
from cardiograd.evaluation import roc
from cardiograd.evaluation.aiqp import PLACES, AiqpTrials
from cardiograd.io.discovery import find_records
from cardiograd.io.splits import split_records


def triangles(averaged: Averages, length: int, place: float, trials: AiqpTrials) -> Tensor:
    """(time,), in mV: one triangle in each beat, at `place` of the way through its QRS."""
    found, fs = averaged.found, averaged.fs
    at_s = float(found.onset + (found.offset - found.onset) * place - timing.centre(fs)) / fs
    peaks_s = averaged.aligned.time_s[averaged.aligned.reason >= 0] + averaged.start_s + at_s
    away_ms = 1000 * (torch.arange(length, dtype=torch.float64) / fs - peaks_s.unsqueeze(-1)).abs().amin(0)
    return (trials.triangle_uv / 1000 * (1 - 2 * away_ms / trials.triangle_ms).relu()).float()


@torch.no_grad()
def main(checkpoint: str | None = None) -> None:
    configs = plan_of(["classifier=none", "late_potentials.window_s=3600", "device=cpu"]).configs
    trials, find_beats = compose("evaluate_aiqp", [], AiqpTrials), BeatFinder(configs["beats"])
    network = find_beats.setup.own_network(checkpoint, "notches")
    paths = dict(find_records([Path(os.environ["CARDIOGRAD_DATA"], "ptbdb-xyz")]))
    indices: dict[str, list[list[float]]] = {"learned": [], "arx": []}
    for name in split_records("ptbdb-xyz/test"):
        record = cardiograd.read(paths[name])
        beats = find_beats(record)
        plain = average_record(record, beats, configs["late_potentials"], find_beats.setup)
        signals = (record.signal + triangles(plain, record.length, place, trials) for place in PLACES)
        notched = (
            average_record(replace(record, signal=x), beats, configs["late_potentials"], find_beats.setup)
            for x in signals
        )
        for own in (plain, *notched):
            for model, values in indices.items():
                leads = by_model(own.average.signal, own.fs, own.found, model, trials.aiqp, network)
                values.append([float(lead.rms_uv) for lead in leads])
    rows = []
    for model, values in indices.items():
        index = torch.tensor(values).view(-1, 1 + len(PLACES), 3).transpose(0, 1)
        ratio, touched = index[1:] / index[:1], torch.arange(len(index)).bool().view(-1, 1, 1).expand_as(index)
        figures = 100 * (ratio > 1).float().mean(), ratio.median(), roc(index.flatten(), touched.flatten()).auc
        rows.append([model, *(f"{figure:.2f}" for figure in figures)])
    print_table(["model", "index rises %", "median ratio", "AUC"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
