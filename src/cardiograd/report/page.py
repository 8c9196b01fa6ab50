"""The report of one record."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from cardiograd import __version__
from cardiograd.analysis.results import Analysis, HrvResult
from cardiograd.record import CLASS_NAMES
from cardiograd.report.figure import plot_style
from cardiograd.report.findings import clock, hrv_findings, main_findings
from cardiograd.report.hrv_plots import plot_poincare, plot_spectrum, plot_tachogram
from cardiograd.report.strip import paper_gain, plot_strip

_TEMPLATES = Environment(
    loader=PackageLoader("cardiograd.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters |= {"clock": clock, "thousands": "{:,}".format, "short": "{:g}".format}
_TEMPLATES.globals |= {
    function.__name__: function
    for function in (
        hrv_findings,
        main_findings,
        paper_gain,
        plot_poincare,
        plot_spectrum,
        plot_strip,
        plot_tachogram,
    )
}


def render_report(result: Analysis) -> str:
    """One HTML page that needs no network and runs no script."""
    with plot_style():
        return _TEMPLATES.get_template("record.html").render(
            result=result, has_hrv=isinstance(result.hrv, HrvResult), class_names=CLASS_NAMES, version=__version__
        )
