import math

import pytest
import torch
from torch.autograd import gradcheck

from cardiograd import dsp

METHODS = [dsp.remove_baseline, dsp.remove_polynomial_baseline]


@pytest.mark.parametrize("length", [700, 1000, 4321])
def test_a_polynomial_is_removed_exactly(length):
    t = torch.linspace(-1, 1, length, dtype=torch.float64)
    assert dsp.remove_polynomial_baseline(2 - t + 3 * t**3 - t**5, 125).abs().max() < 1e-9


@pytest.mark.parametrize("remove", METHODS)
def test_wander_is_gone_throughout_24_hours(remove):
    t = torch.arange(24 * 3600 * 50, dtype=torch.float64) / 50
    wave = torch.sin(2 * math.pi * 10 * t)
    wander = 50 + 30 * t / t[-1] + torch.sin(2 * math.pi * 0.08 * t)
    assert (remove((wave + wander).float(), 50) - wave)[500:-500].abs().max() < 0.005


@pytest.mark.parametrize("remove", METHODS)
@pytest.mark.parametrize("length", [1, 2, 30])
def test_short_signals_lose_their_offset(remove, length):
    assert remove(torch.full((length,), 7.0), 360).abs().max() < 1e-5


def test_gradients():
    x = torch.randn(2, 200, dtype=torch.float64, requires_grad=True)
    cutoff = torch.tensor(0.7, dtype=torch.float64, requires_grad=True)
    assert gradcheck(lambda x, hz: dsp.remove_baseline(x, 10, hz), (x, cutoff), fast_mode=True)
    assert gradcheck(lambda x: dsp.remove_polynomial_baseline(x, 10), x, fast_mode=True)


def test_gaps_are_bridged_by_lines():
    nan = math.nan
    x = torch.tensor([[nan, 1, nan, math.inf, 4, nan], [nan] * 6])
    torch.testing.assert_close(dsp.fill_gaps(x), torch.tensor([[1.0, 1, 2, 3, 4, 4], [0] * 6]))
