"""A delineator that learns from another, and runs on the first release's network."""

import pytest
import torch

from cardiograd import simulate
from cardiograd.models import DelineatorNet, load_model, save_model
from cardiograd.training import DelineationTask
from cardiograd.training.data.batches import Examples

QUICK = [
    "task=delineation",
    "task.batch_size=4",
    "data.simulated_records=4",
    "validation_batches=1",
    "steps_per_epoch=2",
    "trainer.max_epochs=1",
    "trainer.enable_progress_bar=false",
    "trainer.accelerator=cpu",
]


@pytest.fixture
def teacher(tmp_path):
    save_model(load_model("delineator"), tmp_path / "teacher.safetensors")
    return tmp_path / "teacher.safetensors"


def test_a_taught_loss_is_least_at_the_teachers_answer_whatever_the_labels(teacher):
    task = DelineationTask(DelineatorNet(8, [1], 8, [1]), teacher=str(teacher))
    x = simulate.ecg(duration_s=4, fs=250, seed=1).signal[0]
    answer = load_model(teacher)(x).detach().requires_grad_()
    wrong = Examples(x, (answer.argmax(-1) + 1) % 4, 0)

    (taught,) = torch.autograd.grad(task.train().loss(answer, wrong), answer)
    (labelled,) = torch.autograd.grad(task.eval().loss(answer, wrong), answer)
    assert taught.abs().sum() < 1e-4
    assert labelled.abs().sum() > 1
    assert sum(map(torch.numel, task.parameters())) == sum(map(torch.numel, task.model.parameters()))


def test_records_without_bounds_train_only_with_a_teacher(cli, write_wfdb, teacher, tmp_path):
    path = write_wfdb("plain", simulate.ecg(duration_s=10, fs=500, seed=1).signal[0], 500, ["II"])
    assert cli("prepare", path.parent, "--out", tmp_path / "corpus")[0] == 0
    options = [*QUICK, "data=custom", f"data.root='{tmp_path}/corpus'"]
    options += ["data.corpora.mine.train=[all]", "data.corpora.mine.validation=[]"]

    status, _, err = cli("train", *options, f"out='{tmp_path}/alone'")
    assert status == 2 and "plain has no wave bounds" in err
    status, out, err = cli("train", *options, f"task.teacher='{teacher}'", f"out='{tmp_path}/taught'")
    assert status == 0, out + err


def test_a_command_line_that_tunes_the_first_releases_network_still_runs(cli, tmp_path):
    save_model(DelineatorNet(32, [1, 3], 64, [1, 2, 4, 8, 16, 32, 1, 2]), tmp_path / "first.safetensors")
    status, out, err = cli("train", *QUICK, f"init='{tmp_path}/first.safetensors'", f"out='{tmp_path}/run'")
    assert status == 0, out + err
    assert load_model(tmp_path / "run/model.safetensors").fold == 2
