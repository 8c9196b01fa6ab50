"""The signal core against SciPy, torchaudio and philtorch."""

from collections.abc import Iterator

import numpy as np
import torch
from philtorch import lti
from scipy import signal
from torchaudio.functional import lfilter

from benchmarks.timing import Comparison, best_times
from cardiograd import dsp


def iir() -> Iterator[Comparison]:
    task = "4-section IIR, 64 × 100,000 float32"
    sos = signal.butter(4, (0.5, 40), "bandpass", fs=360, output="sos")
    x = torch.randn(64, 100_000)
    sos32 = sos.astype(np.float32)

    def cascade() -> None:
        y = x
        for section in torch.from_numpy(sos32):
            y = lfilter(y, section[3:], section[:3], clamp=False)

    def philtorch(sections: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        for section in sections:
            y = lti.lfilter(section[:3], section[4:], y)
        return y

    ours, scipy = best_times(lambda: dsp.sosfilt(sos, x), lambda: signal.sosfilt(sos32, x.numpy()), repeats=25)
    yield Comparison(task, "scipy.signal.sosfilt", ours, scipy)
    yield Comparison(task, "torchaudio lfilter", ours, *best_times(cascade, repeats=3))
    yield Comparison(
        task, "philtorch lfilter", ours, *best_times(lambda: philtorch(torch.from_numpy(sos32), x), repeats=3)
    )

    inputs = (torch.tensor(sos, requires_grad=True), x.clone().requires_grad_())
    y = dsp.sosfilt(*inputs)
    forward, backward = best_times(
        lambda: dsp.sosfilt(*inputs), lambda: torch.autograd.grad(y, inputs, x, retain_graph=True), repeats=15
    )
    yield Comparison("its forward pass", "its backward pass, to signal and coefficients", forward, backward)
    theirs = (torch.tensor(sos32, requires_grad=True), inputs[1])
    both = best_times(lambda: torch.autograd.grad(philtorch(*theirs), theirs, x), repeats=3)
    yield Comparison("both passes", "philtorch lfilter", forward + backward, *both)


def lomb() -> Iterator[Comparison]:
    t = (0.6 + 0.4 * torch.rand(64, 1000)).cumsum(-1)
    y = torch.randn(64, 1000)
    freqs = torch.linspace(0.003, 0.5, 512)
    rows = list(zip(t.double().numpy(), y.double().numpy(), strict=True))
    omega = 2 * np.pi * freqs.double().numpy()
    (ours,) = best_times(lambda: dsp.lomb_scargle(t, y, freqs), repeats=25)
    (scipy,) = best_times(lambda: [signal.lombscargle(*row, omega) for row in rows], repeats=3)
    yield Comparison("Lomb-Scargle, 64 × 1,000 beats × 512", "scipy.signal.lombscargle", ours, scipy)
