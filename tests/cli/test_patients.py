"""Who a record is from: kept on one side of a split, and out of what is written."""

import json

import numpy as np
import pytest

from cardiograd import CardiogradError, simulate, training
from cardiograd.io.corpus import Corpus
from cardiograd.io.corpus.labelling.selection import Selection


def noise(seed):
    return np.random.default_rng(seed).normal(size=(1, 300)).round(3)


def folds_by(corpus, patient_of):
    folds = {}
    for name, entry in corpus.entries.items():
        folds.setdefault(patient_of(name), set()).add(entry.fold)
    return folds


@pytest.mark.parametrize("table", [None, "study_id,af", "subject_id,study_id,file_name,af"])
def test_mimic_s_patients_stay_together(cli, write_wfdb, tmp_path, table):
    studies = {40_000_000 + n: 10_000_000 + n // 3 for n in range(36)}
    for study, subject in studies.items():
        write_wfdb(f"db/files/p{subject}/s{study}/{study}", noise(study), 100, comments=[f"<subject_id>: {subject}"])
    cells = [{"subject_id": b, "study_id": a, "file_name": a, "af": a % 2} for a, b in studies.items()]
    lines = (",".join(str(row[key]) for key in (table or "af").split(",")) for row in cells)
    (tmp_path / "t.csv").write_text("\n".join([table or "", *lines]))
    said = cli("prepare", tmp_path / "db", "--out", tmp_path / "c", *["--labels", tmp_path / "t.csv"] * bool(table))[1]
    corpus = Corpus(tmp_path / "c")
    assert {name: entry.patient for name, entry in corpus.entries.items()} == {
        str(a): str(b) for a, b in studies.items()
    }
    assert set(map(len, folds_by(corpus, lambda name: studies[int(name)]).values())) == {1}
    if table:
        assert Selection(corpus.columns).values(np.arange(36)).tolist() == [[study % 2] for study in studies]
        assert "by patient," in said


@pytest.mark.parametrize("name", ["patient{who:03}/s{n}", "sub-{who}_run-{n}", "r{n}"])
def test_a_patient_is_taken_from_the_path_or_a_comment(cli, write_wfdb, tmp_path, name):
    for n in range(24):
        comments = [f"Patient ID: 77001{n // 4}"] * name.startswith("r")
        write_wfdb("db/" + name.format(who=n // 4, n=n), noise(n), 100, comments=comments)
    cli("prepare", tmp_path / "db", "--out", tmp_path / "c")
    folds = folds_by(Corpus(tmp_path / "c"), lambda own: int(own.rpartition("-")[2].lstrip("sr")) // 4)
    assert [len(own) for own in folds.values()] == [1] * 6
    assert not any(b"77001" in path.read_bytes() for path in (tmp_path / "c").glob("*.json"))


def prepared(cli, folder, x, table):
    np.save(folder / "x.npy", x)
    (folder / "t.csv").write_text(table)
    words = ["--labels", folder / "t.csv", "--out", folder / "c", "input.fs=100", "input.units=mV"]
    return cli("prepare", folder / "x.npy", *words)[1], Corpus(folder / "c")


def test_copies_share_a_fold_and_a_split_by_record_is_called_so(cli, tmp_path):
    x = np.stack([noise(n % 20) for n in range(40)])
    said, corpus = prepared(cli, tmp_path, x, "record,af\n" + "".join(f"{n},{n % 2}\n" for n in range(40)))
    assert corpus.records["fold"][:20].tolist() == corpus.records["fold"][20:].tolist()
    assert len(set(corpus.records["fold"])) == 10
    assert ("by record," in said, "20 equals 0" in said) == (True, True)
    sides = training.RecordDataset(x, np.arange(40) % 2, fs=100).split()
    assert all(set(own.rows % 20 + 20) <= set(own.rows) for own in sides)


def test_copies_on_two_given_sides_stop_a_run(cli, tmp_path):
    sides = ["train"] * 8 + ["validation"] * 2 + ["test"] * 2
    table = "record,af,split\n" + "".join(f"{n},{n % 2},{side}\n" for n, side in enumerate(sides))
    prepared(cli, tmp_path, x := np.stack([noise(n % 10) for n in range(12)]), table)
    status, _, err = cli("train", "experiment=scratch", f"data.root={tmp_path}/c", f"out={tmp_path}/run")
    assert (status, "test records 10, 11 are copies of the train records 0, 1" in err) == (2, True)
    with pytest.raises(CardiogradError, match="copies"):
        training.RecordDataModule(*(training.RecordDataset(own, [0, 1], fs=100) for own in (x[:2], x[10:])))


def test_names_and_dates_in_a_header_reach_no_output(cli, write_wfdb, tmp_path):
    comments = [
        "Name: Roe, Jane DOB 1931-02-03",
        "Age: 94",
        "Sex: F",
        "Dx: 164889003",
        "Hx: seen by Dr Roe",
        "MRN 5550123",
    ]
    path = write_wfdb("jane roe/db/a", simulate.ecg(duration_s=10, fs=250).signal[0], 250, comments=comments)
    cli("analyze", path, "--out", tmp_path / "out/results", "workers=0")
    cli("prepare", path.parent, "--out", tmp_path / "out/corpus")
    written = {own: own.read_bytes() for own in (tmp_path / "out").rglob("*") if own.is_file()}
    assert not [
        own
        for own, content in written.items()
        for word in (b"Roe,", b"Dr Roe", b"1931-02", b"5550123")
        if word in content
    ]
    assert [own.name for own, content in written.items() if b"jane roe" in content] == ["summary.json"]
    summary = json.loads(written[tmp_path / "out/results/a/summary.json"])
    assert summary["record"]["comments"] == ["Age: 94", "Sex: female", "Dx: 164889003"]


def test_the_labels_of_challenge_2025_and_of_cpsc(cli, write_wfdb, tmp_path):
    for n, line in enumerate(["Chagas label: True", "Chagas label: False", "Dx: I-AVB,AF"]):
        write_wfdb(f"db/{n}", noise(n), 100, comments=[f"Age: {50 + n}", "Sex: Male", line])
    cli("prepare", tmp_path / "db", "--out", tmp_path / "c")
    corpus = Corpus(tmp_path / "c")
    assert [entry.labels for entry in corpus.entries.values()] == [["chagas"], [], ["AF", "I-AVB"]]
    np.testing.assert_array_equal(
        Selection(corpus.columns, ["chagas", "age"]).values(np.arange(3)), [[1, 50], [0, 51], [np.nan, 52]]
    )
