"""Annotated recordings to draw training windows from."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cardiograd import simulate
from cardiograd.errors import ConfigError
from cardiograd.io.annotations import beats_among
from cardiograd.io.corpus import Corpus, Entry
from cardiograd.io.splits import is_split, patient_of, read_record_list, split_records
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
    """One record's annotations, and a way to its signal (lead, time).

    Attributes:
        unscored_s: (span, 2): where beats are not annotated.
    """

    name: str
    fs: float
    signal: Callable[[], NDArray[np.float32]]
    beats_s: NDArray[np.float64]
    labels: NDArray[np.int64]
    unscored_s: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Source:
    """`first_lead_share` is how often the first lead is drawn; None draws all alike."""

    recordings: Sequence[Any]
    weight: float
    first_lead_share: float | None = None


def corpus_sources(
    corpora: dict[str, CorpusConfig], load: Callable[[Corpus, Entry], Any] | None = None
) -> tuple[list[Source], list[Source]]:
    """The training and the validation side. A patient on two sides, test included, is an error.

    Args:
        load: Makes what a task needs of a record, or None; by default a `Recording`.
    """
    sources: dict[str, list[Source]] = {"train": [], "validation": []}
    patients: dict[str, dict[tuple[str, str], str]] = {"train": {}, "validation": {}, "test": {}}
    for key, config in corpora.items():
        corpus = Corpus(Path(config.path))
        for side, seen in patients.items():
            listed = [row for item in getattr(config, side) for row in _listed(item, corpus)]
            seen |= {(corpus.database, patient): name for name, patient in listed}
            if side in sources and listed and config.weight > 0:
                names = dict.fromkeys(name for name, _ in listed)
                if absent := [name for name in names if name not in corpus.entries]:
                    raise ConfigError(
                        f"{corpus.folder}: has no record {absent[0]!r}. Take it out of data.corpora.{key}.{side}, "
                        "or prepare the corpus again."
                    )
                recordings = [(load or _recording)(corpus, corpus.entries[name]) for name in names]
                if usable := [recording for recording in recordings if recording is not None]:
                    sources[side].append(Source(usable, config.weight, config.first_lead_share))
    for (one, first), (other, second) in combinations(patients.items(), 2):
        if shared := first.keys() & second.keys():
            patient = min(shared)
            raise ConfigError(
                f"Patient {patient[1]} of {patient[0]} is in {one} (record {first[patient]}) and in {other} "
                f"(record {second[patient]}). Keep each patient on one side."
            )
    return sources["train"], sources["validation"]


def _listed(item: str, corpus: Corpus) -> list[tuple[str, str]]:
    """Record and patient, for a split, a text file, a record name, `folds/1-8` or `all`."""
    database = corpus.database
    if (folds := re.fullmatch(r"folds/(\d+)(?:-(\d+))?", item)) or item == "all":
        wanted = range(int(folds[1]), int(folds[2] or folds[1]) + 1) if folds else None
        entries = (entry for entry in corpus.entries.values() if wanted is None or entry.fold in wanted)
        return [(entry.name, entry.patient or patient_of(database, entry.name)) for entry in entries]
    if item.endswith(".txt"):
        return read_record_list(Path(item), database)
    if is_split(item):
        return [(name, patient_of(item.partition("/")[0], name)) for name in split_records(item)]
    return [(item, getattr(corpus.entries.get(item), "patient", None) or patient_of(database, item))]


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
    return Recording(
        f"{corpus.database}/{entry.name}", entry.fs, partial(corpus.signal, entry), beats_s, labels, unscored_s
    )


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
            partial(np.asarray, truth.signal[0].numpy()),
            truth.time_s[0].numpy(),
            truth.labels[0].numpy(),
            np.empty((0, 2)),
        )
        for index, truth in enumerate(simulated_people(count, duration_s, _SIMULATED_FS, seed))
    ]
