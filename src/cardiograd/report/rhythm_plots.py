"""A record's episodes along its time."""

from markupsafe import Markup
from matplotlib.figure import Figure

from cardiograd.analysis.stages.rhythm.result import RhythmResult
from cardiograd.episodes import RHYTHM_NAMES, joined, spans_among
from cardiograd.report.figure import BLUE, GREEN, MUTED, ORANGE, PURPLE, time_unit, to_svg

_COLOURS = {"vf": ORANGE, "vt": ORANGE, "pause": ORANGE, "af": PURPLE, "svt": GREEN, "unreadable": MUTED}
# Of the record. Anything narrower is drawn this wide, so that it shows.
_NARROWEST = 0.0015


def plot_episodes(rhythm: RhythmResult, duration_s: float) -> Markup:
    kinds, (unit, unit_s) = [kind for kind in RHYTHM_NAMES if rhythm.of_kind(kind)], time_unit(duration_s)
    height, narrowest_s = 0.55 + 0.22 * len(kinds), _NARROWEST * duration_s
    figure = Figure(figsize=(9.8, height))
    axes = figure.subplots(gridspec_kw={"left": 0.21, "right": 0.99, "bottom": 0.47 / height, "top": 1 - 0.05 / height})
    for row, kind in enumerate(kinds):
        spans_s = joined(spans_among(rhythm.episodes, kind), narrowest_s / 2)
        bars = [(start_s / unit_s, max(end_s - start_s, narrowest_s) / unit_s) for start_s, end_s in spans_s]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=_COLOURS.get(kind, BLUE), lw=0)
    axes.set_yticks(range(len(kinds)), [RHYTHM_NAMES[kind] for kind in kinds])
    axes.set(xlim=(0, duration_s / unit_s), ylim=(len(kinds) - 0.5, -0.5), xlabel=f"Time ({unit})")
    return to_svg(figure)
