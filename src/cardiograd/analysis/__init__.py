"""Records in, results out."""

from cardiograd.analysis.api import analyze
from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.stage import Skipped, Stage
from cardiograd.analysis.monitor.config import load_profile, save_profile
from cardiograd.analysis.result import Analyses, Analysis

__all__ = ["Analyses", "Analysis", "Batch", "Skipped", "Stage", "analyze", "load_profile", "save_profile"]
