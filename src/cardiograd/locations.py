"""The `conf`, `data` and `export` folders: inside an installed wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_packed" if (_PACKAGE / "_packed").is_dir() else _PACKAGE.parent.parent
CONF_DIR = _ROOT / "conf"
DATA_DIR = _ROOT / "data"
EXPORT_DIR = _ROOT / "export"
