import math

import pytest
import torch
from torch.autograd import gradcheck

from cardiograd import dsp


def tone(hz, fs, count):
    return torch.sin(2 * math.pi * hz * torch.arange(count, dtype=torch.float64) / fs)


@pytest.mark.parametrize(
    ("fs", "fs_out"), [(360, 120), (360, 250), (128, 500), (249.89, 120), (100, 333.337), (8000, 125)]
)
def test_a_tone_keeps_its_amplitude_and_phase_to_the_end(fs, fs_out):
    y = dsp.resample(3 + tone(20, fs, round(100 * fs)).float(), fs, fs_out)
    assert abs(len(y) - 100 * fs_out) <= 1.5
    edge = round(fs_out / 2)
    assert (y - 3 - tone(20, fs_out, len(y)))[edge:-edge].abs().max() < 1e-3


@pytest.mark.parametrize("fs", [1000, 999.56])
def test_nothing_aliases(fs):
    assert dsp.resample(tone(80, fs, 10_000), fs, 120)[60:-60].abs().max() < 1e-3


@pytest.mark.parametrize("fs_out", [40, 150, 71.2345])
def test_gradients(fs_out):
    x = torch.randn(2, 50, dtype=torch.float64, requires_grad=True)
    assert gradcheck(lambda x: dsp.resample(x, 100, fs_out), x, fast_mode=True)
