import math

import numpy as np
import pytest
import torch
from scipy import fft, signal
from torch.autograd import gradcheck

from cardiograd import dsp


@pytest.mark.parametrize("length", [1, 2, 7, 256, 1001])
def test_dct_and_inverse_match_scipy(length, dtype, matches):
    x = torch.randn(2, 3, length, dtype=dtype)
    matches(dsp.dct(x), fft.dct(x.double().numpy(), norm="ortho"))
    matches(dsp.idct(x), fft.idct(x.double().numpy(), norm="ortho"))


def test_dct_gradients():
    x = torch.randn(2, 9, dtype=torch.float64, requires_grad=True)
    assert gradcheck(dsp.dct, x)
    assert gradcheck(dsp.idct, x)


def series(count, dtype=torch.float64):
    t = (0.6 + 0.4 * torch.rand(3, count, dtype=torch.float64)).cumsum(-1)
    y = 800 + 30 * torch.sin(2 * math.pi * 0.1 * t) + 10 * torch.randn_like(t)
    return t.to(dtype), y.to(dtype)


def scipy_density(t, y, freqs):
    t, y, freqs = (a.double().numpy() for a in (t, y, freqs))
    return signal.lombscargle(t, y - y.mean(), 2 * np.pi * freqs) * 2 * np.diff(t).mean()


@pytest.mark.parametrize("count", [20, 1000, 9000])
@pytest.mark.parametrize("grid", ["even", "logarithmic"])
def test_lomb_matches_scipy(grid, count, dtype, matches):
    t, y = series(count, dtype)
    freqs = torch.tensor(np.linspace(0.003, 0.5, 301) if grid == "even" else np.geomspace(0.003, 0.5, 50))
    expected = np.stack([scipy_density(*row, freqs) for row in zip(t, y, strict=True)])
    matches(dsp.lomb_scargle(t, y, freqs), expected)


def test_lomb_matches_scipy_on_a_float32_grid():
    t, y = series(1000, torch.float32)
    freqs = torch.linspace(0.003, 0.5, 512)
    expected = scipy_density(t[0], y[0], freqs)
    np.testing.assert_allclose(dsp.lomb_scargle(t, y, freqs)[0], expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize("gap", [False, True])
def test_lomb_integrates_to_the_variance(gap):
    t, y = series(1000)
    mask = torch.ones(1000, dtype=torch.bool)
    mask[300:600] = not gap
    freqs = np.linspace(0, 1 / (2 * 0.8), 2000)
    total = dsp.band_power(dsp.lomb_scargle(t, y, freqs, mask), freqs, 0, 1)
    np.testing.assert_allclose(total, y[:, mask].var(-1), rtol=0.03)


def test_masked_entries_do_not_count():
    t, y = series(200)
    freqs = np.linspace(0.01, 0.5, 64)
    expected = dsp.lomb_scargle(t[:, :150], y[:, :150], freqs)
    t[:, 150:], y[:, 150:] = math.nan, math.inf
    torch.testing.assert_close(dsp.lomb_scargle(t, y, freqs, torch.arange(200) < 150), expected)


def test_lomb_gradients():
    t, y = (a.requires_grad_() for a in series(12))
    freqs = torch.linspace(0.05, 0.4, 7, dtype=torch.float64)
    assert gradcheck(lambda t, y: dsp.lomb_scargle(t, y, freqs), (t, y))
    assert gradcheck(dsp.lomb_scargle, (t, y, freqs.clone().requires_grad_()))


def test_band_power_is_the_integral_of_the_interpolant():
    freqs = torch.tensor([0, 0.1, 0.3, 0.35, 1], dtype=torch.float64)
    assert dsp.band_power(2 * freqs, freqs, 0.05, 0.5).item() == pytest.approx(0.5**2 - 0.05**2)
    psd = torch.rand(5, dtype=torch.float64, requires_grad=True)
    assert dsp.band_power(psd, freqs, 0, 1).item() == pytest.approx(np.trapezoid(psd.detach(), freqs))
    edge = torch.tensor(0.2, dtype=torch.float64, requires_grad=True)
    assert gradcheck(lambda p, low: dsp.band_power(p, freqs, low, 0.7), (psd, edge))
