"""The schema of `conf/analyze.yaml`. The values live there."""

from dataclasses import dataclass
from typing import Any

import torch

from cardiograd.analysis.highres_config import AiqpConfig, LatePotentialsConfig
from cardiograd.errors import ConfigError, first_line

ANALYSES = ("beats", "hrv", "late_potentials", "aiqp")


@dataclass
class InputConfig:
    lead: int | str | None


@dataclass
class HrvConfig:
    window_s: float
    step_s: float

    def __post_init__(self) -> None:
        if not (10 <= self.window_s <= 86_400 and 1 <= self.step_s <= 86_400):
            raise ConfigError("Give hrv.window_s from 10, and hrv.step_s from 1, up to 86400 seconds.")


@dataclass
class ClassifierConfig:
    method: str
    checkpoint: str | None = None

    def __post_init__(self) -> None:
        if self.method not in ("learned", "none"):
            raise ConfigError(f"There is no classifier {self.method!r}. Use classifier=learned or none.")


@dataclass
class DelineatorConfig:
    method: str
    checkpoint: str | None = None


@dataclass
class BeatsConfig:
    """What every command that finds beats is told."""

    detector: dict[str, Any]
    classifier: ClassifierConfig
    min_quality: float
    input: InputConfig
    device: str | None


@dataclass
class AnalysisConfig(BeatsConfig):
    analyses: list[str] | None
    hrv: HrvConfig
    late_potentials: LatePotentialsConfig
    aiqp: AiqpConfig
    report: bool

    def __post_init__(self) -> None:
        if not 0 <= self.min_quality <= 1:
            raise ConfigError(f"min_quality is {self.min_quality}. Give a value from 0 to 1.")
        for name in self.analyses or ():
            if name not in ANALYSES:
                raise ConfigError(f"There is no analysis {name!r}. Use any of: {', '.join(ANALYSES)}.")

    def wants(self, analysis: str) -> bool:
        return self.analyses is None or analysis in self.analyses


def choose_device(name: str | None) -> torch.device:
    if name is None:
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.zeros(1, dtype=torch.float64, device=name).cpu().to(name).device
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise ConfigError(f"device={name} cannot be used ({first_line(error)}). Try device=cpu.") from error
