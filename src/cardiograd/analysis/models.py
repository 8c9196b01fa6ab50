"""The detector and the classifier that a config names."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import nn

from cardiograd.analysis.composition import validate
from cardiograd.analysis.config import ClassifierConfig
from cardiograd.ecg import LearnedDetector, PanTompkins, PanTompkinsSettings
from cardiograd.ecg.beats.wavelet import WaveletDetector
from cardiograd.errors import require_choice
from cardiograd.models.storage import load_model, shipped_model


@dataclass
class _LearnedOptions:
    checkpoint: str | None
    threshold: float


def build_detector(config: dict[str, Any], device: torch.device) -> nn.Module:
    options = {key: value for key, value in config.items() if key != "method"}
    require_choice("detector", config["method"], ("learned", "pan_tompkins", "wavelet"))
    if config["method"] == "pan_tompkins":
        return PanTompkins(validate(options, PanTompkinsSettings))
    if config["method"] == "wavelet":
        return WaveletDetector()
    learned = validate(options, _LearnedOptions)
    network = load_model(learned.checkpoint, "detection").to(device) if learned.checkpoint else None
    return LearnedDetector(network, learned.threshold)


def build_classifier(config: ClassifierConfig, device: torch.device) -> nn.Module | None:
    if config.method == "none":
        return None
    if config.checkpoint:
        return load_model(config.checkpoint, "classification").to(device)
    return shipped_model("classifier", device)


def own_network(checkpoint: str | None, task: str, device: torch.device) -> nn.Module | None:
    """None stands for the shipped one."""
    return load_model(checkpoint, task).to(device) if checkpoint else None
