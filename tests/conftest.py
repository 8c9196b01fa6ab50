import os
from pathlib import Path

import pytest
import torch
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# `make test` runs one worker per core.
torch.set_num_threads(1)
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="session")
def data():
    """The folder of public databases."""
    root = os.environ.get("CARDIOGRAD_DATA")
    if not root:
        pytest.skip("needs recordings: set CARDIOGRAD_DATA to a folder made as in docs/development.md")
    assert Path(root).is_dir(), f"CARDIOGRAD_DATA={root} is not a folder"
    return Path(root).resolve()


def pytest_collection_modifyitems(items):
    if not torch.cuda.is_available():
        for item in items:
            if item.get_closest_marker("cuda"):
                item.add_marker(pytest.mark.skip(reason="needs a CUDA device"))
