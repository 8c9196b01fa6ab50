"""Mains, baseline and muscle noise."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor


@dataclass(frozen=True)
class Noise:
    """What to add to a simulated ECG: mains hum, baseline wander (0.05 to 0.4 Hz) and muscle noise (15 to 250 Hz).

    The levels are RMS, and independent in each lead. Of the 12, III, aVR, aVL and aVF derive theirs from I and II.
    """

    mains_uv: float = 0.0
    mains_hz: float = 50.0
    baseline_uv: float = 0.0
    muscle_uv: float = 0.0


def draw_noise(noise: Noise, channels: int, length: int, fs: float, rng: np.random.Generator) -> Tensor:
    """(channels, length), in mV."""
    time_s = torch.arange(length, dtype=torch.float64) / fs
    phases = torch.from_numpy(rng.uniform(0, 2 * math.pi, (channels, 1)))
    total = noise.mains_uv * math.sqrt(2) * (2 * math.pi * noise.mains_hz * time_s + phases).sin()
    for level_uv, band_hz in ((noise.baseline_uv, (0.05, 0.4)), (noise.muscle_uv, (15.0, 250.0))):
        if level_uv:
            total += level_uv * band_noise(channels, length, fs, band_hz, rng)
    return total / 1000


def band_noise(channels: int, length: int, fs: float, band_hz: tuple[float, float], rng: np.random.Generator) -> Tensor:
    """(channels, length): Gaussian noise of unit RMS, with soft edges at `band_hz`."""
    hz = torch.fft.rfftfreq(length, 1 / fs, dtype=torch.float64)
    gain = ((1 + (band_hz[0] / hz) ** 4) * (1 + (hz / band_hz[1]) ** 8)).rsqrt()
    shaped = torch.fft.irfft(torch.fft.rfft(torch.from_numpy(rng.normal(size=(channels, length)))) * gain, length)
    return shaped / shaped.square().mean(-1, keepdim=True).sqrt().clamp(min=1e-30)
