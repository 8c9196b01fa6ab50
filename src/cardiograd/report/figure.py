"""The look of all plots, and their way into a page."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

INK, MUTED, BLUE, ORANGE, GREEN, PURPLE = "#1c2430", "#66707d", "#1f6fb2", "#c9530a", "#1b7f5c", "#8046a8"
LABEL_COLOURS = {"N": BLUE, "S": GREEN, "V": ORANGE, "F": PURPLE, "Q": MUTED}
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cardiograd",
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#c5cbd3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
}


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def to_svg(figure: Figure) -> Markup:
    """Inline SVG. Matplotlib escapes the text in it."""
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = text.getvalue()
    return Markup(svg[svg.index("<svg") :])
