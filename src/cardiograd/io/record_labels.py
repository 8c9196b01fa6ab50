"""The labels, patients and folds of whole records: PTB-XL's tables, and the Dx codes of Challenge 2021."""

import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cardiograd.io.labels import plain_label
from cardiograd.io.table import read_table

FOLDS = 10
_PTB_XL, _STATEMENTS = "ptbxl_database.csv", "scp_statements.csv"


def ptb_xl_rows(folder: Path) -> dict[str, dict[str, Any]]:
    """By record name; empty without PTB-XL's table. A diagnostic statement brings its subclass and class."""
    home = next((own for own in (folder, folder.resolve().parent) if (own / _PTB_XL).is_file()), None)
    if home is None:
        return {}
    table, statements = read_table(home / _PTB_XL), read_table(home / _STATEMENTS)
    wider = [statements.columns[statements.find(f"diagnostic_{level}")] for level in ("subclass", "class")]
    families = {code: names for code, *names in zip(next(iter(statements.columns.values())), *wider, strict=True)}
    keys = ("scp_codes", "patient_id", "strat_fold", "filename_lr", "filename_hr")
    rows: dict[str, dict[str, Any]] = {}
    for codes, patient, fold, *files in zip(*(table.columns[table.find(key)] for key in keys), strict=True):
        labels = {
            name for code in re.findall(r"'([^']+)'\s*:", codes) for name in (code, *families.get(code, ())) if name
        }
        row = {"labels": sorted(labels), "patient": plain_label(patient), "fold": int(float(fold))}
        rows |= {Path(file).name: row for file in files}
    return rows


def from_comments(name: str, comments: Sequence[str]) -> dict[str, Any]:
    """Such a record has no fold of its own, so it gets one by a hash of its name."""
    codes = [code for line in comments if line.lower().startswith("dx:") for code in re.findall(r"\w+", line[3:])]
    return {"labels": codes, "fold": 1 + zlib.crc32(name.encode(errors="replace")) % FOLDS}
