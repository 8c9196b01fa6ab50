"""Pages with plots."""

from typing import Any

from cardiograd.analysis.result import Analysis
from cardiograd.record import CLASS_NAMES
from cardiograd.report import (
    aiqp_plots,
    findings,
    hrv_plots,
    late_potential_plots,
    strip,
    trend_plots,
    wave_plots,
)
from cardiograd.report.figure import plot_style
from cardiograd.report.templating import TEMPLATES, fill

TEMPLATES.globals |= {
    name: function
    for module in (aiqp_plots, findings, hrv_plots, late_potential_plots, strip, trend_plots, wave_plots)
    for name, function in vars(module).items()
    if name.startswith("plot_") or name.endswith(("_findings", "_gain", "_speed"))
}


def render(template: str, **values: Any) -> bytes:
    with plot_style():
        return fill(template, **values)


def render_report(result: Analysis) -> bytes:
    return render("record.html", result=result, class_names=CLASS_NAMES)
