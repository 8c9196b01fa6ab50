"""The record that the tests review, and its HRV by the definitions."""

import json

import numpy as np

from cardiograd import simulate

FS = 250
TRUTH = simulate.ecg(duration_s=150, fs=FS, rhythm=simulate.Rhythm(v_share=0.06), noise=simulate.Noise(muscle_uv=8))


def nn_figures(samples, labels, fs=FS):
    """The count, SDNN and RMSSD of the intervals between two normal beats."""
    rr, normal = 1000 * np.diff(samples) / fs, (labels[1:] == "N") & (labels[:-1] == "N")
    return normal.sum(), rr[normal].std(ddof=1), np.sqrt(np.mean(np.diff(rr)[normal[1:] & normal[:-1]] ** 2))


def stored(folder):
    return json.loads((folder / "summary.json").read_text())
