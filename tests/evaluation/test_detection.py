import csv

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from cardiograd import simulate
from cardiograd.evaluation import match_beats


def test_matching_agrees_with_wfdb():
    rng = np.random.default_rng(0)
    reference = np.cumsum(rng.integers(200, 400, 2000))
    near = reference[rng.random(2000) > 0.05]
    detected = np.unique(np.r_[near + rng.integers(-70, 70, len(near)), rng.integers(0, reference[-1], 100)])
    assert len(match_beats(reference, detected, 360)[0]) == compare_annotations(reference, detected, 55).tp


def gross(cli, tmp_path, database, *options):
    assert cli("evaluate", "detection", database, f"out='{tmp_path}/scores.csv'", *options)[0] == 0
    with (tmp_path / "scores.csv").open() as file:
        *_, last = csv.DictReader(file)
    assert last.pop("record") == "gross"
    return {name: float(value) for name, value in last.items()}


def test_ec57_leaves_out_the_learning_period_and_both_rules_flutter(cli, write_wfdb, tmp_path):
    truth = simulate.ecg(duration_s=400, fs=250, noise=simulate.Noise(muscle_uv=5))
    path = write_wfdb("db/a", truth.signal[0], 250)
    beats = truth.samples[0].numpy()
    marks = dict.fromkeys(np.delete(beats, [10, 400, *range(420, 430)]), "N")
    marks |= {beats[20] + 100: "V", beats[420] - 50: "[", beats[429] + 50: "]", beats[30] + 100: "~"}
    samples = np.array(sorted(marks))
    wfdb.wrann("a", "atr", samples, [marks[s] for s in samples], write_dir=str(path.parent))

    whole, ec57 = (gross(cli, tmp_path, path.parent, f"rules={rules}") for rules in ("whole_record", "ec57"))
    assert (whole["TP"], whole["FP"], whole["FN"]) == (len(beats) - 12, 2, 1)
    assert (ec57["TP"], ec57["FP"], ec57["FN"]) == ((beats >= 75_000).sum() - 11, 1, 0)


def test_missing_records_of_a_split_are_an_error(cli, tmp_path):
    status, _, err = cli("evaluate", "detection", tmp_path, "split=mitdb/DS2")
    assert status == 2
    assert "lacks the records 100, 103" in err


def test_pan_tompkins_on_the_papers_records(cli, data, tmp_path):
    score = gross(cli, tmp_path, data / "mitdb", "detector=pan_tompkins", "split=mitdb/alvarez")
    assert score["Se %"] >= 99.74
    assert score["PPV %"] >= 99.83


@pytest.mark.parametrize(("database", "f1"), [("mitdb", 99.6), ("svdb", 99.8)])
def test_pan_tompkins_on_whole_databases(cli, data, tmp_path, database, f1):
    assert gross(cli, tmp_path, data / database, "detector=pan_tompkins")["F1 %"] >= f1
