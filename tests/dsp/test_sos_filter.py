import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from cardiograd import dsp


def test_it_starts_as_the_given_filter(dtype, matches):
    sos = signal.butter(4, 0.5, "highpass", fs=1000, output="sos")
    x = torch.randn(20_000, dtype=dtype)
    module = dsp.SOSFilter(sos)
    assert not list(module.parameters())
    matches(module(x), signal.sosfilt(sos, x.double().numpy()))
    first, state = module.step(x[:777])
    matches(torch.cat([first, module.step(x[777:], state)[0]]), signal.sosfilt(sos, x.double().numpy()))


@given(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4))
def test_it_is_stable_for_any_parameters(first, second):
    module = dsp.SOSFilter(dsp.butter(2, 10, 100), learnable=True)
    module.reflection.data[0] = torch.tensor([first, second])
    a1, a2 = module.sos[0, 4:].tolist()
    assert abs(a2) < 1
    assert abs(a1) < 1 + a2


def test_it_learns_another_filter():
    x = torch.randn(4, 500)
    target = dsp.sosfilt(dsp.butter(2, 25, 100), x)
    module = dsp.SOSFilter(dsp.butter(2, 8, 100), learnable=True)
    optimizer = torch.optim.Adam(module.parameters(), 0.03)
    for _ in range(300):
        optimizer.zero_grad()
        (module(x) - target).square().mean().backward()
        optimizer.step()
    np.testing.assert_allclose(module.sos.detach(), dsp.butter(2, 25, 100), atol=0.01)


def test_an_unstable_start_is_refused():
    with pytest.raises(ValueError, match="stable"):
        dsp.SOSFilter([[1, 0, 0, 1, -2.1, 1.1]])
