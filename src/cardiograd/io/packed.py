"""The `conf`, `data` and `export` folders: inside an installed wheel, or at the top of a checkout."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = _PACKAGE / "_packed" if (_PACKAGE / "_packed").is_dir() else _PACKAGE.parent.parent
CONF_DIR = _ROOT / "conf"
DATA_DIR = _ROOT / "data"
EXPORT_DIR = _ROOT / "export"


@cache
def packed_table(name: str) -> dict[str, Any]:
    return yaml.safe_load((DATA_DIR / name).read_text(encoding="utf-8"))
