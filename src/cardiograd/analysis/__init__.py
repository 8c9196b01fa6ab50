"""A Record in, results out."""

from cardiograd.analysis.monitor import load_profile, save_profile
from cardiograd.analysis.pipeline import analyze
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import Skipped

__all__ = ["Analysis", "Skipped", "analyze", "load_profile", "save_profile"]
