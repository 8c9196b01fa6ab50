"""The report of one record."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from cardiograd import __version__
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import Skipped
from cardiograd.record import CLASS_NAMES
from cardiograd.report import aiqp_plots, findings, hrv_plots, late_potential_plots, strip
from cardiograd.report.figure import plot_style

_TEMPLATES = Environment(
    loader=PackageLoader("cardiograd.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters |= {
    "clock": findings.clock,
    "number": findings.number,
    "thousands": "{:,}".format,
    "short": "{:g}".format,
}
_TEMPLATES.tests["skipped"] = lambda result: isinstance(result, Skipped)
_TEMPLATES.globals |= {
    name: function
    for module in (aiqp_plots, findings, hrv_plots, late_potential_plots, strip)
    for name, function in vars(module).items()
    if name.startswith("plot_") or name.endswith(("_findings", "_gain"))
}


def render_report(result: Analysis) -> str:
    """One HTML page that needs no network and runs no script."""
    with plot_style():
        return _TEMPLATES.get_template("record.html").render(
            result=result, class_names=CLASS_NAMES, version=__version__
        )
