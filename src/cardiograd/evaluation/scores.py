"""Figures from a confusion matrix."""

from dataclasses import dataclass

from cardiograd.evaluation.confusion import NO_BEAT
from cardiograd.evaluation.matching import Indices
from cardiograd.record import BEAT_LABELS


@dataclass(frozen=True)
class Score:
    """Counts, and rates in percent, which are None where their denominator is 0."""

    tp: int
    fp: int
    fn: int

    @property
    def sensitivity(self) -> float | None:
        return percent(self.tp, self.tp + self.fn)

    @property
    def predictivity(self) -> float | None:
        return percent(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float | None:
        return percent(2 * self.tp, 2 * self.tp + self.fp + self.fn)


def detection_score(matrix: Indices) -> Score:
    return Score(int(matrix[:NO_BEAT, :NO_BEAT].sum()), int(matrix[NO_BEAT].sum()), int(matrix[:, NO_BEAT].sum()))


def class_score(matrix: Indices, label: str, rules: str) -> Score:
    """Missed beats count against sensitivity, and false detections against predictivity.

    As in EC57, a fusion or unknown beat called V is no false positive. Under its own rules, neither is an
    unknown beat called S.
    """
    index = BEAT_LABELS.index(label)
    excused = {"V": "FQ", "S": "Q" if rules == "ec57" else ""}.get(label, "")
    tp = int(matrix[index, index])
    fp = int(matrix[:, index].sum()) - tp - sum(int(matrix[BEAT_LABELS.index(other), index]) for other in excused)
    return Score(tp, fp, int(matrix[index].sum()) - tp)


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None
