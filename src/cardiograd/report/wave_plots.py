"""The leads with their wave bounds, the axis, and the evidence for VT."""

import math

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.waves.stage import WavesResult
from cardiograd.analysis.stages.wide_complex.verdict import Verdict
from cardiograd.ecg.waves.axes import LIMB_LEADS
from cardiograd.io.leads import normalise_lead
from cardiograd.report.figure import BLUE, GREEN, INK, MUTED, ORANGE, half_page, to_svg
from cardiograd.report.strip import millimetre_paper, paper_gain, paper_speed

_LAYOUT = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
_ROW_MM, _MOST_ROWS = 30, 6


def leads_gain(signal: Floats) -> float:
    return paper_gain(signal[int(np.argmax(np.ptp(np.nan_to_num(signal), axis=-1)))])


def plot_leads(result: Analysis, strip: tuple[int, Floats]) -> Markup:
    """Twelve leads in three rows of four over a rhythm strip; other sets, a lead a row."""
    (start, signal), names = strip, [normalise_lead(name) for name in result.leads]
    rows = (
        [*_LAYOUT, ("II",)] if all(n in names for row in _LAYOUT for n in row) else [(n,) for n in names[:_MOST_ROWS]]
    )
    figure, axes = millimetre_paper(-_ROW_MM * len(rows) + 10, 20)
    x, gain = np.arange(signal.shape[-1]) / result.fs * paper_speed(result), leads_gain(signal)
    for level, row in enumerate(rows):
        for name, part in zip(row, np.array_split(np.arange(len(x)), len(row)), strict=True):
            lead = names.index(name)
            y = signal[lead] * gain - _ROW_MM * level
            axes.plot(x[part], y[part], color=INK, lw=0.7)
            axes.text(x[part[0]] + 1, 9 - _ROW_MM * level, name, weight="bold")
            for wave, colour in enumerate((GREEN, ORANGE, BLUE)) if isinstance(result.waves, WavesResult) else ():
                at = result.waves.samples[lead, :, wave, ::2].ravel() - start  # type: ignore[union-attr]
                at = at[(at >= part[0]) & (at <= part[-1])]
                axes.plot(x[at], y[at], "|", color=colour, ms=9, mew=1)
    return to_svg(figure)


def plot_axis(axis_deg: float) -> Markup:
    figure = Figure(figsize=(4.8, 3.3))
    axes = figure.add_axes((0, 0.1, 1, 0.8), projection="polar", theta_direction=-1)
    axes.set(ylim=(0, 1), yticks=[])
    angles = sorted((angle % 360, name) for name, (angle, _) in LIMB_LEADS.items())
    axes.set_xticks([math.radians(angle) for angle, _ in angles], [name for _, name in angles])
    axes.fill_between(np.radians(np.linspace(-30, 90)), 1, color=GREEN, alpha=0.12, lw=0)
    axes.annotate(
        "", (math.radians(axis_deg), 0.95), (0, 0), arrowprops={"color": ORANGE, "width": 1.5, "headwidth": 8}
    )
    return to_svg(figure)


def plot_evidence(verdict: Verdict) -> Markup:
    odds = np.cumprod([verdict.prior_odds, *(criterion.ratio for criterion in verdict.criteria)])
    figure, axes = half_page(xlabel="Odds of VT", xscale="log")
    axes.set_position((0.3, 0.14, 0.67, 0.82))
    axes.axvline(1, color=MUTED, lw=0.7, ls="--")
    for row in range(1, len(odds)):
        axes.plot(
            odds[row - 1 : row + 1],
            [row, row],
            lw=7,
            solid_capstyle="butt",
            color=ORANGE if odds[row] > odds[row - 1] else BLUE,
        )
    axes.plot(odds, range(len(odds)), "o", color=INK, ms=4)
    axes.set_yticks(
        range(len(odds)),
        ["prior", *(c.name.replace("_", " ").replace("v1", "V1").replace("v6", "V6") for c in verdict.criteria)],
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.set_ylim(len(odds) - 0.5, -0.5)
    return to_svg(figure)
