"""Table 1 of Laciar and Jané: how often the size of a late potential is told right in a single beat."""

from collections.abc import Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd import simulate
from cardiograd.analysis.stages.highres.signal_average import Averages
from cardiograd.ecg import Beats, highres
from cardiograd.ecg.highres import timing
from cardiograd.evaluation.tables import Table
from cardiograd.simulate.late_potentials import LEVELS

ESTIMATORS = {"maps": "compensated", "matched": "amplitude_uv", "shrunk": "shrunk_uv"}
# Between the five sizes; no potential at all counts as the smallest.
_EDGES = torch.tensor([0.3, 0.5, 0.7, 0.9])


@dataclass
class LatePotentialTrials:
    """The schema of `conf/evaluate_late_potentials.yaml`."""

    noise_uv: list[float]
    duration_ms: float
    rms_uv: float
    beats: int
    seed: int
    out: str | None


@torch.no_grad()
def detection_rates(averaged: Averages, config: LatePotentialTrials, seed: int) -> Tensor:
    """(noise, estimator, pattern), for records made by repeating one averaged beat."""
    fs, beat = averaged.fs, averaged.average.signal[0].cpu()
    length, count = beat.shape[-1], config.beats + 2
    # Levelled, so that one beat runs into the next without a step.
    beat = beat - beat[:, :1] - (beat[:, -1:] - beat[:, :1]) * torch.linspace(0, 1, length)
    starts = length * torch.arange(count).unsqueeze(0)
    ends_s = (starts + int(averaged.found.offset)) / fs
    potentials = (simulate.LatePotential(config.duration_ms, config.rms_uv, pattern) for pattern in LEVELS)  # type: ignore[arg-type]
    made = [simulate.add_late_potentials(beat.repeat(1, count)[None], fs, ends_s, p, seed) for p in potentials]
    clean, sizes = (torch.cat(column) for column in zip(*made, strict=True))
    marks = (starts + timing.centre(fs)).expand(len(clean), -1)

    white = torch.randn(clean.shape, generator=torch.Generator().manual_seed(seed))
    filtered = highres.simson_filter(white.unflatten(-1, (count, length)).transpose(1, 2), fs)
    white /= 1000 * timing.stretch(filtered, fs, timing.QUIET_MS).square().sum(-2).mean().sqrt()
    rates = []
    for noise_uv in config.noise_uv:
        aligned = highres.align_beats(clean + noise_uv * white, fs, Beats(marks, marks >= 0))
        average = highres.average_beats(aligned.signal, fs, aligned.mask).signal
        series = highres.beat_to_beat(aligned.signal, average, fs, aligned.mask, max_noise_uv=torch.inf)
        rates.append([_rates(getattr(series, name)[:, 1:-1], sizes[:, 1:-1]) for name in ESTIMATORS.values()])
    return torch.tensor(rates)


def _rates(values: Tensor, sizes: Tensor) -> list[float]:
    """As in the paper, the alternating record sets the scale. A beat without a value counts as wrong."""
    row = list(LEVELS).index("alternating")
    none, whole = (values[row, sizes[row] == size].median() for size in (0, 1))
    scaled = (values - none) / (whole - none)
    right = (torch.bucketize(scaled, _EDGES) == torch.bucketize(sizes.contiguous(), _EDGES)) & scaled.isfinite()
    return (100 * right.float().mean(-1)).tolist()


def rate_table(rates: Iterable[Tensor], config: LatePotentialTrials) -> Table:
    header = ["noise µV", *(f"{estimator} {pattern} %" for estimator in ESTIMATORS for pattern in LEVELS)]
    mean = torch.stack(list(rates)).mean(0).flatten(1).tolist()
    return Table(header, [[f"{noise:g}", *row] for noise, row in zip(config.noise_uv, mean, strict=True)])
