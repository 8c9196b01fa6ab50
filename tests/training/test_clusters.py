"""What other devices ask of a training step, as far as a CPU can show it."""

import pytest
import torch
from lightning.pytorch.accelerators import MPSAccelerator
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from torch.utils.data._utils.pin_memory import pin_memory

from cardiograd.analysis.composition import compose
from cardiograd.training.app.build import build_task, model_and_data
from cardiograd.training.app.trainer import History, build_trainer
from cardiograd.training.config import TrainConfig
from cardiograd.training.data import loading

TASKS = ["detection", "classification", "delineation", "narx", "notches", "shapes", "records"]
TASKS += ["records model=state_space", "pretrain"]
# From the documentation of torch.use_deterministic_algorithms; nanmedian shares the kernel of median.
NOT_DETERMINISTIC = (
    "median.dim", "kthvalue", "histc", "bincount", "nll_loss2d", "adaptive_", "avg_pool3d", "max_unpool", "upsample_",
    "reflection_pad", "grid_sampler", "scatter_reduce", "aten.put", "ctc_loss", "embedding_bag",
)  # fmt: skip


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.names, self.dtypes = set(), set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **kwargs or {})
        self.names.add(str(function))
        self.dtypes |= {leaf.dtype for leaf in tree_leaves(result) if isinstance(leaf, torch.Tensor)}
        return result


def parts(options):
    words = [*f"task={options}".split(), "out=unused", "data.simulated_records=6", "task.batch_size=8"]
    config = compose("train", words, TrainConfig)
    model, data = model_and_data(config)
    return config, build_task(config, model), next(iter(data.train_dataloader()))


@pytest.mark.parametrize("options", TASKS)
def test_a_step_is_deterministic_and_has_float64_only_if_it_says_so(options):
    _, task, batch = parts(options)
    torch.use_deterministic_algorithms(True)
    try:
        with Operations() as seen:
            task._step(batch)[2].backward()
    finally:
        torch.use_deterministic_algorithms(False)
    assert [name for name in seen.names if any(part in name for part in NOT_DETERMINISTIC)] == []
    assert task.needs_float64 or not {torch.float64, torch.complex128} & seen.dtypes
    assert task.needs_float64 == (options.split()[0] not in ("records", "pretrain"))


def test_a_mac_trains_on_its_cpu_where_float64_is_needed(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    config, task, _ = parts("detection")
    assert build_trainer(config, tmp_path, task, True, History("")).strategy.root_device.type == "cpu"
    assert "trains on the CPU" in capsys.readouterr().out


@pytest.mark.parametrize("options", ["detection", "records"])
def test_every_tensor_of_a_batch_is_pinned(monkeypatch, options):
    monkeypatch.setattr(torch.Tensor, "pin_memory", lambda tensor, *_: tensor.to("meta"))
    tensors = [leaf for leaf in tree_leaves(vars(pin_memory(parts(options)[2]))) if isinstance(leaf, torch.Tensor)]
    assert len(tensors) >= 2
    assert all(tensor.is_meta for tensor in tensors)


def test_workers_share_the_cores_among_the_gpus(monkeypatch):
    monkeypatch.setattr(loading, "usable_cores", lambda: 16)
    assert [loading.default_workers(*own) for own in (("cpu", 1), ("cuda", 1), ("cuda", 4), ("cuda", 16))] == [
        0,
        8,
        3,
        1,
    ]
