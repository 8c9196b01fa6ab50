"""Networks, with their shipped weights and cards."""

from cardiograd.models.beat_classifier import BeatClassifierNet
from cardiograd.models.beat_gate import BeatGateNet
from cardiograd.models.qrs_detector import QrsDetectorNet
from cardiograd.models.storage import load_model

__all__ = ["BeatClassifierNet", "BeatGateNet", "QrsDetectorNet", "load_model"]
