import numpy as np
import pytest
import torch


@pytest.fixture(params=[torch.float32, torch.float64], ids=["float32", "float64"])
def dtype(request):
    return request.param


@pytest.fixture
def matches(dtype):
    """Asserts agreement with an oracle, relative to its peak."""

    def check(actual, expected):
        assert actual.dtype == dtype
        assert actual.shape == expected.shape
        error = np.abs(actual.numpy() - expected).max() / np.abs(expected).max()
        assert error <= (1e-4 if dtype == torch.float32 else 1e-9)

    return check
