"""The tests that `test_stand_in.py` runs in a process of their own."""

import pytest
import torch
from lightning.fabric.utilities import move_data_to_device

import cardiograd
from cardiograd import dsp, simulate
from cardiograd.analysis.composition import compose
from cardiograd.analysis.engine.devices import first_batch_samples
from cardiograd.training.app.build import build_task, model_and_data
from cardiograd.training.config import TrainConfig
from tests.devices.stand_in import NAME, StandIn
from tests.same_results import assert_same

NOISE = simulate.Noise(10, 50, 60, 5)


def strips(count, duration_s=10, fs=500, leads="twelve", noise=NOISE):
    truth = simulate.ecg(duration_s=duration_s, fs=fs, leads=leads, batch=count, noise=noise)
    return [cardiograd.Record(x[:, : x.shape[-1] - 7 * row], fs, truth.leads) for row, x in enumerate(truth.signal)]


def counted(records, **options):
    """Without what is done only once."""
    for _ in range(2):
        with StandIn() as device:
            cardiograd.analyze(records, device=NAME, **options)
    return device


def test_it_refuses_mixed_devices_and_counts_waits():
    with StandIn() as device:
        x = torch.ones(3, device=NAME)
        with pytest.raises(RuntimeError, match="same device"):
            x + torch.ones(3)
        with pytest.raises(TypeError):
            x.numpy()
        assert (float((2 * x).sum()), x.tolist(), len(x[x > 0])) == (6, [1, 1, 1], 3)
    assert device.waits.total() == 3


def every_kind_of_record():
    late = simulate.ecg(duration_s=75, fs=1000, leads="xyz", noise=simulate.Noise(muscle_uv=2))
    x, _ = simulate.add_late_potentials(late.signal, 1000, late.bounds_s[..., 3], simulate.LatePotential(50, 12))
    long = simulate.ecg(duration_s=2100, fs=125, rhythm=simulate.Rhythm(v_share=0.02), noise=NOISE).signal[0]
    long[:, 5000:6000] = torch.nan
    pressure = 80 + 20 * (torch.arange(long.shape[-1]) / 16).sin()
    (miswired,) = strips(1)
    miswired.signal[:6] = miswired.signal[[0, 2, 1, 4, 3, 5]] * torch.tensor([-1, 1, 1, 1, 1, -1]).unsqueeze(-1)
    (mislabelled,) = strips(1)
    mislabelled.signal[3] *= -1
    return [
        *strips(2),
        miswired,
        mislabelled,
        cardiograd.Record(x[0], 1000, late.leads),
        cardiograd.Record(long, 125, pressure_mmhg=pressure),
        simulate.wide_complex_tachycardia("vt_right", fs=500, noise=NOISE).record(),
    ]


def test_every_analysis_gives_what_it_gives_on_the_cpu():
    records = every_kind_of_record()
    with StandIn():
        found = cardiograd.analyze(records, device=NAME)
    # Conditions need a table for one record, and have the next test.
    for name in found[0].results.keys() - {"conditions"}:
        assert any(not isinstance(result.results[name], cardiograd.analysis.Skipped) for result in found), name
    assert {result.device for result in found} == {f"{NAME}:0"}
    for ours, theirs in zip(found, cardiograd.analyze(records, device="cpu"), strict=True):
        assert_same(ours, theirs)


def test_conditions_give_what_they_give_on_the_cpu(tmp_path):
    (events := tmp_path / "events.csv").write_text("condition,start_s,end_s\nrest,0,65\ntask,65,130\n")
    record = simulate.ecg(duration_s=130, fs=125).record()
    options = {"input": {"events": events}, "analyses": ["conditions"]}
    with StandIn():
        ours = cardiograd.analyze(record, device=NAME, **options)
    assert not isinstance(ours.conditions, cardiograd.analysis.Skipped)
    assert_same(ours, cardiograd.analyze(record, device="cpu", **options))


def test_so_do_the_maps_of_where_the_model_looked():
    records, options = strips(2), {"analyses": ["record_classes"]}
    with StandIn():
        found = cardiograd.analyze(records, device=NAME, **options)
    for ours, theirs in zip(found, cardiograd.analyze(records, device="cpu", **options), strict=True):
        assert theirs.record_classes.attention
        torch.testing.assert_close(ours.record_classes.attention, theirs.record_classes.attention, atol=2e-3, rtol=0)


@pytest.mark.parametrize("options", [["detector=pan_tompkins"], ["detector=wavelet", "delineator=wavelet"]])
def test_so_do_the_classical_methods(options):
    (record,) = strips(1, leads="xyz")
    with StandIn():
        found = cardiograd.analyze(record, options, device=NAME)
    assert_same(found, cardiograd.analyze(record, options, device="cpu"))


def test_many_records_take_no_more_launches_or_waits_than_few():
    records = strips(64, duration_s=15, fs=100)
    few, many = counted(records[:8]), counted(records)
    assert many.launches.total() < 1.1 * few.launches.total()
    assert many.waits.total() <= few.waits.total()


def test_so_do_high_resolution_records():
    records, options = strips(6, 65, 1000, "xyz"), {"aiqp": {"models": ["arx", "learned"], "window_models": ["arx"]}}
    few, many = counted(records[:2], **options), counted(records, **options)
    assert many.launches.total() < 1.1 * few.launches.total()
    assert many.waits.total() <= few.waits.total()


def test_a_filter_is_built_and_sent_once():
    launches = []
    for _ in range(2):
        with StandIn() as device:
            dsp.resample(dsp.remove_baseline(torch.randn(4, 3000, device=NAME), 333), 333, 111)
        launches.append(device.launches.total())
    assert device.uploads == 0
    assert launches[1] < launches[0] / 2


def test_a_batch_shrinks_until_it_fits():
    records = strips(8, leads="xyz")
    with StandIn(most_bytes=2 << 20):
        found = cardiograd.analyze(records, device=NAME)
    with StandIn(most_bytes=2 << 20), pytest.raises(RuntimeError, match="ALLOC_FAILED"):
        cardiograd.analyze(strips(1, duration_s=200), device=NAME)
    for ours, theirs in zip(found, cardiograd.analyze(records, device="cpu"), strict=True):
        assert_same(ours, theirs)


def test_the_first_batch_follows_the_free_memory(monkeypatch):
    large = first_batch_samples(device := StandIn().device)
    monkeypatch.setattr(getattr(torch, NAME), "free_bytes", getattr(torch, NAME).free_bytes // 8)
    assert first_batch_samples(device) == pytest.approx(large / 8, abs=1)


@pytest.mark.parametrize(
    "options",
    [
        *(f"task={name}" for name in ("detection", "classification", "delineation", "narx", "notches", "shapes")),
        "task=channels",
        "task=origin",
        "task=classification model=gate",
        "task=forecast data.root=minutes.csv",
        "task=records",
        "task=records model=state_space optimizer=muon",
        "task=pretrain",
    ],
)
def test_a_training_step(options, tmp_path, monkeypatch):
    rows = (f"{patient},{minute},{70 + minute % 9},80\n" for patient in "abcdefgh" for minute in range(200))
    (tmp_path / "minutes.csv").write_text("record,minute,map_mmhg,heart_rate_bpm\n" + "".join(rows))
    monkeypatch.chdir(tmp_path)
    config = compose(
        "train", [*options.split(), "data.simulated_records=24", "task.batch_size=4", "out=x"], TrainConfig
    )
    model, data = model_and_data(config)
    task, batch = build_task(config, model), next(iter(data.train_dataloader()))
    with StandIn() as device:
        task.to(device.device).train()
        before = [parameter.detach().clone() for parameter in task.parameters()]
        optimizer = task.make_optimizer([{"params": list(task.parameters())}], lr=0.01)
        _, _, loss = task._step(move_data_to_device(batch, device.device))
        loss.backward()
        optimizer.step()
        assert loss.device == device.device
        assert loss.isfinite()
        assert not all(torch.equal(old, new) for old, new in zip(before, task.parameters(), strict=True))
