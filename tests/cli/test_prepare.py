import json

import numpy as np
import pytest
import wfdb

import cardiograd
from cardiograd.io import corpus_writer
from cardiograd.io.corpus import Corpus


def assert_holds(folder, database):
    corpus = Corpus(folder)
    assert list(corpus.entries) == [path.stem for path in sorted(database.glob("*.hea"))]
    for name, entry in corpus.entries.items():
        np.testing.assert_array_equal(corpus.signal(entry), cardiograd.read(database / name).signal)
        marks = wfdb.rdann(str(database / name), "atr")
        assert corpus.marks(entry)["sample"].tolist() == marks.sample.tolist()
        assert corpus.marks(entry)["symbol"].astype(str).tolist() == marks.symbol


def test_a_corpus_holds_signals_and_marks_exactly(corpus, database):
    assert_holds(corpus, database)


def test_a_killed_run_resumes_after_its_last_whole_shard(cli, database, tmp_path, monkeypatch):
    def read_until_d(path):
        if path.stem == "d":
            raise SystemExit
        return cardiograd.read(path)

    monkeypatch.setattr(corpus_writer, "_SHARD_RECORDS", 2)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(corpus_writer, "read", read_until_d)
        cli("prepare", database, "--out", tmp_path / "corpus")
    with pytest.raises(cardiograd.CardiogradError, match="no finished corpus"):
        Corpus(tmp_path / "corpus")
    assert "4 were written now" in cli("prepare", database, "--out", tmp_path / "corpus")[1]
    assert_holds(tmp_path / "corpus", database)


def test_a_changed_record_is_stored_again(cli, corpus, database, write_wfdb):
    write_wfdb("db/b", -cardiograd.read(database / "b").signal, 360)
    assert "1 were written now" in cli("prepare", database, "--out", corpus)[1]
    assert_holds(corpus, database)


def test_a_truncated_shard_is_refused_and_mended(cli, corpus, database):
    shard = corpus / "shard-00000.signals"
    shard.write_bytes(shard.read_bytes()[:-4])
    with pytest.raises(cardiograd.CardiogradError, match="truncated"):
        Corpus(corpus)
    cli("prepare", database, "--out", corpus)
    assert_holds(corpus, database)


def test_a_bad_record_stops_no_other(cli, database, tmp_path):
    (database / "c.atr").write_bytes(b"\1")
    status, out, err = cli("prepare", database, "--out", tmp_path / "corpus")
    assert status == 1
    assert "5 records" in out
    assert "c.atr: is truncated" in err


def test_a_newer_format_is_refused(corpus):
    (corpus / "index.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(cardiograd.CardiogradError, match="Upgrade"):
        Corpus(corpus)
