"""A Record in, results out."""

from cardiograd.analysis.pipeline import analyze

__all__ = ["analyze"]
