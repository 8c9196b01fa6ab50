"""Figures from a confusion matrix."""

from dataclasses import dataclass

from cardiograd.evaluation.confusion import NO_BEAT
from cardiograd.evaluation.matching import Indices


@dataclass(frozen=True)
class Score:
    """Counts, and rates in percent, which are None where their denominator is 0."""

    tp: int
    fp: int
    fn: int

    @property
    def sensitivity(self) -> float | None:
        return _percent(self.tp, self.tp + self.fn)

    @property
    def predictivity(self) -> float | None:
        return _percent(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float | None:
        return _percent(2 * self.tp, 2 * self.tp + self.fp + self.fn)


def detection_score(matrix: Indices) -> Score:
    return Score(int(matrix[:NO_BEAT, :NO_BEAT].sum()), int(matrix[NO_BEAT].sum()), int(matrix[:, NO_BEAT].sum()))


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None
