"""The hours of a long record, and pressure with its forecast."""

from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.hypotension.stage import Forecast, HypotensionResult
from cardiograd.analysis.stages.hypotension.trends import rate_in_bins
from cardiograd.models.forecaster import BLOCK_MINUTES
from cardiograd.report.figure import BLUE, INK, LABEL_COLOURS, MUTED, ORANGE, to_svg


def plot_hours(beats: BeatsResult, duration_s: float) -> Markup:
    hours = int(np.ceil(duration_s / 3600))
    minutes = np.ma.masked_invalid(rate_in_bins(beats, 60, 60 * hours)).reshape(hours, 60)
    figure = Figure(figsize=(9.8, 4.4), layout="constrained")
    rate, *counts = figure.subplots(3 if beats.classified else 1, sharex=True, squeeze=False)[:, 0]
    edges = np.minimum(np.arange(hours + 1), duration_s / 3600)
    rate.stairs(
        minutes.max(1).filled(np.nan), edges, baseline=minutes.min(1).filled(np.nan), fill=True, color=BLUE, alpha=0.2
    )
    rate.stairs(minutes.mean(1).filled(np.nan), edges, baseline=None, color=BLUE)
    rate.set_ylabel("Heart rate (bpm)")
    for axes, label in zip(counts, "VS", strict=False):
        axes.stairs(
            np.histogram(beats.time_s[beats.labels == label] / 3600, edges)[0],
            edges,
            fill=True,
            color=LABEL_COLOURS[label],
        )
        axes.set(ylabel=f"{label} beats", ylim=(0, max(axes.get_ylim()[1], 5)))
    figure.axes[-1].set_xlabel("Time (h)")
    figure.align_ylabels()
    return to_svg(figure)


def plot_pressure(result: HypotensionResult, limit_mmhg: float) -> Markup | None:
    windows: Any = result.tables["hypotension_windows.csv"]
    minutes: Any = result.tables.get("minutes.csv")
    panels = ["pressure"] * (minutes is not None and len(minutes["minute"]) > 1) + ["balance"] * (
        len(windows["end_s"]) > 1
    )
    if not panels:
        return None
    figure = Figure(figsize=(9.8, 0.5 + 1.8 * len(panels)), layout="constrained")
    for axes, panel in zip(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], panels, strict=True):
        if panel == "balance":
            axes.plot(windows["end_s"] / 60, windows["lf_hf"], "o-", ms=2, lw=0.8, color=BLUE)
        else:
            axes.plot(minutes["minute"] + 0.5, minutes["map_mmhg"], lw=0.9, color=INK)
            for episode in result.episodes or ():
                axes.axvspan(episode["start_s"] / 60, episode["end_s"] / 60, color=ORANGE, alpha=0.15, lw=0)
            if isinstance(result.forecast, Forecast):
                course = result.forecast.course_mmhg
                axes.plot(result.at_s / 60 + BLOCK_MINUTES * (np.arange(len(course)) + 0.5), course, ls=":", color=BLUE)
        axes.axhline(result.threshold if panel == "balance" else limit_mmhg, color=MUTED, lw=0.7, ls="--")
        axes.set_ylabel("LF/HF" if panel == "balance" else "Mean pressure (mmHg)")
    axes.set_xlabel("Time (min)")
    return to_svg(figure)
