"""Pages that need no network."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from cardiograd import __version__
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import Skipped
from cardiograd.record import CLASS_NAMES
from cardiograd.report import (
    aiqp_plots,
    cohort_plots,
    findings,
    hrv_plots,
    late_potential_plots,
    strip,
    trend_plots,
    wave_plots,
)
from cardiograd.report.figure import plot_style

_FOLDER = Path(__file__).parent / "templates"
_TEMPLATES = Environment(loader=FileSystemLoader(_FOLDER), autoescape=True, undefined=StrictUndefined, trim_blocks=True)
_TEMPLATES.filters |= {
    "clock": findings.clock,
    "number": findings.number,
    "percent": findings.percent,
    "thousands": "{:,}".format,
    "short": "{:g}".format,
}
_TEMPLATES.tests["skipped"] = lambda result: isinstance(result, Skipped)
_TEMPLATES.globals |= {
    name: function
    for module in (aiqp_plots, cohort_plots, findings, hrv_plots, late_potential_plots, strip, trend_plots, wave_plots)
    for name, function in vars(module).items()
    if name.startswith("plot_") or name.endswith(("_findings", "_gain"))
}
# The heading and decimals of each column of the index, by its name in summary.csv.
INDEX_COLUMNS = {
    "duration_s": ("Seconds", 0),
    "beats.count": ("Beats", 0),
    "beats.mean_hr_bpm": ("Rate, bpm", 0),
    "beats.classes.V": ("V", 0),
    "beats.classes.S": ("S", 0),
    "hrv.sdnn_ms": ("SDNN, ms", 1),
    "waves.dominant.qrs_ms": ("QRS, ms", 0),
    "wide_complex.episode_count": ("Wide runs", 0),
    "beats.quality": ("Quality", 2),
}


def render(template: str, **values: Any) -> bytes:
    with plot_style():
        return _TEMPLATES.get_template(template).render(version=__version__, **values).encode(errors="replace")


def render_report(result: Analysis) -> bytes:
    return render("record.html", result=result, class_names=CLASS_NAMES)


def render_index(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """The only page with a script, which sorts it. Its hash is the only one that may run."""
    script = (_FOLDER / "sort.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return render("index.html", rows=rows, columns=INDEX_COLUMNS, script=Markup(script), script_hash=digest)
