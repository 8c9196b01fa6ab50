"""Records with the bounds of their waves in each lead."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import ConfigError
from cardiograd.io.corpus import Corpus, Entry
from cardiograd.io.wave_marks import waves_among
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
    recordings = []
    for truth in simulated_people(count, _SIMULATED_S, _SIMULATED_FS, seed, "twelve"):
        bounds = [wave[np.isfinite(wave).all(-1)] for wave in np.split(truth.bounds_s[0].numpy() * truth.fs, 3, -1)]
        signal = partial(np.asarray, truth.signal[0].numpy())
        recordings.append(WaveRecording(truth.fs, signal, dict.fromkeys(range(len(truth.leads)), bounds)))
    return recordings
