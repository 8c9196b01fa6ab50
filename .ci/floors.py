"""Prints the oldest release of each dependency that pyproject.toml allows, as constraints for pip or uv."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    name, floor = re.split(">=|,", requirement)[:2]
    # A floor of two numbers stands for its last patch.
    print(f"{name}=={floor}" + ".*" * (floor.count(".") < 2))
