"""The tables of the `data` folder."""

from functools import cache
from typing import Any

import yaml

from cardiograd.locations import DATA_DIR


@cache
def packed_table(name: str) -> dict[str, Any]:
    return yaml.safe_load((DATA_DIR / name).read_text(encoding="utf-8"))
