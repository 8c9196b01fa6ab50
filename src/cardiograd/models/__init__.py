"""Networks, with their shipped weights and cards."""

from cardiograd.models.beat_classifier import BeatClassifierNet
from cardiograd.models.beat_gate import BeatGateNet
from cardiograd.models.channel_judge import ChannelJudgeNet
from cardiograd.models.delineator import DelineatorNet
from cardiograd.models.forecaster import ForecastNet
from cardiograd.models.narx import NarxNet
from cardiograd.models.notches import NotchNet, VectorNotchNet
from cardiograd.models.origin import OriginNet
from cardiograd.models.qrs_detector import QrsDetectorNet
from cardiograd.models.qrs_shapes import QrsShapeNet
from cardiograd.models.resnet import ResNet1d
from cardiograd.models.rhythm_net import RhythmNet
from cardiograd.models.state_space import StateSpaceBank
from cardiograd.models.state_space_net import StateSpaceNet
from cardiograd.models.storage import load_model, save_model
from cardiograd.models.stream_rhythm import StreamRhythmNet
from cardiograd.models.targets import Target
from cardiograd.models.transfer import adapt_model
from cardiograd.models.waveform_net import WaveformNet

__all__ = [
    "BeatClassifierNet",
    "BeatGateNet",
    "ChannelJudgeNet",
    "DelineatorNet",
    "ForecastNet",
    "NarxNet",
    "NotchNet",
    "OriginNet",
    "QrsDetectorNet",
    "QrsShapeNet",
    "ResNet1d",
    "RhythmNet",
    "StateSpaceBank",
    "StateSpaceNet",
    "StreamRhythmNet",
    "Target",
    "VectorNotchNet",
    "WaveformNet",
    "adapt_model",
    "load_model",
    "save_model",
]
