"""Batched fits against loops of NumPy and SciPy, on 1,000 complexes made from those of `ptbdb-xyz`."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from scipy import linalg, optimize, signal

import cardiograd
from benchmarks.timing import Comparison, best_times
from cardiograd import dsp, ecg, fit
from cardiograd.fit.nonlinear_models import random_starts

COUNT, LENGTH = 1000, 200
IMPULSE = signal.unit_impulse(LENGTH)


def complexes(data: Path) -> torch.Tensor:
    """Each averaged beat, seen from 50 directions."""
    rows, generator = [], torch.Generator().manual_seed(0)
    for path in sorted((data / "ptbdb-xyz").glob("*.hea")):
        x = cardiograd.read(path).signal[None]
        aligned = ecg.highres.align_beats(x, 1000, ecg.detect_beats(x, 1000))
        beat = ecg.highres.average_beats(aligned.signal, 1000, aligned.mask).signal[0, :, 100:300]
        rows.append(torch.randn(50, 3, generator=generator) @ beat)
    return torch.stack(rows, 1).flatten(0, 1)[:COUNT].double()


def _delayed(x: np.ndarray, first: int, count: int) -> np.ndarray:
    return linalg.toeplitz(np.append(np.zeros(first), x[: len(x) - first]), np.zeros(count))


def _arx(y: np.ndarray, na: int, nb: int) -> np.ndarray:
    return np.linalg.lstsq(np.hstack([-_delayed(y, 1, na), _delayed(IMPULSE, 0, nb + 1)]), y, rcond=None)[0]


def _response(theta: np.ndarray, na: int) -> np.ndarray:
    return signal.lfilter(theta[na:], np.append(1, theta[:na]), IMPULSE)


def _arx_loss(y: np.ndarray) -> float:
    theta = _arx(y, 10, 15)
    stable = np.abs(np.roots(np.append(1, theta[:10]))).max() < 1
    return np.sum((y - _response(theta, 10)) ** 2) if stable else np.nan


def _oe_loss(y: np.ndarray) -> float:
    def jacobian(theta: np.ndarray) -> np.ndarray:
        a = np.append(1, theta[:7])
        return np.hstack(
            [
                -_delayed(signal.lfilter([1], a, _response(theta, 7)), 1, 7),
                _delayed(signal.lfilter([1], a, IMPULSE), 0, 8),
            ]
        )

    with np.errstate(all="ignore"):
        return 2 * optimize.least_squares(lambda p: _response(p, 7) - y, _arx(y, 7, 7), jacobian, method="lm").cost


def _narx_loss(y: np.ndarray) -> float:
    scale, u = np.sqrt(np.mean(y**2)), np.arange(LENGTH) / np.sqrt(np.mean(np.arange(LENGTH) ** 2))
    y = y / scale
    inputs = np.stack([np.append(0, y[:-1]), u, np.append(0, u[:-1]), np.ones(LENGTH)])

    def residual(p: np.ndarray) -> np.ndarray:
        return p[24:30] @ np.tanh(p[:24].reshape(6, 4) @ inputs) + p[30] - y

    def jacobian(p: np.ndarray) -> np.ndarray:
        hidden = np.tanh(p[:24].reshape(6, 4) @ inputs)
        inner = (p[24:30, None] * (1 - hidden**2))[:, None] * inputs
        return np.vstack([inner.reshape(24, -1), hidden, inputs[-1:]]).T

    start = random_starts(31, 1, 0)[0].numpy()
    return 2 * scale**2 * optimize.least_squares(residual, start, jacobian, max_nfev=500).cost


def _compare(
    name: str,
    y: torch.Tensor,
    ours: Callable[[], torch.Tensor],
    loss: Callable[[np.ndarray], float],
    sample: int,
    repeats: int,
) -> Comparison:
    """The loop is timed on a sample, and scaled up."""
    found = {}
    ours_s, peer_s = best_times(
        lambda: found.update(ours=ours()),
        lambda: found.update(peer=[loss(row) for row in y[:sample].numpy()]),
        repeats=repeats,
    )
    ratio = np.nanmedian(found["ours"][:sample].square().sum(-1).numpy() / found["peer"])
    return Comparison(
        f"{name}, 1,000 signals; median loss {ratio:.3f} of the loop's",
        "NumPy or SciPy loop",
        ours_s,
        peer_s * len(y) / sample,
    )


def speed(data: Path) -> Iterator[Comparison]:
    x = complexes(data)
    y, x = dsp.dct(x), x - x[:, :1]
    yield _compare("ARX (10, 15)", y, lambda: fit.arx(y, 10, 15).residual, _arx_loss, COUNT, 5)
    yield _compare("OE (7, 7)", y, lambda: fit.output_error(y, 7, 7).residual, _oe_loss, COUNT, 2)
    yield _compare("NARX [1 1 6]", x, lambda: fit.narx(x, 1, 1, 6).residual, _narx_loss, 60, 1)
