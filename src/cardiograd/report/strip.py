"""An ECG strip on millimetre paper."""

import math

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.beats.result import Strip
from cardiograd.analysis.stages.excerpts import STRIP_S
from cardiograd.report.figure import INK, LABEL_COLOURS, to_svg

MM_PER_S = 25
_TALLEST_MM = 45


def paper_speed(result: Analysis) -> float:
    """Millimetres per second. An animal's paper runs as much faster as its heart does."""
    return MM_PER_S * result.pace


def paper_gain(signal_mv: Floats) -> float:
    """Millimetres per mV: the usual 10, halved or doubled until the trace fits."""
    span = float(np.ptp(np.nan_to_num(signal_mv)))
    if span == 0 or 4 <= 10 * span <= _TALLEST_MM:
        return 10.0
    return 10 * 2.0 ** math.floor(math.log2((_TALLEST_MM if 10 * span > 4 else 16) / (10 * span)))


def millimetre_paper(low_mm: int, high_mm: int) -> tuple[Figure, Axes]:
    width = STRIP_S * MM_PER_S
    figure = Figure(figsize=(width / 25.4, (high_mm - low_mm) / 25.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(low_mm, high_mm))
    axes.set_axis_off()
    for step, colour, weight in ((1, "#f8dcdc", 0.4), (5, "#eaa5a5", 0.6)):
        columns, rows = np.arange(0, width + 1, step), np.arange(low_mm, high_mm + 1, step)
        axes.plot(columns.repeat(3), np.tile([low_mm, high_mm, np.nan], len(columns)), color=colour, lw=weight)
        axes.plot(np.tile([0, width, np.nan], len(rows)), rows.repeat(3), color=colour, lw=weight)
    return figure, axes


def plot_strip(strip: Strip, result: Analysis) -> Markup:
    y, beats, fs = strip.signal_mv * paper_gain(strip.signal_mv), result.beats, result.fs
    x = np.arange(len(y)) / fs * paper_speed(result)
    high = 5 * math.ceil(np.nan_to_num(y).max() / 5 + 1.2)
    figure, axes = millimetre_paper(5 * math.floor(np.nan_to_num(y).min() / 5 - 0.7), high)
    axes.plot(x, y, color=INK, lw=0.8)

    offsets = beats.samples - round(strip.start_s * fs)
    shown = (offsets >= 0) & (offsets < len(y))
    for offset, label in zip(offsets[shown], beats.labels[shown], strict=True):
        axes.plot(x[offset], y[offset], "o", ms=3.5, color=LABEL_COLOURS[label])
        axes.text(x[offset], high - 4, label, ha="center", weight="bold", color=LABEL_COLOURS[label])
    return to_svg(figure)
