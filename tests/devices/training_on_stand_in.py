"""`test_stand_in.py` runs these in a process of their own."""

import copy
from dataclasses import replace

import lightning
import pytest
import torch
from lightning.fabric.utilities import move_data_to_device
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from cardiograd import CardiogradError, models
from cardiograd.analysis.composition import compose
from cardiograd.training import Muon, PretrainingTask, RecordAugment, RecordDataModule, RecordDataset, RecordTask
from cardiograd.training.app.build import build_task, model_and_data
from cardiograd.training.app.trainer import History, build_trainer
from cardiograd.training.augment import pacing
from cardiograd.training.augment.pipeline import Augment
from cardiograd.training.config import TrainConfig
from tests.devices.cases import task_options
from tests.devices.stand_in import StandIn
from tests.training.test_augment import CONFIG, assert_rearranged_beats_are_found, sinus_windows

pytestmark = pytest.mark.filterwarnings("error::cardiograd.errors.CardiogradWarning")
WHOLE_LEADS = ["model=ensemble", "task.augment.lead_sets=0"]


@pytest.mark.parametrize("name", task_options(None))
def test_a_step_of_each_task_makes_no_wait_in_any_precision(name, tmp_path):
    options = [*task_options(tmp_path)[name], "data.simulated_records=8", "task.batch_size=4", "out=x"]
    model, data = model_and_data(config := compose("train", options, TrainConfig))
    task, batch = build_task(config, model), next(iter(data.train_dataloader()))
    with StandIn() as device:
        task.to("cuda").train()
        batch = move_data_to_device(batch, device.device)
        for dtype in (torch.float32, torch.bfloat16, torch.float16):
            # The first makes the constants.
            for _ in range(2):
                task.zero_grad()
                device.reset()
                with torch.autocast("cuda", dtype, enabled=dtype != torch.float32):
                    loss = task.training_loss(batch)
                loss.backward()
            assert (device.waits, device.seeds) == ({}, 0)
            assert (loss.is_cuda, loss.dtype, bool(loss.isfinite())) == (True, torch.float32, True)
            assert any(own.grad is not None and own.grad.any() for own in model.parameters())


class Counts(lightning.Callback):
    """From the start of each step to that of the next, with all that Lightning and the loader do between."""

    def __init__(self, device):
        self.device, self.steps = device, []

    def on_train_batch_start(self, *_):
        self.steps.append(copy.copy(self.device))
        self.device.reset()


@pytest.mark.parametrize(
    ("options", "replays", "most"), [([], 2, 1200), (["compile=false"], 0, 1200), (WHOLE_LEADS, 2, 1000)]
)
def test_a_step_of_the_recipe_has_nothing_on_the_host_and_few_kernels(options, replays, most, tmp_path):
    options = [*options, "experiment=ptbxl", "data=simulated", "data.root=null", "data.simulated_records=8", "out=x"]
    options += [
        "task.batch_size=4",
        "steps_per_epoch=5",
        "trainer.max_epochs=1",
        "data.workers=0",
        "trainer.precision=32-true",
    ]
    model, data = model_and_data(config := compose("train", options, TrainConfig))
    with StandIn() as device:
        trainer = build_trainer(config, tmp_path, task := build_task(config, model), False, History(config.monitor))
        trainer.callbacks.insert(0, counts := Counts(device))
        trainer.fit(task, data)
    for step in counts.steps[2:]:
        assert (step.waits, step.uploads, step.seeds, step.replays) == ({}, 0, 0, replays)
        assert 800 < step.launches.total() <= most


@pytest.mark.parametrize(("name", "most"), [("records_waveform", 800), ("records", 2500)])
def test_the_shipped_model_takes_few_kernels_forward_and_back(name, most):
    with StandIn() as device:
        model, x = models.load_model(name).to("cuda").train(), torch.randn(4, 12, 1000, device="cuda")
        for _ in range(2):
            model.zero_grad()
            device.reset()
            model.member_outputs(x).sum().backward()
    assert device.launches.total() <= most


@pytest.mark.parametrize("filter_bank", [0, 2])
def test_stacked_members_give_the_outputs_and_gradients_that_each_gives_alone(filter_bank):
    """A CPU takes them in turn. With no dropout and room for only one crop, nothing is random."""
    model = models.StateSpaceNet(["I", "II"], "abc", widths=[8, 12], members=3, dropout=0, filter_bank=filter_bank)
    x, weights, found = torch.randn(4, 2, 256, dtype=torch.float64), torch.randn(3, 4, 3), []
    with StandIn():
        for device in ("cpu", "cuda"):
            outputs = (own := copy.deepcopy(model).double().to(device)).member_outputs(x.to(device))
            gradients = torch.autograd.grad((weights.to(device) * outputs).sum(), list(own.parameters()))
            found.append([part.cpu() for part in (outputs, *gradients)])
    torch.testing.assert_close(*found)


@pytest.mark.parametrize("device", ["cpu", "cuda"])
@pytest.mark.parametrize(("length", "dropout"), [(1000, 0), (256, 0.5)])
def test_each_member_trains_on_crops_and_dropout_of_its_own(device, length, dropout):
    model = models.StateSpaceNet(["I"], "a", widths=[8], members=2, dropout=dropout)
    model.members[1].load_state_dict(model.members[0].state_dict())
    with StandIn():
        assert not torch.allclose(*model.to(device).member_outputs(torch.randn(4, 1, length, device=device)).cpu())


def test_beats_that_are_rearranged_on_a_device_are_where_they_are_said_to_be(monkeypatch):
    with StandIn():
        assert_rearranged_beats_are_found(sinus_windows("cuda"), monkeypatch)


def test_spikes_on_a_device_are_those_of_the_cpu(monkeypatch):
    monkeypatch.setattr(torch, "rand", lambda *size, device: torch.full(size, 0.45, device=device))
    at_s = torch.tensor([[0.01, 1.5, torch.inf], [torch.inf] * 3, [0.7, 2.99, 3.5]])
    with StandIn():
        given = torch.zeros(3, 360), at_s, torch.ones(3, 1)
        ours, theirs = (pacing.spikes_at(x, 120, *rest).cpu() for x, *rest in ([own.cuda() for own in given], given))
    torch.testing.assert_close(ours, theirs)
    assert (ours.abs().amax(-1) > 0.5).tolist() == [True, False, True]


def test_no_augmentation_of_windows_makes_the_host_wait():
    always = {key: 0.5 for key, own in vars(CONFIG).items() if isinstance(own, float)}
    with StandIn() as device:
        augment, windows = Augment(replace(CONFIG, **always), 120, 40, None), sinus_windows("cuda")
        augment.noise_bank = torch.randn(8, 9000, device="cuda")
        for _ in range(2):
            device.reset()
            changed = augment.change(windows)
        assert (device.waits, changed.signal.is_cuda) == ({}, True)


def records(count=12):
    generator = torch.Generator().manual_seed(count)
    return RecordDataset(
        torch.randn(count, 2, 400, generator=generator), ["a", "b"] * (count // 2), fs=100, leads=["I", "II"]
    )


def fitted(task, data, epochs=2, resume=None, **options):
    """The task's state after a run, and the device."""
    options = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False} | options
    with StandIn() as device:
        trainer = lightning.Trainer(max_epochs=epochs, gradient_clip_val=1, enable_model_summary=False, **options)
        trainer.fit(task, data, ckpt_path=resume, weights_only=True)
    return task.state_dict(), device


def task_of(name, **options):
    torch.manual_seed(0)
    if name == "resnet":
        return RecordTask(models.ResNet1d(["I", "II"], "ab", 100, 3, [8], 1, 0), **options)
    model = models.StateSpaceNet(["I", "II"], "ab", window_s=3, widths=[16], blocks=1, timing_width=8, members=2)
    return (PretrainingTask if name == "pretraining" else RecordTask)(
        model, augment=RecordAugment(100), optimizer=Muon, **options
    )


def data(**options):
    return RecordDataModule(records(), records(4), batch_size=4, workers=0, **options)


class Freezes(lightning.Callback):
    def on_train_epoch_start(self, trainer, task):
        task.model.members[0].requires_grad_(trainer.current_epoch > 0)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("state_space", {}),
        ("state_space", {"accumulate_grad_batches": 2}),
        ("state_space", {"precision": "bf16-mixed"}),
        ("state_space", {"precision": "16-mixed", "epochs": 3}),
        ("state_space", {"callbacks": [Freezes()]}),
        ("resnet", {}),
        ("pretraining", {}),
    ],
    ids=lambda own: own if isinstance(own, str) else "-".join(own),
)
def test_a_captured_run_ends_at_the_weights_of_one_that_is_not(name, options):
    start = copy.deepcopy(task_of(name).state_dict())
    (captured, device), (eager, other) = (
        fitted(task_of(name, compile=own), data(), **copy.deepcopy(options)) for own in (None, False)
    )
    assert (device.replays, other.replays) == (6 * options.get("epochs", 2), 0)
    torch.testing.assert_close(captured, eager, atol=1e-6, rtol=0)
    assert not all(torch.equal(start[key], eager[key]) for key in start)


def test_a_captured_run_resumes_within_an_epoch_to_the_same_weights(tmp_path):
    saves = lightning.pytorch.callbacks.ModelCheckpoint(tmp_path, "{step}", every_n_train_steps=2, save_top_k=-1)
    whole, _ = fitted(task_of("state_space"), data(), callbacks=[saves], enable_checkpointing=True)
    resumed, device = fitted(task_of("state_space"), data(), resume=tmp_path / "step=4.ckpt")
    assert device.replays == 4
    torch.testing.assert_close(resumed, whole, atol=0, rtol=0)


def test_a_corpus_that_does_not_fit_is_read_from_the_host():
    for free_bytes, uploads in ((1 << 20, 0), (1 << 15, 2)):
        with StandIn(free_bytes=free_bytes) as device:
            options = {"logger": False, "enable_checkpointing": False, "callbacks": [counts := Counts(device)]}
            lightning.Trainer(max_epochs=1, **options).fit(task_of("resnet"), data())
        assert (counts.steps[-1].uploads, counts.steps[-1].waits) == (uploads, {})


class Own(nn.Linear):
    """Each step differs from the last, by a count on the host."""

    def __init__(self, reads=False):
        super().__init__(8, 2)
        self.reads, self.calls = reads, 0

    def forward(self, x):
        self.calls += 1
        return super().forward(x.flatten(1)) * (float(x.max()) if self.reads else self.calls)


def plain(count=8):
    return DataLoader(TensorDataset(torch.randn(count, 2, 4), torch.eye(count, 2)), 4)


def test_a_user_s_code_is_captured_only_if_asked_and_if_it_can_be():
    assert fitted(RecordTask(Own()), plain())[1].replays == 0
    assert fitted(RecordTask(Own(), compile="capture"), plain())[1].replays == 8
    with pytest.raises(CardiogradError, match=r"cannot be captured.*synchronizing"):
        fitted(RecordTask(Own(reads=True), compile="capture"), plain())


def test_a_short_last_batch_runs_outside_the_graph():
    assert fitted(RecordTask(nn.Sequential(nn.Flatten(), nn.Linear(8, 2))), plain(10))[1].replays == 8


def test_a_capture_that_cuda_refuses_leaves_a_warning_and_a_run(monkeypatch):
    def refuse(*_):
        raise RuntimeError("CUDA error: operation not permitted when stream is capturing")

    expected, _ = fitted(task_of("resnet", compile=False), data())
    monkeypatch.setattr(StandIn, "capturing", refuse)
    with pytest.warns(UserWarning, match="runs as it is written"):
        found, _ = fitted(task_of("resnet"), data())
    torch.testing.assert_close(found, expected, atol=0, rtol=0)
