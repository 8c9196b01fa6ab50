"""The page that lists a run's records. It has no plot, and so does without matplotlib."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

from markupsafe import Markup

from cardiograd.report.templating import FOLDER, fill

# The heading and decimals of each column of the index, by its name in summary.csv.
INDEX_COLUMNS = {
    "duration_s": ("Seconds", 0),
    "beats.count": ("Beats", 0),
    "beats.mean_hr_bpm": ("Rate, bpm", 0),
    "rhythm.af_burden_percent": ("AF, %", 0),
    "rhythm.count.vt": ("VT", 0),
    "beats.classes.V": ("V", 0),
    "beats.classes.S": ("S", 0),
    "hrv.sdnn_ms": ("SDNN, ms", 1),
    "waves.dominant.qrs_ms": ("QRS, ms", 0),
    "wide_complex.episode_count": ("Wide runs", 0),
    "beats.quality": ("Quality", 2),
}


def render_index(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """The only page with a script, which sorts it. Its hash is the only one that may run."""
    script = (FOLDER / "sort.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return fill("index.html", rows=rows, columns=INDEX_COLUMNS, script=Markup(script), script_hash=digest)
