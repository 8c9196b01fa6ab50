"""What is known of a record's beats."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats, Tables
from cardiograd.analysis.stages.excerpts import Excerpt
from cardiograd.ecg.beats.quality import WINDOW_S
from cardiograd.episodes import Episode
from cardiograd.io.annotations import annotation_bytes
from cardiograd.record import BEAT_LABELS

_PACED_SHARE, _FEWEST_PACED = 0.05, 3


@dataclass(frozen=True, eq=False)
class Strip:
    """A few seconds of the analysed lead."""

    title: str
    excerpt: Excerpt

    @property
    def start_s(self) -> float:
        return self.excerpt.start / self.excerpt.fs

    @property
    def signal_mv(self) -> Floats:
        return self.excerpt.levelled


@dataclass(frozen=True)
class Run:
    """Three or more ectopic beats of one class in a row."""

    label: str
    start_s: float
    beats: int
    rate_bpm: float


@dataclass(frozen=True, eq=False)
class BeatsResult:
    """The beats of a record.

    Attributes:
        lead: The one that was read first, and in which the beats are timed. None for a file that lists beats only.
        source: The detector, or what kind of list gave the beats.
        samples: At the record's own rate, from 0.
        labels: N, S, V, F or Q for each beat; all Q unless `classified`.
        after_gap: True where a missing or unreadable span lies since the beat before.
        mean_hr_bpm: Over the intervals that cross no such span; None if there is none.
        quality: Of the signal, from 0 to 1, in the best lead that was read, for each `quality_step_s`.
        other_leads_s: For how long `lead` could not be read, but another could.
        refusal: Why no beats were looked for.
        events: What the waveform showed: `vf`, which has no beats; `vt`; `pause`; and `unreadable`.
    """

    lead: str | None
    source: str
    samples: NDArray[np.int64]
    time_s: Floats
    labels: NDArray[np.str_]
    classified: bool
    after_gap: NDArray[np.bool_]
    mean_hr_bpm: float | None
    quality: Floats
    unreadable_s: float
    runs: tuple[Run, ...]
    strips: tuple[Strip, ...] = ()
    warnings: tuple[str, ...] = ()
    other_leads_s: float = 0.0
    refusal: str | None = None
    quality_step_s: float = WINDOW_S
    events: tuple[Episode, ...] = ()

    @property
    def count(self) -> int:
        return len(self.samples)

    @cached_property
    def counts(self) -> dict[str, int]:
        return {label: int((self.labels == label).sum()) for label in BEAT_LABELS}

    @property
    def is_paced(self) -> bool:
        """More beats are Q than false detections would make."""
        return self.classified and self.counts["Q"] >= max(_PACED_SHARE * self.count, _FEWEST_PACED)

    @property
    def no_rate(self) -> str:
        """Why `mean_hr_bpm` would be absent."""
        return self.refusal or "needs two beats with no gap between them"

    @property
    def tables(self) -> Tables:
        starts_s = self.quality_step_s * np.arange(len(self.quality))
        return {
            "beats.csv": {"sample": self.samples, "time_s": self.time_s, "label": self.labels},
            "quality.csv": {"start_s": starts_s, "quality": self.quality.astype(float).round(3)},
        }

    def files(self, record: str, fs: float) -> dict[str, bytes]:
        return {f"{record}.qrs": annotation_bytes(self.samples, self.labels.tolist(), fs)}

    def summary(self) -> dict[str, Any]:
        found = {key: getattr(self, key) for key in ("lead", "source", "count", "mean_hr_bpm", "unreadable_s")}
        found["quality"] = float(self.quality.mean()) if len(self.quality) else None
        if self.classified and self.count:
            found["classes"] = self.counts
            found["burden_percent"] = {label: 100 * self.counts[label] / self.count for label in "SV"}
            found["run_count"] = {label: sum(run.label == label for run in self.runs) for label in "SV"}
            found["runs"] = [asdict(run) for run in self.runs]
        found["absent"] = {} if self.mean_hr_bpm else {"mean_hr_bpm": self.no_rate}
        if "classes" not in found:
            found["absent"]["classes"] = "needs beats and a classifier"
        return found
