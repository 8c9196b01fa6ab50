"""Networks, with their shipped weights and cards."""

from cardiograd.models.beat_classifier import BeatClassifierNet
from cardiograd.models.beat_gate import BeatGateNet
from cardiograd.models.delineator import DelineatorNet
from cardiograd.models.forecaster import ForecastNet
from cardiograd.models.narx import NarxNet
from cardiograd.models.notches import NotchNet
from cardiograd.models.qrs_detector import QrsDetectorNet
from cardiograd.models.qrs_shapes import QrsShapeNet
from cardiograd.models.resnet import ResNet1d
from cardiograd.models.storage import load_model

__all__ = [
    "BeatClassifierNet",
    "BeatGateNet",
    "DelineatorNet",
    "ForecastNet",
    "NarxNet",
    "NotchNet",
    "QrsDetectorNet",
    "QrsShapeNet",
    "ResNet1d",
    "load_model",
]
