"""Records with the bounds of their waves in each lead."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, cycle, islice
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from cardiograd import simulate
from cardiograd.errors import ConfigError
from cardiograd.io.corpus import Corpus, Entry
from cardiograd.io.wave_marks import waves_among
from cardiograd.simulate.wide_complex import Kind
from cardiograd.training.data.sources import simulated_people

_SIMULATED_S, _SIMULATED_FS = 10.0, 500.0


@dataclass(frozen=True, eq=False)
class WaveRecording:
    """`waves[lead]` holds, for P, QRS and T, the samples of onset and offset (wave, 2). It may be empty."""

    fs: float
    signal: Callable[[], NDArray[np.float32]]
    waves: dict[int, list[NDArray[np.float64]]]


def wave_recording(corpus: Corpus, entry: Entry, needs_bounds: bool = True) -> WaveRecording:
    marks, waves = corpus.marks(entry), {}
    for lead in range(len(entry.leads)):
        own = marks[(marks["lead"] == lead) | (marks["lead"] < 0)]
        found = [bounds[:, ::2] for bounds in waves_among(own["sample"], own["symbol"].astype(str))]
        found = [bounds[np.isfinite(bounds).all(-1)] for bounds in found]
        if len(found[1]):
            waves[lead] = found
    if not waves and needs_bounds:
        raise ConfigError(
            f"{corpus.folder}: {entry.name} has no wave bounds. Take it out of the split, or give a task.teacher."
        )
    return WaveRecording(entry.fs, partial(corpus.signal, entry), waves)


def simulated_waves(count: int, seed: int) -> list[WaveRecording]:
    recordings, wide = [], count // 4
    people = simulated_people(count - wide, _SIMULATED_S, _SIMULATED_FS, seed, "twelve")
    for truth in chain(people, _wide_tachycardias(wide, seed)):
        bounds = [wave[np.isfinite(wave).all(-1)] for wave in np.split(truth.bounds_s[0].numpy() * truth.fs, 3, -1)]
        signal = partial(np.asarray, truth.signal[0].numpy())
        recordings.append(WaveRecording(truth.fs, signal, dict.fromkeys(range(len(truth.leads)), bounds)))
    return recordings


def _wide_tachycardias(count: int, seed: int) -> Iterator[simulate.Simulation]:
    """Their T wave starts where the QRS ends, which no stretched beat shows."""
    rng = np.random.default_rng(seed)
    for kind in islice(cycle(get_args(Kind)), count):
        yield simulate.wide_complex_tachycardia(
            kind,
            fs=_SIMULATED_FS,
            duration_s=_SIMULATED_S,
            rate_bpm=rng.uniform(100, 200),
            qrs_ms=rng.uniform(115, 205),
            axis_deg=rng.uniform(-180, 180),
            noise=simulate.Noise(baseline_uv=rng.uniform(0, 50), muscle_uv=rng.uniform(0, 15)),
            seed=int(rng.integers(1 << 31)),
        )
