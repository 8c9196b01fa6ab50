import numpy as np
import pytest
import torch
from scipy import ndimage, signal
from torch.autograd import gradcheck

from cardiograd import dsp


@pytest.mark.parametrize("count", [1, 4, 33, 301])
@pytest.mark.parametrize("length", [1, 20, 1000])
def test_fir_matches_scipy(count, length, dtype, matches):
    taps, x = np.random.default_rng(0).normal(size=count), torch.randn(2, 3, length, dtype=dtype)
    matches(dsp.fir_filter(taps, x), signal.lfilter(taps, 1, x.double().numpy()))


def test_centred_fir_matches_scipy(dtype, matches):
    taps, x = np.arange(9.0), torch.randn(3, 200, dtype=dtype)
    matches(dsp.fir_filter(taps, x, centered=True), ndimage.convolve1d(x.double().numpy(), taps, mode="nearest"))


def test_derivative_matches_savitzky_golay(dtype, matches):
    x = torch.randn(2, 300, dtype=dtype)
    expected = signal.savgol_filter(x.double().numpy(), 5, 1, deriv=1, delta=1 / 360, mode="nearest")
    matches(dsp.derivative(x, 360), expected)


def test_moving_average_matches_scipy(dtype, matches):
    x = torch.randn(2, 300, dtype=dtype)
    matches(dsp.moving_average(x, 100, 150), ndimage.uniform_filter1d(x.double().numpy(), 15, mode="nearest"))


def test_an_even_moving_average_has_no_delay():
    ramp = torch.arange(50.0)
    torch.testing.assert_close(dsp.moving_average(ramp, 100, 100)[5:-5], ramp[5:-5])


def test_gradients():
    x = torch.randn(2, 90, dtype=torch.float64, requires_grad=True)
    taps = torch.randn(40, dtype=torch.float64, requires_grad=True)
    width = torch.tensor(123.0, dtype=torch.float64, requires_grad=True)
    assert gradcheck(dsp.fir_filter, (taps, x))
    assert gradcheck(lambda x, ms: dsp.moving_average(x, 100, ms), (x, width))
    assert gradcheck(lambda x: dsp.derivative(x, 100), x)
