"""Other detectors, each as (signal, rate) to sample numbers, with its default settings."""

import neurokit2
import numpy as np
import sleepecg
from wfdb.processing import xqrs_detect


def _neurokit(x: np.ndarray, fs: float) -> np.ndarray:
    clean = neurokit2.ecg_clean(x, sampling_rate=fs)
    return np.asarray(neurokit2.ecg_peaks(clean, sampling_rate=fs)[1]["ECG_R_Peaks"])


def _xqrs(x: np.ndarray, fs: float) -> np.ndarray:
    return xqrs_detect(x, fs, verbose=False)


PEERS = {"sleepecg": sleepecg.detect_heartbeats, "NeuroKit2": _neurokit, "XQRS": _xqrs}
