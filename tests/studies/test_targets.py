"""Covariates, times to an event, pooling, frozen layers, and classes of the user's own."""

import numpy as np
import pandas as pd
import pytest
import torch
import wfdb
from torch import nn

import cardiograd
from cardiograd import ecg, models, simulate
from cardiograd.errors import ConfigError
from cardiograd.training import RecordTask

from .conftest import hearts

slow = pytest.mark.slow


def harrell(risks, times, events):
    earlier = np.less.outer(times, times) & events[:, None]
    return np.greater.outer(risks, risks)[earlier].mean()


@slow
def test_a_simulated_hazard_is_learned_from_the_ecg_and_a_covariate(train, array_corpus, tmp_path):
    rng, rates = np.random.default_rng(0), np.linspace(50, 110, 20)
    each = (
        simulate.ecg(duration_s=6, fs=100, batch=80, rhythm=simulate.Rhythm("sinus", r), seed=n)
        for n, r in enumerate(rates)
    )
    x, ages = torch.cat([own.signal for own in each]).numpy(), rng.uniform(40, 85, 1600).round(1)
    risks = 0.05 * rates.repeat(80) + 0.06 * ages
    deaths, ends = rng.exponential(np.exp(14 - risks)), rng.uniform(100, 2000, 1600)
    days, died, split = (
        np.minimum(deaths, ends).round(2),
        deaths < ends,
        np.resize(["train"] * 5 + ["validation"] + ["test"] * 2, 1600),
    )
    array_corpus(tmp_path / "c", x, {"died": died, "days": days, "age": ages, "split": split})
    words = ["task.classes=[died@days]", "task.covariates=[age]", "task.batch_size=64", "steps_per_epoch=100"]
    metrics, _ = train(tmp_path / "c", *words)
    test = split == "test"
    found, best = metrics["test"]["hazards"]["died@days"], harrell(risks[test], days[test], died[test])
    assert best - 0.02 < found["c_index"] < best + 0.02
    assert best - harrell(ages[test], days[test], died[test]) > 0.05
    assert found["c_index_interval"][0] < found["c_index"] < found["c_index_interval"][1]
    table = cardiograd.predict(tmp_path / "c", checkpoint=tmp_path / "run")[test]
    assert harrell(table["died@days"].to_numpy(), days[test], died[test]) == pytest.approx(found["c_index"], abs=2e-3)
    ageless = cardiograd.predict(x[:2], fs=100, checkpoint=tmp_path / "run")
    assert "without age" in ageless["warnings"][0]


@slow
@pytest.mark.parametrize("pooling", ["max", "attention"])
def test_a_brief_event_in_a_long_record_is_found_by_pooling(train, array_corpus, tmp_path, pooling):
    rng = np.random.default_rng(0)
    x = simulate.ecg(duration_s=30, fs=100, batch=120, rhythm=simulate.Rhythm("sinus", 70)).signal.numpy()
    runs = simulate.ecg(duration_s=5, fs=100, batch=60, rhythm=simulate.Rhythm("vt", 170)).signal.numpy()
    for row, (run, at) in enumerate(zip(runs, 500 * rng.integers(6, size=60), strict=True)):
        x[2 * row + 1, :, at : at + 500] = run
    array_corpus(tmp_path / "c", x, {"vt": np.arange(120) % 2}, input={"leads": ["II"]})
    metrics, _ = train(tmp_path / "c", f"task.pooling={pooling}", "task.window_s=5", "steps_per_epoch=40")
    model = models.load_model(tmp_path / "run")
    chances = ecg.classify_records(torch.from_numpy(x[:20]), 100, ["II"], model)[:, 0].detach()
    # A mean over six windows could give a sixth at most.
    assert metrics["test"]["macro_auroc"] == 1 and chances[1::2].mean() > 0.7 > 0.3 > chances[::2].mean()
    record = cardiograd.Record(x[1], 100, ["II"])
    result = cardiograd.analyze(record, record_classes={"checkpoint": str(tmp_path / "run")}, report=False)
    assert result.record_classes.probabilities["vt"] == pytest.approx(float(chances[1]), abs=1e-4)


@pytest.mark.parametrize(
    "loss", [nn.BCEWithLogitsLoss(pos_weight=torch.tensor([2.0, 3.0])), nn.MultiLabelSoftMarginLoss()]
)
def test_any_loss_passes_over_unknown_labels(loss):
    model = models.ResNet1d(["I"], ["known", "unknown"], widths=[8], blocks=1)
    y = torch.tensor([[1, torch.nan], [0, torch.nan]])
    total = RecordTask(model, loss=loss).training_loss((torch.randn(2, 1, 1000), y))
    total.backward()
    assert total.isfinite() and total < 2 and (model.head.bias.grad != 0).tolist() == [True, False]


@slow
def test_a_frozen_trunk_stays_as_it_was_and_layers_have_their_own_rates(train, hospitals, tmp_path):
    train(hospitals / "south", "task.require_every_class=false", out="first")
    first = models.load_model(tmp_path / "first").state_dict()

    def moved(out, *words):
        train(
            hospitals / "south",
            f"init={tmp_path / 'first'}",
            "optimizer=adamw",
            "task.require_every_class=false",
            *words,
            out=out,
        )
        return {k: float((v - first[k]).abs().max()) for k, v in models.load_model(tmp_path / out).state_dict().items()}

    frozen = moved("frozen", "task.trunk_rate=0")
    assert {name for name, own in frozen.items() if own} == {"members.0.head.weight", "members.0.head.bias"}
    slowed = moved("slowed", "+task.rates.stem=0.01")
    assert 0 < slowed["members.0.stem.weight"] < 0.05 * slowed["members.0.timing.first.weight"]
    with pytest.raises(ConfigError, match="no layer"):
        RecordTask(models.load_model(tmp_path / "first"), rates={"steam": 0.1})


@slow
def test_columns_with_other_roles_are_not_learned(train, array_corpus, tmp_path):
    table = {
        "af": np.arange(40) % 2,
        "sex": ["female"] * 20 + ["male"] * 20,
        "ward": list("xxyy") * 10,
        "bed": np.arange(40) % 7,
    }
    array_corpus(tmp_path / "c", hearts(40, 0), table)
    metrics, _ = train(tmp_path / "c", "task.covariates=[sex]", "task.ignored=[bed]", "group_by=[ward]")
    model = models.load_model(tmp_path / "run")
    assert (model.classes, model.readout.covariates) == (["af"], ["female", "male"])
    assert list(metrics["test"]["groups"]) == ["ward"]


@slow
def test_a_probe_learns_from_the_ecg_and_covariates_and_leaves_the_trunk(train, array_corpus, tmp_path):
    rng, x = np.random.default_rng(0), hearts(120, 0)
    scores = rng.normal(size=120).round(2)
    table = {"af": np.arange(120) % 2, "high": scores > 0, "score": scores, "split": ["train"] * 80 + ["test"] * 40}
    array_corpus(tmp_path / "c", x, table)
    words = ["init=records_waveform", "task.covariates=[score]", "data.corpora.records.validation=[]"]
    metrics, _ = train(tmp_path / "c", *words, "steps_per_epoch=1", recipe=["experiment=probe"])
    assert [round(own["auroc"], 1) for own in metrics["test"]["classes"].values()] == [1, 1]
    before, after = (models.load_model(own).state_dict() for own in ("records_waveform", tmp_path / "run"))
    assert all(torch.equal(own, after[name]) for name, own in before.items() if ".head." not in name)


def annotated(write_wfdb, tmp_path, cli, marks_of, change=lambda truth: truth.signal[0]):
    for n in range(6):
        truth = simulate.ecg(duration_s=100, fs=250, rhythm=simulate.Rhythm("sinus", 55, v_share=0.2), seed=n)
        path = write_wfdb(f"db/r{n}", change(truth), 250)
        samples, symbols = zip(*sorted(marks_of(truth)), strict=True)
        wfdb.wrann(path.name, "atr", np.array(samples), list(symbols), write_dir=str(path.parent))
    assert cli("prepare", tmp_path / "db", "--out", tmp_path / "c")[0] == 0
    return truth, [f"data.corpora.records.{side}" for side in ("train=[r0,r1,r2,r3]", "validation=[r4]", "test=[]")]


@slow
def test_beats_get_the_users_own_classes(train, write_wfdb, cli, tmp_path):
    def marks(truth):
        return zip(truth.samples[0].tolist(), ["NSEFQ"[own] for own in truth.labels[0]], strict=True)

    truth, sides = annotated(write_wfdb, tmp_path, cli, marks)
    recipe = ["experiment=beat_classes", "task.classes=[Escape:Ej]", "task.window_s=20", "trainer.max_epochs=1"]
    metrics, _ = train(tmp_path / "c", *sides, "steps_per_epoch=60", "validation_batches=2", recipe=recipe)
    assert metrics["validation"]["f1_escape"] > 90
    model = tmp_path / "run/model.safetensors"
    assert cli("analyze", tmp_path / "db/r5", "--out", tmp_path / "out", f"beat_classes.checkpoint={model}")[0] == 0
    table = pd.read_csv(tmp_path / "out/r5/beat_classes.csv")
    assert (table.label == np.where(truth.labels[0] == 2, "Escape", "other")).mean() > 0.95
    assert "counts.Escape" in (tmp_path / "out/r5/report.html").read_text()
    assert (
        "beat_classes.checkpoint"
        in cli("analyze", tmp_path / "db/r5", "--out", tmp_path / "no", f"classifier.checkpoint={model}")[2]
    )


@slow
def test_waves_get_the_users_own_classes(train, write_wfdb, cli, tmp_path):
    def with_u_waves(truth):
        since_s = torch.arange(truth.signal.shape[-1]) / 250 - truth.time_s[0, truth.labels[0] == 0].unsqueeze(-1)
        return truth.signal[0] + 0.2 * (((since_s - 0.6) / 0.06).clamp(-1, 1) * torch.pi / 2).cos().sum(0).float()

    def marks(truth):
        for bounds_s, time_s, label in zip(truth.bounds_s[0], truth.time_s[0], truth.labels[0], strict=True):
            waves = [
                *zip("pNt", bounds_s.view(3, 2).tolist(), strict=True),
                *[("u", (time_s + 0.54, time_s + 0.66))] * (label == 0),
            ]
            for symbol, (first, last) in waves:
                if 0 < first < last < 100:
                    yield from zip(
                        (round(250 * float(own)) for own in (first, (first + last) / 2, last)),
                        f"({symbol})",
                        strict=True,
                    )

    truth, sides = annotated(write_wfdb, tmp_path, cli, marks, with_u_waves)
    recipe = ["experiment=wave_classes", "task.classes=[U:u]", "trainer.max_epochs=1"]
    metrics, _ = train(tmp_path / "c", *sides, "steps_per_epoch=200", "validation_batches=2", recipe=recipe)
    assert metrics["validation"]["f1_u"] > 70
    result = cardiograd.analyze(
        cardiograd.read(tmp_path / "db/r5"), wave_classes={"checkpoint": str(tmp_path / "run")}, report=False
    )
    table = result.to_dataframe("wave_classes")
    assert set(table.wave) == {"U"} and result.wave_classes.counts["U"] > 0.6 * (truth.labels == 0).sum()
    assert [table.onset_ms.median(), table.offset_ms.median()] == pytest.approx([540, 660], abs=20)
