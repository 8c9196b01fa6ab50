"""The schema of `conf/analyze.yaml`. The values live there."""

from dataclasses import dataclass
from typing import Any

import torch

from cardiograd.analysis.highres_config import AiqpConfig, LatePotentialsConfig
from cardiograd.ecg.hypotension import EpisodeRule
from cardiograd.errors import ConfigError, first_line

ANALYSES = ("beats", "hrv", "waves", "late_potentials", "aiqp", "wide_complex", "hypotension", "record_classes")


@dataclass
class InputConfig:
    lead: int | str | None


@dataclass
class FileInputConfig(InputConfig):
    fs: float | None
    units: str | None
    kind: str
    annotator: str | None

    def require_no_file_options(self) -> None:
        if self.fs or self.units or self.annotator or self.kind != "auto":
            raise ConfigError("input.fs, units, kind and annotator are for files. Give them to read, or to Record.")


@dataclass
class WideComplexConfig:
    """The schema of `conf/analysis/wide_complex.yaml`."""

    min_rate_bpm: float
    min_qrs_ms: float
    min_beats: int
    join_s: float
    irregular: float
    shapes_checkpoint: str | None
    prior_odds: float
    ratios: dict[str, dict[str, float]]

    def __post_init__(self) -> None:
        ratios = [ratio for own in self.ratios.values() for ratio in own.values()]
        if not min(self.min_rate_bpm, self.min_qrs_ms, self.prior_odds, *ratios) > 0 or self.min_beats < 3:
            raise ConfigError("Give wide_complex limits, odds and ratios above 0, and a min_beats of 3 or more.")


@dataclass
class HypotensionConfig:
    """The schema of `conf/analysis/hypotension.yaml`."""

    window_s: float
    step_s: float
    episode: dict[str, Any]
    at_s: float | None
    threshold: float
    checkpoint: str | None

    def __post_init__(self) -> None:
        if not (120 <= self.window_s <= 7200 and self.step_s >= 1 and (self.at_s is None or self.at_s > 0)):
            raise ConfigError("Give hypotension a window_s of 120 to 7200, a step_s from 1, and an at_s above 0.")
        EpisodeRule(**self.episode)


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
class CheckpointConfig:
    checkpoint: str | None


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
    wide_complex: WideComplexConfig
    hypotension: HypotensionConfig
    record_classes: CheckpointConfig
    delineator: DelineatorConfig
    input: FileInputConfig
    report: bool
    workers: int
    batch_samples: int | None
    half_precision: bool

    def __post_init__(self) -> None:
        if not 0 <= self.min_quality <= 1:
            raise ConfigError(f"min_quality is {self.min_quality}. Give a value from 0 to 1.")
        if not 0 <= self.workers <= 256 or (self.batch_samples or 1) < 1:
            raise ConfigError("Give 0 to 256 workers, and batch_samples above 0.")
        for name in self.analyses or ():
            if name not in ANALYSES:
                raise ConfigError(f"There is no analysis {name!r}. Use any of: {', '.join(ANALYSES)}.")

    def wants(self, analysis: str) -> bool:
        return self.analyses is None or analysis in self.analyses


def choose_device(name: str | None) -> torch.device:
    if name is None:
        return torch.device("cuda", torch.cuda.current_device()) if torch.cuda.is_available() else torch.device("cpu")
    try:
        return torch.zeros(1, dtype=torch.float64, device=name).cpu().to(name).device
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise ConfigError(f"device={name} cannot be used ({first_line(error)}). Try device=cpu.") from error
