"""What else is recorded beside an ECG, or in its place."""

import math
from collections.abc import Callable

import numpy as np

from cardiograd.simulate.morphology import Array

Rng = np.random.Generator


def other_signal(kind: str, duration_s: float, fs: float, rng: Rng) -> Array:
    """One of `OTHER_SIGNALS`, with a range of 1."""
    x = OTHER_SIGNALS[kind](np.arange(round(duration_s * fs)) / fs, rng)
    return (x - x.mean()) / max(np.ptp(x), 1e-12)


def fibrillation(duration_s: float, fs: float, rng: Rng) -> Array:
    """Ventricular flutter or fibrillation: the ECG that is most like those others."""
    time_s, disorder = np.arange(round(duration_s * fs)) / fs, rng.random() ** 2
    phase = math.tau * _cycles(time_s, rng, _log_uniform(rng, 2.8, 6.5), 0.15 * disorder)
    size = np.exp(0.5 * disorder * _shaped_noise(time_s, rng, lambda f: np.exp(-(f**2))))
    x = size * (np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 7)))
    return x + 0.4 * disorder * _shaped_noise(time_s, rng, lambda f: np.exp(-(((f - 5) / 2.5) ** 2)))


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _shaped_noise(time_s: Array, rng: Rng, gain: Callable[[Array], Array]) -> Array:
    hz = np.fft.rfftfreq(len(time_s), time_s[1])
    x = np.fft.irfft(np.fft.rfft(rng.normal(size=len(time_s))) * gain(hz), len(time_s))
    return x / (x.std() + 1e-12)


def _cycles(time_s: Array, rng: Rng, hz: float, wobble: float) -> Array:
    drift = _shaped_noise(time_s, rng, lambda f: np.exp(-((f / 0.4) ** 2)))
    return np.cumsum(hz * (1 + wobble * drift)) * time_s[1] + rng.random()


def _pulse(time_s: Array, rng: Rng) -> Array:
    """A systolic wave, a reflected one, and the run-off."""
    hz = _log_uniform(rng, 0.6, 2.6)
    since_s = (_cycles(time_s, rng, hz, rng.uniform(0, 0.06)) % 1 + np.arange(-1, 3)[:, None]) / hz
    rise_s, delay_s = rng.uniform(0.04, 0.11), rng.uniform(0.16, 0.34)
    fall_s = rise_s * rng.choice([1, rng.uniform(1, 3)])
    x = np.exp(-0.5 * (since_s / np.where(since_s < 0, rise_s, fall_s)) ** 2)
    x += rng.uniform(0, 0.65) * np.exp(-0.5 * ((since_s - delay_s) / rng.uniform(0.05, 0.14)) ** 2)
    return x.sum(0) + rng.uniform(0, 0.2) * _breathing(time_s, rng)


def _breathing(time_s: Array, rng: Rng) -> Array:
    phase = math.tau * _cycles(time_s, rng, _log_uniform(rng, 0.1, 1.2), rng.uniform(0, 0.2))
    return np.sin(phase + rng.uniform(0, 0.8) * np.sin(phase))


def _eeg(time_s: Array, rng: Rng) -> Array:
    """A falling spectrum, an alpha or beta rhythm, and blinks."""
    slope, peak_hz = rng.uniform(0.4, 1.3), rng.choice([rng.uniform(8, 13), rng.uniform(13, 30)], p=[0.8, 0.2])
    x = _shaped_noise(time_s, rng, lambda f: (f + 0.5) ** -slope)
    x += rng.uniform(0, 2) * _shaped_noise(time_s, rng, lambda f: np.exp(-(((f - peak_hz) / 1.2) ** 2)))
    blinks_s = rng.uniform(0, time_s[-1], rng.poisson(0.3 * time_s[-1]) * (rng.random() < 0.4))
    return x + rng.uniform(2, 8) * np.exp(-(((time_s - blinks_s[:, None]) / 0.1) ** 2)).sum(0)


def _movement(time_s: Array, rng: Rng) -> Array:
    """An accelerometer on someone who walks, or who lies still and shifts now and then."""
    floor = _log_uniform(rng, 0.02, 0.4) * rng.normal(size=len(time_s))
    if rng.random() < 0.4:
        return floor + np.tanh(rng.uniform(1, 8) * _shaped_noise(time_s, rng, lambda f: np.exp(-((f / 0.3) ** 2))))
    phase = math.tau * _cycles(time_s, rng, rng.uniform(0.7, 2.2), 0.02)
    fall = rng.uniform(0.7, 2)
    return floor + sum(rng.uniform(0.3, 1) * k**-fall * np.sin(k * phase + rng.uniform(0, 7)) for k in range(1, 7))


def _counter(time_s: Array, rng: Rng) -> Array:
    """A count that wraps round, a square wave, or a reading that is held."""
    cycles = time_s / _log_uniform(rng, 0.06, 30) + rng.random()
    held = np.cumsum(rng.normal(size=int(cycles[-1]) + 1))[cycles.astype(int)]
    return [cycles % 1, cycles % 1, (cycles % 1 < rng.uniform(0.3, 0.7)).astype(float), held][rng.integers(4)]


def _hum(time_s: Array, rng: Rng) -> Array:
    """Mains, or its alias. Slower waves would be ventricular flutter."""
    phase = math.tau * time_s * rng.choice([50, 60, rng.uniform(8, 48), rng.uniform(8, 48)]) * rng.normal(1, 0.002)
    return np.sin(phase) + rng.uniform(0, 0.3) * np.sin(3 * phase) + _log_uniform(rng, 0.003, 0.5) * _noise(time_s, rng)


def _noise(time_s: Array, rng: Rng) -> Array:
    """White or brown, or in bursts as from a muscle."""
    slope = rng.uniform(-0.5, 1.5)
    bursts = np.exp(rng.choice([0, 1]) * _shaped_noise(time_s, rng, lambda f: np.exp(-(f**2))))
    return _shaped_noise(time_s, rng, lambda f: (f + 0.1) ** -slope) * (bursts if slope < 0.3 else 1)


def _flicker(time_s: Array, rng: Rng) -> Array:
    """The last bit or two of a sensor that is off, which a slower converter has drawn out into bumps."""
    speed_hz, rate_hz = _log_uniform(rng, 0.3, 25), rng.uniform(15, 70)
    level = _shaped_noise(time_s, rng, lambda f: 1 / (1 + (f / speed_hz) ** 2))
    ticks_s = np.arange(0, time_s[-1], 1 / rate_hz)
    steps = np.round(np.interp(ticks_s, time_s, level) * _log_uniform(rng, 0.17, 1.2) + rng.uniform(-0.3, 0.3))
    return np.interp(time_s, ticks_s, steps) + _log_uniform(rng, 1e-4, 0.1) * rng.normal(size=len(time_s))


OTHER_SIGNALS = {
    "pulse": _pulse,
    "breathing": _breathing,
    "eeg": _eeg,
    "movement": _movement,
    "counter": _counter,
    "hum": _hum,
    "noise": _noise,
    "flicker": _flicker,
}
