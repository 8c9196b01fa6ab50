import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

import cardiograd
from cardiograd import simulate
from tests.analysis.own_stages import Doubled, HeightStage

OWN = "stages=[my_stages.Doubled,my_stages.HeightStage]"


@pytest.fixture
def run(cli, write_wfdb, tmp_path, monkeypatch):
    """The command, in a folder that holds the user's file."""
    for name, duration_s in {"a": 20, "b": 20, "c": 5}.items():
        write_wfdb(f"in/{name}", simulate.ecg(duration_s=duration_s, fs=250).signal[0], 250)
    shutil.copy(Path(__file__).with_name("own_stages.py"), tmp_path / "my_stages.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    cardiograd.analysis.options._plan.cache_clear()
    yield lambda *options: cli("analyze", "in", "--out", "out", *options)
    sys.modules.pop("my_stages", None)


def test_a_stage_from_outside_gets_batches_options_and_every_output(run):
    status, out, _ = run(OWN, "height.gain=10", "analyses=[doubled]")
    assert (status, out.count("It is tall.")) == (0, 2)
    summary, tallest = json.loads(Path("out/a/summary.json").read_text()), cardiograd.read("in/a").signal.max()
    assert summary["height"] == {"tallest_mv": pytest.approx(10 * tallest), "batch": 2}
    assert summary["doubled"] == {"mv": pytest.approx(20 * tallest)}
    assert len(Path("out/a/heights.csv").read_text().splitlines()) == 1 + summary["beats"]["count"]
    assert "tallest_mv" in Path("out/a/report.html").read_text()
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert [(row["height.batch"], row["height.skipped"]) for row in rows] == [
        *[("2", "")] * 2,
        ("", "needs nine beats"),
    ]


def test_it_is_resumed_until_its_code_or_options_change(run):
    def is_redone(*options):
        return "already have" not in run("report=false", "workers=0", *options)[1]

    assert (is_redone(OWN), is_redone(OWN), is_redone(OWN, "height.gain=2")) == (True, False, True)
    Path("my_stages.py").write_text(Path("my_stages.py").read_text() + "# changed\n")
    assert is_redone(OWN, "height.gain=2")
    assert is_redone()
    assert not Path("out/a/heights.csv").exists()


@pytest.mark.parametrize("workers", [0, 2])
def test_a_record_that_cannot_be_saved_stops_no_other(run, workers):
    Path("out").mkdir()
    Path("out/c").write_text("a file in the way")
    status, out, err = run("stages=[my_stages.Unwritable]", "report=false", f"workers={workers}")
    assert (status, "1 of 3" in out) == (1, True)
    assert ("not JSON serializable" in err, "out/c: cannot write" in err) == (True, True)
    assert [row["status"] for row in csv.DictReader(Path("out/summary.csv").read_text().splitlines())] == [
        "ok",
        "failed",
        "failed",
    ]


def test_in_python():
    record = simulate.ecg(duration_s=20, fs=250).record()
    results = cardiograd.analyze([record] * 3, stages=[HeightStage, Doubled], height={"gain": 3})
    assert results[0].height.tallest_mv == 3 * record.signal.max()
    assert results.to_dataframe()["height.batch"].tolist() == [3] * 3
    assert not hasattr(results[0], "weight")


def changed(**members):
    return type("Changed", (HeightStage,), members)


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        ("no_such.Stage", "cannot be imported"),
        (dict, "is no stage"),
        (changed(name="hrv"), "nothing else has"),
        (changed(name="detector"), "no option has"),
        (changed(needs=("pulse",)), "unknown"),
        (changed(run=lambda self, batch: []), "0 results for 1"),
        (changed(run=lambda self, batch: batch.results("waves")), "among the stage's needs"),
    ],
)
def test_a_stage_that_breaks_the_rules_is_told_which(stage, cause):
    with pytest.raises(cardiograd.CardiogradError, match=cause):
        cardiograd.analyze(simulate.ecg(duration_s=5, fs=250).record(), stages=[stage])
