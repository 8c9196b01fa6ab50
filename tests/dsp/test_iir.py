import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from torch.autograd import gradcheck

from cardiograd import dsp

FILTERS = {
    "highpass 0.5 Hz at 1 kHz": signal.butter(4, 0.5, "highpass", fs=1000, output="sos"),
    "highpass 0.05 Hz at 2 kHz": signal.butter(2, 0.05, "highpass", fs=2000, output="sos"),
    "lowpass 0.5 Hz at 1 kHz": signal.butter(4, 0.5, fs=1000, output="sos"),
    "bandpass": signal.butter(4, (0.5, 40), "bandpass", fs=360, output="sos"),
    "odd order": signal.butter(5, 30, fs=250, output="sos"),
    "elliptic": signal.ellip(8, 0.5, 60, 40, fs=500, output="sos"),
    "notch": signal.tf2sos(*signal.iirnotch(50, 60, fs=1000)),
}


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("length", [1, 63, 4096, 50_001])
def test_sosfilt_matches_scipy(name, length, dtype, matches):
    x = torch.randn(2, 3, length, dtype=dtype) + 5
    matches(dsp.sosfilt(FILTERS[name], x), signal.sosfilt(FILTERS[name], x.double().numpy()))


def test_the_steady_state_makes_no_transient():
    sos, x = FILTERS["highpass 0.05 Hz at 2 kHz"], torch.ones(20_000, dtype=torch.float64)
    assert dsp.sosfilt(sos, x, dsp.initial_state(sos, x, steady=True))[0].abs().max() < 1e-9


# At 0.05 Hz SciPy's own starting state is 5e-9 off, so the closed form above is the oracle there.
@pytest.mark.parametrize("name", [name for name in FILTERS if "0.05" not in name])
def test_sosfiltfilt_matches_scipy(name, dtype, matches):
    x = torch.randn(2, 20_000, dtype=dtype) + 1
    expected = signal.sosfiltfilt(FILTERS[name], x.double().numpy(), padlen=30)
    matches(dsp.sosfiltfilt(FILTERS[name], x, pad_samples=30), expected)


def test_sosfiltfilt_pads_as_scipy_by_default(dtype, matches):
    x = torch.randn(500, dtype=dtype)
    sos = FILTERS["bandpass"]
    matches(dsp.sosfiltfilt(sos, x), signal.sosfiltfilt(sos, x.double().numpy()))


@given(st.lists(st.integers(0, 3000), max_size=8), st.sampled_from(list(FILTERS)))
def test_any_chunking_gives_the_same_output_and_scipys_state(cuts, name):
    sos, x = FILTERS[name], torch.tensor(np.random.default_rng(0).normal(size=(2, 3000)))
    expected, end = signal.sosfilt(sos, x.numpy(), zi=np.zeros((len(sos), 2, 2)))
    state, outputs = dsp.initial_state(sos, x), []
    for chunk in x.tensor_split(sorted(cuts), -1):
        y, state = dsp.sosfilt(sos, chunk, state=state)
        outputs.append(y)
    np.testing.assert_allclose(torch.cat(outputs, -1), expected, atol=1e-9 * np.abs(expected).max())
    np.testing.assert_allclose(state.transpose(0, 1), end, atol=1e-9 * np.abs(end).max())


def test_a_bank_applies_each_filter():
    bank = np.stack([signal.butter(4, hz, fs=100, output="sos") for hz in (5, 10, 20)])
    x = torch.randn(2, 1, 700, dtype=torch.float64)
    expected = np.concatenate([signal.sosfilt(sos, x.numpy()) for sos in bank], 1)
    np.testing.assert_allclose(dsp.sosfilt(bank, x), expected, atol=1e-12)


def test_gradients_reach_signal_coefficients_and_state():
    sos = torch.tensor(signal.butter(4, 0.3, output="sos"), requires_grad=True)
    x = torch.randn(2, 700, dtype=torch.float64, requires_grad=True)
    state = torch.randn(2, 2, 2, dtype=torch.float64, requires_grad=True)
    assert gradcheck(dsp.sosfilt, (sos, x, state), fast_mode=True)
    assert gradcheck(dsp.sosfiltfilt, (sos, x), fast_mode=True)


def test_mixed_precision_leaves_the_filter_exact():
    x = torch.randn(5000)
    with torch.autocast("cpu", torch.bfloat16):
        y = dsp.sosfilt(FILTERS["bandpass"], x)
    assert torch.equal(y, dsp.sosfilt(FILTERS["bandpass"], x))


def test_bad_arguments_are_named():
    sos = FILTERS["bandpass"]
    with pytest.raises(TypeError, match="floating-point"):
        dsp.sosfilt(sos, torch.arange(10))
    with pytest.raises(ValueError, match="section, 6"):
        dsp.sosfilt(sos[0], torch.zeros(10))
    with pytest.raises(ValueError, match="initial_state"):
        dsp.sosfilt(sos, torch.zeros(3, 10), state=torch.zeros(4, 3, 2))
