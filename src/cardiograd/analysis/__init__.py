"""A Record in, results out."""

from cardiograd.analysis.monitor import load_profile, save_profile
from cardiograd.analysis.pipeline import analyze

__all__ = ["analyze", "load_profile", "save_profile"]
