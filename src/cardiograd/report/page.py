"""Pages with plots."""

from typing import Any

from cardiograd.analysis.result import Analysis
from cardiograd.episodes import RHYTHM_NAMES
from cardiograd.record import CLASS_NAMES
from cardiograd.report import (
    aiqp_plots,
    findings,
    hrv_plots,
    late_potential_plots,
    rhythm_plots,
    rhythm_words,
    st_plots,
    strip,
    trend_plots,
    wave_plots,
)
from cardiograd.report.figure import plot_style
from cardiograd.report.templating import TEMPLATES, fill

_PLOTS = (aiqp_plots, hrv_plots, late_potential_plots, rhythm_plots, st_plots, strip, trend_plots, wave_plots)
TEMPLATES.globals |= {
    name: function
    for module in (*_PLOTS, findings, rhythm_words)
    for name, function in vars(module).items()
    if name.startswith("plot_") or name.endswith(("_findings", "_gain", "_model", "_speed", "_words"))
}


def render(template: str, **values: Any) -> bytes:
    with plot_style():
        return fill(template, **values)


def render_report(result: Analysis) -> bytes:
    return render("record.html", result=result, class_names=CLASS_NAMES, rhythm_names=RHYTHM_NAMES)
