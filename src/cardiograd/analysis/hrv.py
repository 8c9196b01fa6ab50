"""Heart-rate variability of one record."""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from cardiograd import ecg
from cardiograd.analysis.config import HrvConfig
from cardiograd.analysis.results import BeatsResult, Floats, HrvResult, Skipped
from cardiograd.ecg.hrv.fluctuation import BOXES_NEEDED
from cardiograd.ecg.hrv.spectrum import BANDS

_FEWEST_NN = 3
_DFA_BOXES = {"dfa_alpha1": (4, 16), "dfa_alpha2": (16, 64)}
_WINDOWS_AT_ONCE = 128
_PAIRS = "needs successive NN intervals"
_RATIO = "needs both LF and HF, and some HF power"
# Every index, with what it lacks when it is absent.
NEEDS = {
    "mean_nn_ms": "needs an NN interval",
    "sdnn_ms": "needs two NN intervals",
    "sdann_ms": "needs two five-minute segments, each at least half NN intervals",
    **dict.fromkeys(["rmssd_ms", "pnn50_percent", "sd1_ms", "sd2_ms"], _PAIRS),
    **{name: f"needs {BOXES_NEEDED * top} NN intervals that vary" for name, (_, top) in _DFA_BOXES.items()},
    **{f"{name}_ms2": f"needs {band.needs_s:g} s of NN intervals" for name, band in BANDS.items()},
    **dict.fromkeys(["lf_hf", "lf_nu", "hf_nu"], _RATIO),
}
WINDOW_COLUMNS = ("start_s", "end_s", "nn_count", *(name for name in NEEDS if name != "sdann_ms"))


def measure_hrv(beats: BeatsResult, duration_s: float, config: HrvConfig, device: torch.device) -> HrvResult | Skipped:
    time_s, after_gap = (torch.from_numpy(a).to(device) for a in (beats.time_s, beats.after_gap))
    normal = torch.from_numpy(beats.labels == "N").to(device) if beats.classified else None
    nn = ecg.nn_intervals(time_s, normal=normal, after_gap=after_gap)
    if (count := int(nn.mask.sum())) < _FEWEST_NN:
        return Skipped(f"{count} normal-to-normal intervals are too few; HRV needs {_FEWEST_NN}")
    measured = _measure(nn)
    values = {name: float(measured[name]) for name in NEEDS}
    return HrvResult(
        **{name: value if math.isfinite(value) else None for name, value in values.items()},
        nn_count=count,
        removed={name: int(getattr(nn, name).sum()) for name in ("ectopic", "outlier", "gap")},
        absent={name: NEEDS[name] for name, value in values.items() if not math.isfinite(value)},
        rr_time_s=nn.time_s.cpu().numpy(),
        rr_ms=nn.rr_ms.cpu().numpy(),
        is_nn=nn.mask.cpu().numpy(),
        freqs_hz=measured["freqs_hz"].cpu().numpy(),
        psd_ms2_hz=measured["psd_ms2_hz"].cpu().numpy(),
        windows=_in_windows(nn, duration_s, config),
    )


def _measure(nn: ecg.NNIntervals) -> dict[str, Tensor]:
    # Single precision halves the time of the spectra, and moves them in the fifth digit.
    spectral = ecg.spectral_hrv(replace(nn, rr_ms=nn.rr_ms.float()))
    alphas = {name: ecg.dfa_alpha(nn, *boxes) for name, boxes in _DFA_BOXES.items()}
    return {**vars(ecg.time_domain_hrv(nn)), **alphas, **vars(spectral)}


def _in_windows(nn: ecg.NNIntervals, duration_s: float, config: HrvConfig) -> dict[str, Floats]:
    count = math.floor((duration_s - config.window_s) / config.step_s + 1e-9) + 1
    if count < 1:
        return {name: np.empty(0) for name in WINDOW_COLUMNS}
    parts = []
    for starts in (config.step_s * torch.arange(count, dtype=torch.float64)).split(_WINDOWS_AT_ONCE):
        windows = ecg.nn_windows(nn, starts, config.window_s)
        columns = {"start_s": starts, "end_s": starts + config.window_s, "nn_count": windows.mask.sum(-1)}
        columns |= _measure(windows)
        parts.append({name: columns[name] for name in WINDOW_COLUMNS})
    return {name: torch.cat([part[name] for part in parts]).cpu().numpy() for name in WINDOW_COLUMNS}
