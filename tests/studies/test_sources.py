import numpy as np
import pandas as pd
import pytest
import yaml

import cardiograd
from cardiograd.io.databases.packed import packed_table
from cardiograd.models import load_model
from cardiograd.ranks import ALONE
from cardiograd.training import RecordDataset
from cardiograd.training.data.records.batches import TrainingBatches

from .conftest import QUICK, SMALL, hearts

pytestmark = pytest.mark.slow


def roots(home, *names):
    return f"[{','.join(str(home / name) for name in names)}]"


def test_three_hospitals_give_one_output_for_af(train, hospitals, tmp_path):
    metrics, printed = train(
        roots(hospitals, "north", "south", "west"), "data.weights=[2,1,1]", "group_by=[source,site]"
    )
    model = load_model(tmp_path / "run")
    assert sorted(model.classes) == ["99999999", "AFIB", "CLBBB", "SBRAD"]
    assert {own.kind for own in model.targets} == {"binary"}
    assert "The vocabulary lacks 99999999" in printed and "(50%)" in printed
    test = metrics["test"]
    assert list(test["groups"]["source"]) == ["north", "south", "west"]
    assert test["classes"]["CLBBB"]["records"] == test["groups"]["source"]["south"]["records"]
    card = (tmp_path / "run/README.md").read_text()
    assert yaml.safe_load(card.split("---")[1])["library_name"] == "cardiograd"
    assert "| south | train | 32 | 32 |" in card and f"{test['macro_auroc']:.3f}" in card and "random weights" in card
    assert str(hospitals) not in card and str(tmp_path) not in card


def test_leaving_each_source_out_ends_in_one_table(cli, hospitals, tmp_path):
    root, out = roots(hospitals, "north", "south", "west"), tmp_path / "sweep"
    words = [*QUICK, *SMALL, f"data.root={root}", "task.classes=[AF]", "data.leave_out=north,south", f"out={out}"]
    status, printed, errors = cli("train", "--multirun", *words)
    assert status == 0, errors
    table = pd.read_csv(out / "sweep.csv", index_col="run")
    assert table["data.leave_out"][:2].tolist() == ["north", "south"] and table["records"][:2].tolist() == [60, 40]
    assert table["AUROC"]["mean"] == pytest.approx(table["AUROC"][:2].mean(), abs=1e-4) and "sweep.csv" in printed
    assert "| north | train" not in (out / "0/README.md").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "apart shares no class"),
        (["data.leave_out=east"], "Use one of the sources: apart, north, south"),
        (["data.weights=[1]"], "for each of north, south, apart"),
    ],
)
def test_sources_that_do_not_go_together_stop_the_run(cli, hospitals, array_corpus, tmp_path, words, cause):
    array_corpus(tmp_path / "apart", hearts(20, 5), {"chagas": np.arange(20) % 2})
    root = f"[{hospitals / 'north'},{hospitals / 'south'},{tmp_path / 'apart'}]"
    status, _, errors = cli("train", *QUICK, *SMALL, f"data.root={root}", f"out={tmp_path / 'run'}", *words)
    assert status == 2 and cause in errors


def test_a_source_that_is_left_out_tests_only_where_the_shipped_model_did_not_learn(
    train, hospitals, coded_records, tmp_path
):
    unseen = packed_table("ptbxl_test.yaml")["ecg_ids"][:4]
    codes = {f"HR{number:05}": ("426177001", "164889003")[n % 2] for n, number in enumerate([1, 2, 3, 4, *unseen])}
    cardiograd.prepare(coded_records(tmp_path / "raw", codes, seed=9), tmp_path / "ptb", workers=1)
    words = ["init=records_waveform", "task.classes=[AF]", "data.leave_out=ptb", "steps_per_epoch=1"]
    train(f"[{hospitals / 'west'},{tmp_path / 'ptb'}]", *words, recipe=["experiment=probe"])
    assert pd.read_csv(tmp_path / "run/predictions.csv")["record"].tolist() == [f"HR{number:05}" for number in unseen]


def test_each_source_fills_its_share_and_is_gone_through_in_turn():
    datasets = [RecordDataset(np.zeros((n, 1, 50)), np.ones(n), fs=25) for n in (30, 7)]
    batches = TrainingBatches(datasets, [3, 1], 10, 2.0, 0, ALONE)
    sources, indices, _ = map(np.concatenate, zip(*map(batches.drawn, range(28)), strict=True))
    assert np.bincount(indices[sources == 0]).tolist() == [7] * 30
    assert np.bincount(indices[sources == 1]).tolist() == [10] * 7
