"""Scoring against references."""

from cardiograd.evaluation.matching import match_beats

__all__ = ["match_beats"]
