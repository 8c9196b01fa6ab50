"""Plots for notebooks. Each draws on matplotlib axes and returns them; times are seconds from the record's start."""

from cardiograd.report.notebook.timeline import episodes, tachogram
from cardiograd.report.notebook.traces import record

__all__ = ["episodes", "record", "tachogram"]
