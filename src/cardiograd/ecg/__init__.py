"""ECG methods on tensors."""

from cardiograd.ecg import highres
from cardiograd.ecg.beats.beats import Beats
from cardiograd.ecg.beats.classify import BeatClasses, classify_beats
from cardiograd.ecg.beats.detect import detect_beats
from cardiograd.ecg.beats.learned import LearnedDetector
from cardiograd.ecg.beats.pan_tompkins import PanTompkins, PanTompkinsSettings
from cardiograd.ecg.beats.quality import signal_quality
from cardiograd.ecg.hrv.fluctuation import dfa_alpha
from cardiograd.ecg.hrv.intervals import NNIntervals, nn_intervals
from cardiograd.ecg.hrv.spectrum import SpectralHrv, spectral_hrv
from cardiograd.ecg.hrv.time_domain import TimeDomainHrv, time_domain_hrv
from cardiograd.ecg.hrv.windows import nn_windows
from cardiograd.ecg.monitor.feed import MonitorEvents, MonitorFeed
from cardiograd.ecg.monitor.learned_gate import LearnedGate
from cardiograd.ecg.monitor.monitor import Monitor
from cardiograd.ecg.monitor.one_class import OneClassGate, WearerProfile, enrol

__all__ = [
    "BeatClasses",
    "Beats",
    "LearnedDetector",
    "LearnedGate",
    "Monitor",
    "MonitorEvents",
    "MonitorFeed",
    "NNIntervals",
    "OneClassGate",
    "PanTompkins",
    "PanTompkinsSettings",
    "SpectralHrv",
    "TimeDomainHrv",
    "WearerProfile",
    "classify_beats",
    "detect_beats",
    "dfa_alpha",
    "enrol",
    "highres",
    "nn_intervals",
    "nn_windows",
    "signal_quality",
    "spectral_hrv",
    "time_domain_hrv",
]
