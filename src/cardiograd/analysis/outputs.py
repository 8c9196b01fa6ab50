"""Results as the files that `analyze` writes."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any

from cardiograd import __version__
from cardiograd.analysis.config import ANALYSES
from cardiograd.analysis.hrv import NEEDS
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import BeatsResult, HrvResult, Skipped
from cardiograd.ecg.beats.quality import WINDOW_S
from cardiograd.io.annotations import annotation_bytes
from cardiograd.io.writing import csv_bytes, json_bytes, write_files

FORMAT_VERSION = 1
_OPTIONAL_FILES = (
    "report.html",
    "hrv_windows.csv",
    "averaged_beat.csv",
    "late_potential_beats.csv",
    "late_potential_windows.csv",
    *(f"aiqp_{name}.csv" for name in ("arx", "oe", "narx", "learned", "windows")),
)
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
        "config": result.config,
    }


def write_record(result: Analysis, folder: Path, report_html: str | None) -> None:
    beats = result.beats
    rows = zip(beats.samples.tolist(), beats.time_s.round(6).tolist(), beats.labels.tolist(), strict=True)
    files = {
        "beats.csv": csv_bytes(["sample", "time_s", "label"], rows),
        "quality.csv": csv_bytes(
            ["start_s", "quality"], ((i * WINDOW_S, round(q, 3)) for i, q in enumerate(beats.quality.tolist()))
        ),
        f"{folder.name}.qrs": annotation_bytes(beats.samples, beats.labels.tolist(), result.fs),
    }
    tables = {"hrv_windows.csv": result.hrv.windows} if isinstance(result.hrv, HrvResult) else {}
    for name in ANALYSES:
        tables |= getattr(getattr(result, name), "tables", {})
    for name, table in tables.items():
        columns = ([_cell(value) for value in column.tolist()] for column in table.values())
        files[name] = csv_bytes(list(table), zip(*columns, strict=True))
    if report_html is not None:
        files["report.html"] = report_html.encode(errors="replace")
    # Last, so that a folder with a summary is complete.
    files["summary.json"] = json_bytes(summary(result))
    # What an earlier run left would contradict the new results.
    write_files(folder, files, remove=[name for name in _OPTIONAL_FILES if name not in files])


def summary_row(result: Analysis) -> dict[str, Any]:
    """A record's cells in `summary.csv`: the scalars of its summary, under their dotted paths."""
    row = {
        "status": "ok",
        "warnings": " ".join(result.warnings),
        "fs": result.fs,
        "duration_s": result.duration_s,
    }
    return row | _flatten(_findings(result))


def failed_row(error: str) -> dict[str, Any]:
    return {"status": "failed", "error": error}


def write_summary_table(rows: Mapping[str, Mapping[str, Any]], folder: Path) -> None:
    columns = list(dict.fromkeys([*_FIRST_COLUMNS, *(key for row in rows.values() for key in row), "format_version"]))
    full = ({**row, "record": name, "format_version": FORMAT_VERSION} for name, row in rows.items())
    table = csv_bytes(columns, ([_cell(row.get(column)) for column in columns] for row in full))
    write_files(folder, {"summary.csv": table})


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
    found = {key: getattr(beats, key) for key in ("lead", "count", "mean_hr_bpm", "unreadable_s")}
    found["quality"] = float(beats.quality.mean())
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
            flat |= {} if key == "absent" else _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
