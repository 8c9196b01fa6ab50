"""Tachogram, Poincaré plot and spectrum."""

import math

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from cardiograd.analysis.stages.hrv import HrvResult
from cardiograd.ecg.hrv.spectrum import BANDS
from cardiograd.report.figure import BLUE, GREEN, INK, MUTED, ORANGE, half_page, time_unit, to_svg


def plot_tachogram(hrv: HrvResult) -> Markup:
    unit, seconds = time_unit(hrv.rr_time_s[-1])
    figure = Figure(figsize=(9.8, 2.5))
    axes = figure.add_axes((0.065, 0.19, 0.925, 0.7), xlabel=f"Time ({unit})", ylabel="RR interval (ms)")
    size = 4 if len(hrv.rr_ms) < 200 else 2
    for chosen, colour, label in ((hrv.is_nn, BLUE, "NN"), (~hrv.is_nn, ORANGE, "removed")):
        time = hrv.rr_time_s[chosen] / seconds
        axes.plot(time, hrv.rr_ms[chosen], "o", ms=size, mew=0, color=colour, label=label, rasterized=True)
    # A long gap must not flatten the rest.
    axes.set_ylim(top=min(axes.get_ylim()[1], 3200))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, markerscale=5 / size)
    return to_svg(figure)


def plot_poincare(hrv: HrvResult) -> Markup:
    pairs = hrv.is_nn[1:] & hrv.is_nn[:-1]
    figure, axes = half_page()
    alpha = min(1.0, 15 / math.sqrt(pairs.sum() + 1))
    axes.plot(
        hrv.rr_ms[:-1][pairs],
        hrv.rr_ms[1:][pairs],
        "o",
        ms=3,
        mew=0,
        alpha=alpha,
        color=BLUE,
        rasterized=True,
    )
    if hrv.mean_nn_ms and hrv.sd1_ms is not None and hrv.sd2_ms is not None:
        centre = (hrv.mean_nn_ms, hrv.mean_nn_ms)
        axes.axline(centre, slope=1, color=MUTED, lw=0.5)
        axes.add_patch(Ellipse(centre, 2 * hrv.sd2_ms, 2 * hrv.sd1_ms, angle=45, fill=False, color=INK, zorder=3))
    axes.set(xlabel="NN interval (ms)", ylabel="Next NN interval (ms)")
    axes.set_aspect("equal", adjustable="datalim")
    return to_svg(figure)


def plot_spectrum(hrv: HrvResult, pace: float) -> Markup | None:
    """Only the bands that could be measured; None if there is none."""
    bands = {name: band for name, band in BANDS.items() if getattr(hrv, f"{name}_ms2") is not None}
    if not bands:
        return None
    width = 2 * int(0.001 * pace / hrv.freqs_hz[1]) + 1
    psd = np.convolve(hrv.psd_ms2_hz, np.ones(width) / width, "same")
    figure, axes = half_page()
    for name, band in bands.items():
        inside = (hrv.freqs_hz >= pace * band.low_hz) & (hrv.freqs_hz <= pace * band.high_hz)
        colour = {"vlf": MUTED, "lf": BLUE, "hf": GREEN}[name]
        axes.fill_between(hrv.freqs_hz[inside], psd[inside] / 1000, color=colour, lw=0.4, label=name.upper())
    axes.set(xlim=(0, pace * BANDS["hf"].high_hz), xlabel="Frequency (Hz)", ylabel="Power density (1000 ms²/Hz)")
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper right")
    return to_svg(figure)
