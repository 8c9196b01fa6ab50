"""The results of the basic analyses. What cannot be measured is None or `Skipped`, with a reason."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiograd.record import BEAT_LABELS

Floats = NDArray[np.floating]
# File name to columns. A result's other fields go into summary.json, but for those with `repr=False`.
Tables = dict[str, dict[str, NDArray[np.generic]]]


@dataclass(frozen=True)
class Skipped:
    reason: str


@dataclass(frozen=True, eq=False)
class Strip:
    """A few seconds of the analysed lead, less its baseline."""

    title: str
    start_s: float
    signal_mv: Floats


@dataclass(frozen=True)
class Run:
    """Three or more ectopic beats of one class in a row."""

    label: str
    start_s: float
    beats: int
    rate_bpm: float


@dataclass(frozen=True, eq=False)
class BeatsResult:
    """The beats of one lead.

    Attributes:
        lead: None for a file that lists beats only.
        source: The detector, or what kind of list gave the beats.
        samples: At the record's own rate, from 0.
        labels: N, S, V, F or Q for each beat; all Q unless `classified`.
        after_gap: True where a missing or unreadable span lies since the beat before.
        mean_hr_bpm: Over the intervals that cross no such span; None if there is none.
        quality: Of the signal, from 0 to 1, for each two seconds.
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
    strips: tuple[Strip, ...]

    @property
    def count(self) -> int:
        return len(self.samples)

    @property
    def counts(self) -> dict[str, int]:
        return {label: int((self.labels == label).sum()) for label in BEAT_LABELS}


@dataclass(frozen=True, eq=False)
class HrvResult:
    """Heart-rate variability; docs/hrv.md defines the indices.

    Attributes:
        absent: Why, for each index that is None.
        removed: How many intervals were left out as `ectopic`, `outlier` or `gap`.
        rr_ms: Every interval, ending at `rr_time_s`; `is_nn` marks those that were used.
        windows: Columns of the indices in sliding windows, NaN where absent.
    """

    mean_nn_ms: float | None
    sdnn_ms: float | None
    sdann_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    sd1_ms: float | None
    sd2_ms: float | None
    dfa_alpha1: float | None
    dfa_alpha2: float | None
    vlf_ms2: float | None
    lf_ms2: float | None
    hf_ms2: float | None
    lf_hf: float | None
    lf_nu: float | None
    hf_nu: float | None
    nn_count: int
    removed: dict[str, int]
    absent: dict[str, str]
    rr_time_s: Floats
    rr_ms: Floats
    is_nn: NDArray[np.bool_]
    freqs_hz: Floats
    psd_ms2_hz: Floats
    windows: dict[str, Floats]
