"""Twelve leads of wide-complex tachycardia, in the shapes that the textbooks draw."""

import math
from typing import Literal

import numpy as np
import torch

from cardiograd.errors import ConfigError, require_choice
from cardiograd.record import BEAT_LABELS
from cardiograd.simulate.leads import LEAD_SETS
from cardiograd.simulate.morphology import Array
from cardiograd.simulate.noise import Noise, draw_noise
from cardiograd.simulate.synthesis import Simulation

Kind = Literal["vt_right", "vt_left", "svt_right", "svt_left"]
_Corners = list[tuple[float, float]]
# Turning points, as a share of the QRS and in mV, for the lead along the axis, V1 and V6.
_SHAPES: dict[str, tuple[_Corners, _Corners, _Corners]] = {
    "vt_right": ([(0.6, 1.4)], [(0.35, 1.5), (0.55, 0.7), (0.7, 1.0)], [(0.2, 0.25), (0.7, -1.3)]),
    "vt_left": ([(0.6, 1.4)], [(0.22, 0.3), (0.68, -1.6)], [(0.2, -0.3), (0.62, 1.2)]),
    "svt_right": ([(0.27, 1.2)], [(0.13, 0.3), (0.33, -0.45), (0.68, 1.1)], [(0.08, -0.15), (0.28, 1.2), (0.65, -0.4)]),
    "svt_left": ([(0.3, 1.2)], [(0.07, 0.15), (0.3, -1.6)], [(0.28, 1.05), (0.45, 0.7), (0.6, 0.72)]),
}
_P_S = 0.09


def wide_complex_tachycardia(
    kind: Kind,
    *,
    fs: float,
    duration_s: float = 10.0,
    rate_bpm: float = 150.0,
    qrs_ms: float = 150.0,
    axis_deg: float = 30.0,
    atrial_bpm: float | None = None,
    noise: Noise | None = None,
    seed: int = 0,
) -> Simulation:
    """One record of VT or of aberrant SVT, with a right- or left-block pattern.

    Args:
        axis_deg: Exact, since the limb leads are Einthoven's projections of one waveform.
        atrial_bpm: The rate of P waves that ignore the ventricles; None gives no P waves.
    """
    require_choice("kind", kind, _SHAPES)
    qrs_s, rr_s, length = qrs_ms / 1000, 60 / rate_bpm, round(duration_s * fs)
    if not (0.06 <= qrs_s <= 0.7 * rr_s and length >= 2):
        raise ConfigError(f"A QRS of {qrs_ms} ms does not fit {rate_bpm} beats a minute. Give a shorter one, from 60.")
    rng, time_s = np.random.default_rng(seed), np.arange(length) / fs
    onsets_s = np.arange(0.25, duration_s - rr_s, rr_s)
    onsets_s = onsets_s + rng.normal(0, 0.002, len(onsets_s))
    t_s = min(0.75 * (rr_s - qrs_s), 0.26)
    along, v1, v6 = (_lead(corners, time_s, onsets_s, qrs_s, t_s) for corners in _SHAPES[kind])
    first, second = (math.cos(math.radians(axis_deg - angle)) * along for angle in (0, 60))
    chest = [(1 - share) * v1 + share * v6 for share in (0, 0.12, 0.35, 0.68, 0.88, 1)]
    free = np.stack([first, second, *chest])
    if atrial_bpm:
        phase = (time_s + rng.uniform(0, 1)) % (60 / atrial_bpm) / _P_S
        free += np.outer([0.06, 0.15, -0.1, 0.05, 0.07, 0.07, 0.07, 0.07], np.sin(np.pi * phase.clip(max=1)) ** 2)
    mixing = np.eye(12, 8, -4)
    mixing[:6] = 0
    mixing[:6, :2] = [(1, 0), (0, 1), (-1, 1), (-0.5, -0.5), (1, -0.5), (-0.5, 1)]
    clean, added = (
        torch.from_numpy(mixing @ part).float()[None]
        for part in (free, draw_noise(noise or Noise(), 8, length, fs, rng).numpy())
    )
    bounds_s = torch.from_numpy(onsets_s[:, None] + [np.nan, np.nan, 0, qrs_s, qrs_s, qrs_s + t_s])[None]
    labels = torch.full((1, len(onsets_s)), BEAT_LABELS.index("V" if kind.startswith("vt") else "S"))
    peaks_s = bounds_s[..., 2] + qrs_s * _SHAPES[kind][0][0][0]
    return Simulation(clean + added, clean, fs, tuple(LEAD_SETS["twelve"]), peaks_s, labels >= 0, labels, bounds_s)


def _lead(corners: _Corners, time_s: Array, onsets_s: Array, qrs_s: float, t_s: float) -> Array:
    """The T wave points away from the end of the QRS."""
    offsets_s = [0, *(share * qrs_s for share, _ in corners), qrs_s, qrs_s + 0.55 * t_s, qrs_s + t_s]
    heights = np.tile([0, *(mv for _, mv in corners), 0, -0.25 * corners[-1][1], 0], len(onsets_s))
    leg = np.interp(time_s, (onsets_s[:, None] + offsets_s).ravel(), np.arange(len(heights)))
    return np.interp(leg - 0.7 * np.sin(2 * np.pi * leg) / (2 * np.pi), np.arange(len(heights)), heights)
