import numpy as np
import pytest

import cardiograd
from cardiograd import simulate
from cardiograd.errors import InputError
from cardiograd.io.databases.packed import packed_table
from cardiograd.io.databases.statements import statements
from cardiograd.io.databases.vocabulary import read_additions, vocabulary

nan = np.nan


def labels(corpus, *names):
    values = corpus.selection(names, allow_absent=True).values(np.arange(len(corpus)))
    return {corpus.names[row]: own for row, own in enumerate(values.tolist())}


def test_no_name_means_two_terms_and_every_reference_is_to_a_term():
    words = vocabulary()
    for code, term in words.terms.items():
        assert {words.code_of(name) for name in (code, term.words, *term.snomed, *term.names)} == {code}
    named = {own for term in words.terms.values() for own in term.parents}
    named |= {own for s in words.sources.values() for own in (*s.annotates, *s.means.values(), *s.phrases)}
    assert named | {*packed_table("vocabulary.yaml")["findings"].values()} <= words.terms.keys()
    assert len(statements()) == 71


def test_the_traps_of_challenge_2021(tmp_path, coded_records):
    codes = {
        "A0001": "164884008",  # CPSC's ventricular beats, under a code that is not scored
        "A0002": "426783006",  # its normal ECG
        "JS00001": "164889003,59118001",
        "JS00002": "164890007",
        "JS20000": "164890007",  # Ningbo's flutter may be fibrillation
        "JS20001": "426783006",
    }
    corpus = cardiograd.prepare(coded_records(tmp_path / "all", codes), tmp_path / "corpus", workers=1)
    found = labels(corpus, "AFIB", "AFLT", "AF_OR_AFLT", "PVC", "NORM", "SR", "RBBB", "dx/164890007")
    expected = {
        "A0001": [0, nan, nan, 1, 0, nan, 0, 0],
        "A0002": [0, nan, nan, 0, 1, nan, 0, 0],
        "JS00001": [1, 0, 1, 0, nan, 0, 1, 0],
        "JS00002": [0, 1, 1, 0, nan, 0, 0, 1],
        "JS20000": [nan, nan, 1, 0, nan, 0, 0, 1],
        "JS20001": [nan, nan, 0, 0, nan, 1, 0, 0],
    }
    np.testing.assert_equal(found, expected)
    assert corpus.sources(np.arange(6)).tolist() == ["cpsc"] * 2 + ["chapman"] * 2 + ["ningbo"] * 2


def test_a_wider_term_is_absent_only_where_all_its_kinds_were_looked_for(tmp_path, array_corpus):
    x = simulate.ecg(duration_s=3, fs=100, batch=3, leads="twelve").signal.numpy()
    one = array_corpus(tmp_path / "one", x, {"af": [1, 0, 0]})
    both = array_corpus(tmp_path / "both", x, {"af": [1, 0, 0], "Atrial flutter": ["", 0, ""]})
    np.testing.assert_equal(list(labels(one, "164889003", "AF_OR_AFLT").values()), [[1, nan], [0, nan], [0, nan]])
    np.testing.assert_equal(list(labels(both, "AF_OR_AFLT").values()), [[1], [0], [nan]])


def test_af_beside_afib_is_flutter_as_in_chapmans_own_table(tmp_path, array_corpus):
    x = simulate.ecg(duration_s=3, fs=100, batch=6, leads="twelve").signal.numpy()
    corpus = array_corpus(tmp_path / "c", x, {"Rhythm": ["AFIB", "AF", "SB"] * 2})
    assert list(labels(corpus, "164889003", "AFLT").values()) == [[1, 0], [0, 1], [0, 0]] * 2


def test_a_corpus_keeps_what_the_user_added(tmp_path, array_corpus):
    added = tmp_path / "ours.yaml"
    added.write_text("terms:\n  AFIB: {names: [VHF]}\n  RAPID: {words: fast AF, names: TAA, parents: [AFIB]}\n")
    x = simulate.ecg(duration_s=3, fs=100, batch=3, leads="twelve").signal.numpy()
    table = {"vhf": [1, 0, 0], "TAA": [0, 1, 0]}
    assert np.isnan(labels(array_corpus(tmp_path / "c", x, table), "AFIB")["0"]).all()
    array_corpus(tmp_path / "c", x, table, vocabulary=added)
    assert list(labels(array_corpus(tmp_path / "c", x, table), "AF", "RAPID").values()) == [[1, 0], [1, 1], [0, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("terms: {X: {parents: [Y]}}", "no term 'Y'"),
        ("terms: {MI: {parents: [IMI]}}", "its own parents"),
        ("terms: {X: {name: [y]}}", "'name'"),
        ("terms: {X: {needs: two}}", "needs is 'two'"),
        ("AFIB: {names: [y]}", "the key 'AFIB'"),
        ("", "is no vocabulary"),
    ],
)
def test_a_bad_vocabulary_is_told(tmp_path, text, cause):
    (tmp_path / "v.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_additions(tmp_path / "v.yaml")


def test_prepare_names_a_code_that_the_vocabulary_lacks(cli, hospitals, tmp_path):
    assert "The vocabulary lacks 99999999" in cli("prepare", hospitals / "raw", "--out", tmp_path / "c", "workers=1")[1]


def test_findings_carry_their_snomed_code():
    record = simulate.ecg(duration_s=10, fs=250, leads="twelve", rhythm=simulate.Rhythm("af", 90)).record()
    findings = {own.code: own.summary() for own in cardiograd.analyze(record, report=False).findings}
    assert findings["af"]["snomed"] == "164889003"
