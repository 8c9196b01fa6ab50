import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

import cardiograd
from cardiograd.errors import ConfigError, InputError
from cardiograd.evaluation.records.challenge import challenge_metric
from cardiograd.evaluation.records.figures import concordances
from cardiograd.io.databases.packed import packed_table

COUNT = 400


@pytest.fixture(scope="module")
def study(tmp_path_factory, array_corpus):
    """The signals are noise, since only tables are scored."""
    rng, home = np.random.default_rng(0), tmp_path_factory.mktemp("study")
    truth = pd.DataFrame({"af": rng.integers(2, size=COUNT), "ef": rng.normal(55, 8, COUNT).round(1)})
    truth = truth.assign(site=np.resize(["a", "b"], COUNT), sex=rng.choice(["female", "male"], COUNT))
    array_corpus(home / "corpus", rng.normal(size=(COUNT, 1, 200)), truth.to_dict("list"))
    for name, noise in (("good", 0.7), ("poor", 1.5)):
        chances = 1 / (1 + np.exp(0.5 - truth.af - rng.normal(0, noise, COUNT)))
        table = {"164889003": chances, "ef": truth.ef + rng.normal(0, 4 * noise, COUNT), "female": rng.random(COUNT)}
        pd.DataFrame({"record": range(COUNT), **table}).sample(frac=1, random_state=0).to_csv(
            home / f"{name}.csv", index=False
        )
    return home, truth


def scored(home, **options):
    return cardiograd.evaluate("records", home / "corpus", split="all", **options).figures


def table(home, name):
    return pd.read_csv(home / f"{name}.csv", index_col="record").sort_index()


def test_another_tools_table_is_scored_by_group_and_sex_stays_out_of_the_mean(study):
    home, truth = study
    figures, given = scored(home, predictions=home / "good.csv", group_by=["site", "ef"]), table(home, "good")
    assert figures["macro_auroc"] == pytest.approx(roc_auc_score(truth.af, given["164889003"]), abs=1e-5)
    assert figures["classes"]["female"]["auroc"] < 0.6 < figures["macro_auroc"]
    for site, own in figures["groups"]["site"].items():
        rows = truth.site == site
        assert own["macro_auroc"] == pytest.approx(roc_auc_score(truth.af[rows], given["164889003"][rows]), abs=1e-5)
        assert own["numbers"]["ef"]["mae"] == pytest.approx((truth.ef - given.ef)[rows].abs().mean(), abs=1e-4)
    assert [round(own["records"], -1) for own in figures["groups"]["ef"].values()] == [100] * 4


def test_the_paired_test_agrees_with_delongs(study):
    home, truth = study
    found = scored(home, predictions=home / "good.csv", against=home / "poor.csv")["comparison"]
    wins = [
        np.greater.outer(*(table(home, n)["164889003"][truth.af == y].to_numpy() for y in (1, 0)))
        for n in ("good", "poor")
    ]
    gain = wins[0].astype(float) - wins[1]
    error = np.sqrt(sum(gain.mean(axis).var(ddof=1) / gain.shape[1 - axis] for axis in (0, 1)))
    own = found["outputs"]["164889003"]
    assert own["difference"] == pytest.approx(gain.mean(), abs=1e-5)
    assert own["difference_interval"] == pytest.approx(norm.interval(0.95, gain.mean(), error), abs=error / 3)
    assert own["p"] < 0.01 and found["outputs"]["ef"]["difference"] < 0
    assert scored(home, predictions=home / "good.csv", against=home / "good.csv")["comparison"]["macro_auroc"]["p"] == 1


@pytest.mark.parametrize("form", ["percent", "logit", "parquet", "semicolons", "ours"])
def test_a_table_in_another_form_gives_the_same_auroc(study, tmp_path, form):
    home, truth = study
    chances, file = table(home, "good")[["164889003"]].set_axis(["Atrial fibrillation"], axis=1), tmp_path / "p.csv"
    if form == "parquet":
        chances.assign(embedding=[[1.0]] * COUNT).reset_index().to_parquet(file := tmp_path / "p.parquet")
    elif form == "ours":
        scored(home, predictions=home / "good.csv", out=tmp_path / "first")
        file = tmp_path / "first/predictions.csv"
    else:
        changed = {"percent": 100 * chances, "logit": np.log(chances / (1 - chances))}.get(form, chances)
        changed.to_csv(file, **({"sep": ";", "decimal": ","} if form == "semicolons" else {}))
    expected = roc_auc_score(truth.af, chances)
    assert scored(home, predictions=file)["macro_auroc"] == pytest.approx(expected, abs=1e-4)


def test_records_that_a_table_lacks_are_counted_and_bad_requests_are_told(study, tmp_path):
    home, _ = study
    table(home, "good")[:300].to_csv(tmp_path / "some.csv")
    assert len(scored(home, predictions=tmp_path / "some.csv")["without_prediction"]) == 100
    table(home, "good")[["ef"]].set_axis(["weight"], axis=1).to_csv(tmp_path / "odd.csv")
    with pytest.raises(InputError, match=r"none of its columns \(weight\)"):
        scored(home, predictions=tmp_path / "odd.csv")
    with pytest.raises(ConfigError, match="no column 'ward'"):
        scored(home, predictions=home / "good.csv", group_by=["ward"])


def test_the_challenges_metric_worked_by_hand():
    codes = list(packed_table("challenge_2021.yaml")["grades"])

    def having(*rows):
        return np.array([[code in row for code in codes] for row in rows])

    af, flutter, sinus = 164889003, 164890007, 426783006
    truth, once = having([af], [sinus]), np.ones((2, 1), np.float32)
    # The organisers' table gives 0.5 for flutter in AF, and 0.25 between AF and sinus rhythm.
    said = 0.5 / 2 + (1 + 0.25) / 2
    always_sinus = 0.25 / 2 + 1
    found = challenge_metric(truth, having([flutter], [sinus, af]), once)
    assert found == pytest.approx((said - always_sinus) / (2 - always_sinus))
    assert challenge_metric(truth, truth, once) == 1 and challenge_metric(truth, having([sinus], [sinus]), once) == 0


def test_the_c_index_counts_the_pairs_that_censoring_leaves():
    # Of the pairs (1, 2+), (1, 3), (1, 4), (3, 4), the risks put the last in the wrong order.
    found = concordances(np.array([9.0, 5, 1, 2]), np.array([1.0, -2, 3, 4]), np.ones((4, 1), np.float32))
    assert found.tolist() == [0.75]


def test_the_shipped_model_is_scored_on_snomed_codes_with_no_table(cli, hospitals, tmp_path):
    status, printed, _ = cli("evaluate", "records", hospitals / "raw", f"out={tmp_path / 's'}", "workers=1", "layout=I")
    figures = json.loads((tmp_path / "s/metrics.json").read_text())["test"]
    assert status == 0 and "Challenge 2021" in printed
    assert {name for name, own in figures["classes"].items() if own["records"]} == {"AFIB", "SBRAD", "female", "male"}
    assert figures["classes"]["AFIB"]["auroc"] > 0.95 and figures["numbers"]["age"]["records"] == 60
