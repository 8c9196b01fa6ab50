"""Annotated recordings to draw training windows from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cardiograd import simulate
from cardiograd.errors import ConfigError
from cardiograd.io.annotations import beats_among
from cardiograd.io.corpus import Corpus, Entry
from cardiograd.io.corpus.description import SIDES
from cardiograd.io.corpus.sides import Side, require_apart, side_of
from cardiograd.record import BEAT_LABELS
from cardiograd.simulate.rhythm import Kind
from cardiograd.training.config import CorpusConfig

UNLABELLED = -1
SIMULATED_KINDS: tuple[Kind, ...] = ("sinus", "vt", "sinus", "af", "sinus", "paced")
_SIMULATED_FS = 240.0
_SIMULATED_RATES: dict[Kind, tuple[float, float]] = {
    "sinus": (28, 190),
    "af": (50, 170),
    "vt": (110, 260),
    "paced": (50, 110),
}


@dataclass(frozen=True, eq=False)
class Recording:
    """One record's annotations, and a way to its signal (lead, time) between two samples.

    Attributes:
        unscored_s: (span, 2): where beats are not annotated.
    """

    name: str
    fs: float
    shape: tuple[int, int]
    signal: Callable[[int, int], NDArray[np.float32]]
    beats_s: NDArray[np.float64]
    labels: NDArray[np.int64]
    unscored_s: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Source:
    """`first_lead_share` is how often the first lead is drawn; None draws all alike."""

    recordings: Sequence[Any]
    weight: float
    first_lead_share: float | None = None


def corpus_sides(corpora: dict[str, CorpusConfig], test_fold: int | None) -> dict[str, list[tuple[CorpusConfig, Side]]]:
    """By side, the records of each corpus that has some there and a weight. A patient on two sides is an error."""
    everyone: dict[str, list[Side]] = {side: [] for side in SIDES}
    used: dict[str, list[tuple[CorpusConfig, Side]]] = {side: [] for side in SIDES}
    for key, config in corpora.items():
        corpus = Corpus(Path(config.path))
        for side in SIDES:
            everyone[side].append(own := side_of(corpus, getattr(config, side), test_fold))
            if own.absent and config.weight > 0:
                problem = f"{corpus.folder}: has no record {own.absent[0]!r}"
                if side != "test":
                    raise ConfigError(
                        f"{problem}. Take it out of data.corpora.{key}.{side}, or prepare the corpus again."
                    )
                print(f"{problem}: {len(own.absent):,} of the test records will not be scored.")
            used[side] += [(config, own)] * bool(config.weight > 0 and len(own.rows))
    require_apart(everyone)
    return used


def corpus_sources(
    corpora: dict[str, CorpusConfig],
    load: Callable[[Corpus, Entry], Any] | None = None,
    test_fold: int | None = None,
    sides: Sequence[str] = SIDES[:2],
) -> list[list[Source]]:
    """The sources of each of `sides`.

    Args:
        load: Makes what a task needs of a record, or None; by default a `Recording`.
    """
    parts, sources = corpus_sides(corpora, test_fold), [list[Source]() for _ in sides]
    for side, found in zip(sides, sources, strict=True):
        for config, own in parts[side]:
            recordings = [(load or _recording)(own.corpus, own.corpus.entry(row)) for row in own.rows.tolist()]
            if usable := [recording for recording in recordings if recording is not None]:
                found.append(Source(usable, config.weight, config.first_lead_share))
    return sources


def _recording(corpus: Corpus, entry: Entry) -> Recording:
    if not entry.mark_count:
        raise ConfigError(f"{corpus.folder}: has no annotations for record {entry.name!r}. Take it out of the split.")
    marks = corpus.marks(entry)
    leads, counts = np.unique(marks["lead"][marks["symbol"] == b"N"], return_counts=True)
    per_lead = marks["lead"][0] >= 0 and len(leads) > 0
    if per_lead:
        marks = marks[marks["lead"] == leads[counts.argmax()]]
    beats = beats_among(marks["sample"], marks["symbol"].astype(str))
    beats_s, unscored_s = beats.samples / entry.fs, beats.flutter / entry.fs
    labels = np.array([BEAT_LABELS.index(label) for label in beats.labels], dtype=np.int64)
    if per_lead:
        # Wave annotations call every complex N, and leave out the first and the last.
        labels[:] = UNLABELLED
        unscored_s = np.array([[-np.inf, beats_s[0] - 0.2], [beats_s[-1] + 0.2, np.inf]])
    name, shape = f"{corpus.database}/{entry.name}", (len(entry.leads), entry.length)
    return Recording(name, entry.fs, shape, partial(corpus.signal, entry), beats_s, labels, unscored_s)


def simulated_people(
    count: int, duration_s: float, fs: float, seed: int, leads: Literal["xyz", "twelve"] = "xyz"
) -> Iterator[simulate.Simulation]:
    """In every rhythm that the simulator has."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        kind = SIMULATED_KINDS[index % len(SIMULATED_KINDS)]
        rate = float(np.exp(rng.uniform(*np.log(_SIMULATED_RATES[kind]))))
        power = (60 / rate) ** 2 * rng.uniform(10, 1500, 2)
        shares = rng.uniform(0, 0.3, 2) * (rng.random(2) < 0.6)
        rhythm = simulate.Rhythm(kind, rate, power[0], power[1], s_share=shares[0], v_share=shares[1])
        noise = simulate.Noise(baseline_uv=rng.uniform(0, 50), muscle_uv=rng.uniform(0, 15))
        yield simulate.ecg(
            duration_s=duration_s, fs=fs, leads=leads, rhythm=rhythm, noise=noise, seed=seed * count + index
        )


def simulated_recordings(count: int, duration_s: float, seed: int) -> list[Recording]:
    return [
        Recording(
            f"simulated/{seed}/{index}",
            truth.fs,
            (truth.signal.shape[1], truth.signal.shape[2]),
            partial(_between, truth.signal[0].numpy()),
            truth.time_s[0].numpy(),
            truth.labels[0].numpy(),
            np.empty((0, 2)),
        )
        for index, truth in enumerate(simulated_people(count, duration_s, _SIMULATED_FS, seed))
    ]


def _between(x: NDArray[np.float32], start: int, stop: int) -> NDArray[np.float32]:
    return x[:, start:stop]
