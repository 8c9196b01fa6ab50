"""A record's beats while they are being reviewed, and the stretches that call for it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.runs import SHORTEST_RUN
from cardiograd.episodes import Episode, Spans, joined, lasting, spans_of

# A gap of this length is looked at, and so are the beats this near anything that is.
GAP_S, _AROUND_S = 2.0, 4.0
# Intervals shorter than these are looked at: between ectopic beats, and between any.
_FAST_ECTOPIC_S, _FAST_S = 0.65, 0.46
# And so is one that is this many times the last.
_SUDDEN = 2.8


@dataclass(frozen=True, eq=False)
class Reading:
    """
    Attributes:
        unreadable_s: Spans that are missing, flat or of poor quality.
        events: Fibrillation, pauses, and tachycardia that was seen in the waveform.
        artefacts_s: What looks like fibrillation, while the arterial pressure beats on.
    """

    samples: NDArray[np.int64]
    labels: NDArray[np.str_]
    fs: float
    duration_s: float
    unreadable_s: Spans
    events: tuple[Episode, ...] = ()
    artefacts_s: Spans = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def time_s(self) -> Floats:
        return self.samples / self.fs

    @property
    def gaps_s(self) -> Spans:
        """Between beats, and before the first and after the last."""
        edges = np.concatenate([[0], self.time_s, [self.duration_s]])
        return lasting(np.stack([edges[:-1], edges[1:]], -1), GAP_S)

    def doubted_s(self, shaky_s: Spans) -> Spans:
        """`shaky_s` can be read, but not well."""
        time_s, ectopic = self.time_s, self.labels != "N"
        rr_s = np.diff(time_s)
        fast = rr_s < np.where(ectopic[1:] & ectopic[:-1], _FAST_ECTOPIC_S, _FAST_S)
        sudden = np.append(False, rr_s[1:] > _SUDDEN * rr_s[:-1].clip(_FAST_S))[: len(rr_s)]
        odd_s = time_s[np.concatenate([lasting(spans_of(fast), SHORTEST_RUN - 1), spans_of(sudden)])]
        spans_s = np.concatenate([odd_s, self.gaps_s, self.unreadable_s, shaky_s])
        return joined(spans_s + np.array([-_AROUND_S, _AROUND_S]))
