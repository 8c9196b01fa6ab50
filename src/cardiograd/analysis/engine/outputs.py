"""The files of one record."""

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from cardiograd import __version__
from cardiograd.analysis.engine.analysed import Analysed
from cardiograd.analysis.engine.settings import PACING
from cardiograd.analysis.engine.stage import Skipped, Tables
from cardiograd.errors import OutputError
from cardiograd.io.writing import columns_bytes, json_bytes, write_files

FORMAT_VERSION = 1
# The other keys of a summary are stages.
NOT_STAGES = (
    "format_version",
    "cardiograd_version",
    "device",
    "record",
    "warnings",
    "config",
    "files",
    "run_key",
    "origin",
    "checksums",
)
_RECORD_KEYS = ("name", "fs", "duration_s", "leads", "calibrated", "comments")


def summary(result: Analysed) -> dict[str, Any]:
    """The content of `summary.json`."""
    return {
        "format_version": FORMAT_VERSION,
        "cardiograd_version": __version__,
        "device": result.device,
        "record": {key: getattr(result, key) for key in _RECORD_KEYS} | _stated(result),
        "warnings": result.warnings,
        **{name: plain(own) for name, own in result.results.items()},
        "config": {key: value for key, value in result.config.items() if key not in PACING},
    }


def _stated(result: Analysed) -> dict[str, Any]:
    """What only some files say."""
    start_time = result.start_time and result.start_time.isoformat("seconds")
    stated = {
        "start_s": result.start_s,
        "start_time": start_time,
        "device_measurements": plain(result.device_measurements),
    }
    return {key: value for key, value in stated.items() if value}


def plain(value: Any) -> Any:
    """As JSON has it."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Skipped):
        return {"skipped": value.reason}
    if isinstance(value, np.ndarray | np.generic | Tensor):
        return plain(value.tolist())
    if hasattr(value, "summary"):
        return plain(value.summary())
    if is_dataclass(value):
        return {
            f.name: plain(getattr(value, f.name))
            for f in fields(value)
            if f.repr and f.name not in ("tables", "warnings")
        }
    return value


def tables_of(result: Analysed) -> Tables:
    tables: Tables = {}
    for stage, own in result.results.items():
        for name, columns in getattr(own, "tables", {}).items():
            if name in tables or not (_is_file_name(name) and name.endswith(".csv")):
                raise OutputError(f"{result.name}: {stage} has a table {name!r}. Give it a new name that ends in .csv.")
            tables[name] = columns
    return tables


def write_record(result: Analysed, folder: Path, report_html: bytes | None, run_key: str | None) -> dict[str, Any]:
    """Gives the summary."""
    files = {name: columns_bytes(table) for name, table in tables_of(result).items()}
    for own in result.results.values():
        if hasattr(own, "files"):
            files |= own.files(folder.name, result.fs)
    if report_html is not None:
        files["report.html"] = report_html
    editable = [name for own in result.results.values() for name in getattr(own, "editable", ())]
    content = summary(result) | {"files": list(files), "run_key": run_key}
    # For `review`, which reads the signal again, and repeats the run with the paths in its options.
    content["origin"] = {"record": result.path, "folder": str(Path.cwd())}
    content["checksums"] = {name: zlib.crc32(files[name]) for name in editable}
    content["warnings"] = [*result.warnings, *_keep_edited(folder, {name: files[name] for name in editable})]
    # The old summary goes first and the new one comes last, so that a folder with a summary is complete.
    files["summary.json"] = json_bytes(content)
    write_files(
        folder, files, remove=["summary.json", *(name for name in _written_before(folder) if name not in files)]
    )
    return content


def _keep_edited(folder: Path, coming: Mapping[str, bytes]) -> list[str]:
    """Copies each of these files that was changed since it was written. Gives the warnings."""
    warnings = []
    for name, content in coming.items():
        try:
            present, written = (folder / name).read_bytes(), stored_summary(folder)["checksums"][name]
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if present != content and zlib.crc32(present) != written:
            copies = (f"{Path(name).stem}.edited{f'-{n}' * (n > 1)}{Path(name).suffix}" for n in count(1))
            copy = next(own for own in copies if not (folder / own).exists() or (folder / own).read_bytes() == present)
            write_files(folder, {copy: present})
            warnings.append(f"{name} had been edited, and is kept as {copy}.")
    return warnings


def stored_summary(folder: Path) -> Mapping[str, Any]:
    return json.loads((folder / "summary.json").read_bytes())


def _written_before(folder: Path) -> Iterator[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        yield from filter(_is_file_name, stored_summary(folder)["files"])


def _is_file_name(name: str) -> bool:
    return Path(name).name == name and not name.startswith(".") and bool(name)
