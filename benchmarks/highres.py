"""Spectro-temporal maps and their correlation with a template, against a SciPy loop."""

from collections.abc import Iterator

import numpy as np
import torch
from scipy import signal

from benchmarks.timing import Comparison, best_times
from cardiograd.ecg.highres.maps import best_correlation, map_template

BEATS, SAMPLE = 600, 100


def maps() -> Iterator[Comparison]:
    sizes = 0.02 * torch.rand(1, BEATS, 541)
    start = torch.tensor([250])
    template, rows = map_template(sizes[:, 0], 1000, start, start + 60)
    centred = template[rows].double().numpy().T - float(template[rows].mean())

    def loop() -> list[float]:
        peaks = []
        for size in sizes[0, :SAMPLE, 207:352].double().numpy():
            image = signal.spectrogram(1000 * size, 1000, "blackmanharris", 80, 79, 256)[2][8:27]
            total, energy = (signal.fftconvolve(v, np.ones_like(centred), "valid") for v in (image, image**2))
            spread = np.sqrt((energy - total**2 / centred.size) * (centred**2).sum())
            peaks.append((signal.correlate(image, centred, "valid", "fft") / spread).max())
        return peaks

    ours, theirs = best_times(lambda: best_correlation(sizes, 1000, template, rows, start), loop, repeats=5)
    yield Comparison(f"maps and 2-D correlation, {BEATS} beats", "SciPy loop", ours, theirs * BEATS / SAMPLE)
