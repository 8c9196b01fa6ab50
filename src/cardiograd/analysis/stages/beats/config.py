"""The schema of `conf/beats.yaml`, and the detector and the classifier that it names."""

from dataclasses import dataclass
from typing import Any

from torch import nn

from cardiograd.analysis.composition import validate
from cardiograd.analysis.engine.settings import CheckpointConfig, InputConfig
from cardiograd.analysis.engine.stage import Setup
from cardiograd.ecg import LearnedDetector, PanTompkins, PanTompkinsSettings
from cardiograd.ecg.beats.wavelet import WaveletDetector
from cardiograd.errors import ConfigError, require_choice
from cardiograd.models.storage import shipped_model


@dataclass
class ClassifierConfig:
    method: str
    checkpoint: str | None = None

    def __post_init__(self) -> None:
        if self.method not in ("learned", "none"):
            raise ConfigError(f"There is no classifier {self.method!r}. Use classifier=learned or none.")


@dataclass
class BeatsConfig:
    """What every command that finds beats is told."""

    detector: dict[str, Any]
    classifier: ClassifierConfig
    waveform: CheckpointConfig
    min_quality: float
    check_channels: bool
    input: InputConfig
    device: str | None

    def __post_init__(self) -> None:
        if not 0 <= self.min_quality <= 1:
            raise ConfigError(f"min_quality is {self.min_quality}. Give a value from 0 to 1.")


@dataclass
class _LearnedOptions:
    checkpoint: str | None
    threshold: float


def build_detector(config: dict[str, Any], setup: Setup) -> nn.Module:
    options = {key: value for key, value in config.items() if key != "method"}
    require_choice("detector", config["method"], ("learned", "pan_tompkins", "wavelet"))
    if config["method"] == "pan_tompkins":
        return PanTompkins(validate(options, PanTompkinsSettings))
    if config["method"] == "wavelet":
        return WaveletDetector()
    learned = validate(options, _LearnedOptions)
    return LearnedDetector(setup.own_network(learned.checkpoint, "detection"), learned.threshold)


def build_classifier(config: ClassifierConfig, setup: Setup) -> nn.Module | None:
    if config.method == "none":
        return None
    return setup.own_network(config.checkpoint, "classification") or shipped_model("classifier", setup.device)
