"""Results as the files that `analyze` writes."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from cardiograd import __version__
from cardiograd.analysis.config import ANALYSES
from cardiograd.analysis.hrv import NEEDS
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import BeatsResult, HrvResult, Skipped
from cardiograd.analysis.resume import PACING
from cardiograd.ecg.beats.quality import WINDOW_S
from cardiograd.io.annotations import annotation_bytes
from cardiograd.io.writing import columns_bytes, csv_bytes, json_bytes, write_files

FORMAT_VERSION = 1
_OPTIONAL_FILES = (
    "report.html",
    "record_class_windows.csv",
    *(
        f"{name}.csv"
        for name in ("hrv_windows", "waves", "intervals", "averaged_beat", "hypotension_windows", "minutes")
    ),
    *(f"late_potential_{name}.csv" for name in ("beats", "windows")),
    *(f"aiqp_{name}.csv" for name in ("arx", "oe", "narx", "learned", "windows")),
)
_NOT_IN_TABLE = ("absent", "limits", "fits", "leads")
_FIRST_COLUMNS = ("record", "status", "error", "warnings", "fs", "duration_s")


def summary(result: Analysis) -> dict[str, Any]:
    """The content of `summary.json`."""
    return {
        "format_version": FORMAT_VERSION,
        "cardiograd_version": __version__,
        "record": {
            key: getattr(result, key) for key in ("name", "fs", "duration_s", "leads", "calibrated", "comments")
        },
        "warnings": result.warnings,
        **_findings(result),
        "config": {key: value for key, value in result.config.items() if key not in PACING},
    }


def write_record(result: Analysis, folder: Path, report_html: bytes | None, run_key: str | None = None) -> None:
    beats = result.beats
    tables: dict[str, Any] = {
        "beats.csv": {"sample": beats.samples, "time_s": beats.time_s, "label": beats.labels},
        "quality.csv": {
            "start_s": WINDOW_S * np.arange(len(beats.quality)),
            "quality": beats.quality.astype(float).round(3),
        },
    }
    tables |= {"hrv_windows.csv": result.hrv.windows} if isinstance(result.hrv, HrvResult) else {}
    for name in ANALYSES:
        tables |= getattr(getattr(result, name), "tables", {})
    files = {name: columns_bytes(table) for name, table in tables.items()}
    files[f"{folder.name}.qrs"] = annotation_bytes(beats.samples, beats.labels.tolist(), result.fs)
    if report_html is not None:
        files["report.html"] = report_html
    # The old summary goes first and the new one comes last, so that a folder with a summary is complete.
    files["summary.json"] = json_bytes(summary(result) | {"files": list(files), "run_key": run_key})
    write_files(folder, files, remove=["summary.json", *(name for name in _OPTIONAL_FILES if name not in files)])


def summary_row(content: Mapping[str, Any]) -> dict[str, Any]:
    """A record's cells in `summary.csv`: the scalars of its summary, under their dotted paths."""
    row = {"status": "ok", "error": "", "warnings": " ".join(content["warnings"])}
    row |= {key: content["record"][key] for key in ("fs", "duration_s")}
    return row | _flatten({name: content[name] for name in ANALYSES})


def failed_row(error: str) -> dict[str, Any]:
    return {"status": "failed", "error": error}


def write_summary_table(rows: Callable[[], Iterable[Mapping[str, Any]]], folder: Path) -> None:
    """`rows` is called twice: for the columns, and for the cells."""
    keys = dict.fromkeys(chain(_FIRST_COLUMNS, chain.from_iterable(rows())))
    columns = sorted(keys, key=lambda key: ANALYSES.index(key.partition(".")[0]) if "." in key else -1)
    cells = ([*(_cell(row.get(column)) for column in columns), FORMAT_VERSION] for row in rows())
    write_files(folder, {"summary.csv": csv_bytes([*columns, "format_version"], cells)})


def _findings(result: Analysis) -> dict[str, Any]:
    basic = {"beats": _beats_summary(result.beats), "hrv": _hrv_summary(result.hrv)}
    return basic | {name: _plain(getattr(result, name)) for name in ANALYSES if name not in basic}


def _plain(value: Any) -> Any:
    """As JSON has it."""
    if isinstance(value, Skipped):
        return {"skipped": value.reason}
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value) if field.repr}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _beats_summary(beats: BeatsResult) -> dict[str, Any]:
    found = {key: getattr(beats, key) for key in ("lead", "source", "count", "mean_hr_bpm", "unreadable_s")}
    found["quality"] = float(beats.quality.mean()) if len(beats.quality) else None
    if beats.classified and beats.count:
        found["classes"] = beats.counts
        found["burden_percent"] = {label: 100 * beats.counts[label] / beats.count for label in "SV"}
        found["run_count"] = {label: sum(run.label == label for run in beats.runs) for label in "SV"}
        found["runs"] = [asdict(run) for run in beats.runs]
    found["absent"] = {} if beats.mean_hr_bpm else {"mean_hr_bpm": "needs two beats with no gap between them"}
    if "classes" not in found:
        found["absent"]["classes"] = "needs beats and a classifier"
    return found


def _hrv_summary(hrv: HrvResult | Skipped) -> dict[str, Any]:
    if isinstance(hrv, Skipped):
        return _plain(hrv)
    return {key: getattr(hrv, key) for key in (*NEEDS, "nn_count", "removed", "absent")}


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat |= {} if key in _NOT_IN_TABLE else _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list) and key != "caveat":
            flat[prefix + key] = value
    return flat


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
