"""The trend of the ST level, with that of the intra-QRS potentials under it."""

from typing import Any

import numpy as np
from markupsafe import Markup

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.result import Analysis
from cardiograd.report.aiqp_plots import trend_model
from cardiograd.report.figure import BLUE, GREEN, MUTED, ORANGE, PURPLE, stacked, time_unit, to_svg

_MOST_LEADS, _LEAST_RANGE_UV = 6, 120.0


def plot_st(result: Analysis) -> Markup | None:
    """The leads that move most. None for too few windows."""
    st: Any = result.st
    table, leads = st.tables["st_windows.csv"], list(st.level_uv)
    levels, deviations = (table[key].reshape(-1, len(leads)).T for key in ("level_uv", "deviation_uv"))
    if levels.shape[-1] < 3:
        return None
    moved = np.where(np.isfinite(levels).any(-1), np.square(np.nan_to_num(deviations)).sum(-1), -1)
    rows = sorted(row for row in np.argsort(-moved)[:_MOST_LEADS] if moved[row] >= 0)
    model = None if isinstance(result.aiqp, Skipped) else trend_model(result.aiqp)
    figure, grid = stacked(len(rows) + 2 * bool(model), 0.95)
    (unit, seconds), middle_s = time_unit(result.duration_s), (table["start_s"] + table["end_s"])[:: len(leads)] / 2
    for (axes,), row in zip(grid, rows, strict=False):
        usual_uv = st.reference_uv[leads[row]]
        axes.plot(middle_s / seconds, levels[row], ".-" if len(middle_s) < 200 else "-", ms=3, lw=0.8, color=BLUE)
        axes.axhline(usual_uv, color=MUTED, lw=0.6, ls="--")
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, usual_uv - _LEAST_RANGE_UV), max(high, usual_uv + _LEAST_RANGE_UV))
        axes.set_ylabel(f"{leads[row]} (µV)")
        spans = [(e.start_s / seconds, (e.end_s - e.start_s) / seconds) for e in st.episodes if leads[row] in e.leads]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=ORANGE, alpha=0.15, lw=0)
    if model:
        _draw_potentials(grid[-2:, 0], result, model, seconds)
    grid[-1, 0].set(xlabel=f"Time ({unit})", xlim=(0, result.duration_s / seconds))
    return to_svg(figure)


def _draw_potentials(panels: Any, result: Any, model: str, seconds: int) -> None:
    windows = result.aiqp.tables["aiqp_windows.csv"]
    middle = (windows["start_s"] + result.config["late_potentials"]["window_s"] / 2) / seconds
    for axes, (key, label) in zip(panels, (("uv", "Intra-QRS (µV)"), ("time_ms", "Its time (ms)")), strict=True):
        for lead, colour in zip("xyz", (GREEN, ORANGE, PURPLE), strict=True):
            axes.plot(middle, windows[f"{model}_{lead}_{key}"], ".-", ms=3, lw=0.8, color=colour, label=lead.upper())
        axes.set(ylabel=label, ylim=(0, 1.3 * axes.get_ylim()[1]))
    panels[0].legend(loc="upper right", ncols=3, borderaxespad=0)
