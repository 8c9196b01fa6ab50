import numpy as np
import pytest
import torch
from scipy import signal
from torch.autograd import gradcheck

from cardiograd import dsp

BANDS = [("lowpass", 40), ("highpass", 0.5), ("bandpass", (0.5, 40)), ("bandstop", (45, 55))]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
@pytest.mark.parametrize(("kind", "cutoff"), BANDS)
def test_butter_has_scipys_response(order, kind, cutoff):
    ours = signal.sosfreqz(dsp.butter(order, cutoff, 360, kind).numpy(), 2048)[1]
    theirs = signal.sosfreqz(signal.butter(order, cutoff, kind, fs=360, output="sos"), 2048)[1]
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_notch_has_scipys_coefficients():
    np.testing.assert_allclose(dsp.notch(60, 125)[0], np.concatenate(signal.iirnotch(60, 30, fs=125)), atol=1e-12)


@pytest.mark.parametrize(("kind", "cutoff"), BANDS)
def test_gradients_reach_the_cutoff(kind, cutoff):
    hz = torch.tensor(cutoff, dtype=torch.float64, requires_grad=True)
    assert gradcheck(lambda f: dsp.butter(3, f, 360, kind), hz)


def test_gradients_reach_the_notch():
    hz, quality = (torch.tensor(v, dtype=torch.float64, requires_grad=True) for v in (50, 20))
    assert gradcheck(lambda f, q: dsp.notch(f, 360, q), (hz, quality))


@pytest.mark.parametrize(("kind", "cutoff"), [("lowpass", 180), ("bandpass", (40, 5)), ("bandpass", 5), ("x", 5)])
def test_impossible_designs_are_refused(kind, cutoff):
    with pytest.raises(ValueError, match=r"Hz|cutoff_hz|kind"):
        dsp.butter(2, cutoff, 360, kind)
