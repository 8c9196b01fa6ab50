"""Scoring against references."""

from cardiograd.evaluation.matching import match_beats
from cardiograd.evaluation.roc import Roc, compare_aucs, roc

__all__ = ["Roc", "compare_aucs", "match_beats", "roc"]
