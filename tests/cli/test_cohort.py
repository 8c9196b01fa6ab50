import csv
import json
import re

import numpy as np
import openpyxl
import pytest
from sklearn.metrics import roc_auc_score

RNG = np.random.default_rng(0)
ILL = np.arange(30) % 3 == 0
SIZE, NOISE = (RNG.normal(size=30) + 2 * ILL).round(2), (1500 + 100 * RNG.normal(size=30)).round(1)
ROWS = [[100 + i, int(ILL[i]), SIZE[i], NOISE[i]] for i in range(30)]
HEADER = ["record", "ill", "größe", "noise"]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def cohort(cli, path, *options, label="ill"):
    status, _, err = cli("cohort", path, "--label", label, "--out", path.parent / "out", "repeats=1", *options)
    assert status == 0, err
    rows = csv.DictReader((path.parent / "out/roc.csv").read_text().splitlines())
    return {row["feature"].lower(): row for row in rows}, json.loads((path.parent / "out/cohort.json").read_text())


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["A study"], [], HEADER, *ROWS]:
        book.active.append(row)
    book.save(path)


PLAIN = text([HEADER, *ROWS])
DIALECTS = {
    "plain.csv": PLAIN.encode(),
    "excel.csv": text([["A study", "", "", ""], [""] * 4, HEADER, ["", "", "(mm)", "ms²"], *ROWS], ";")
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("cp1252"),
    "unicode.txt": text([HEADER, *ROWS[:9], [], *ROWS[9:]], "\t").encode("utf-16"),
    "spaces.txt": text([HEADER, *ROWS], "   ").replace(".", ",").replace("\n", "\r").encode("utf-8-sig"),
    "words.csv": text(
        [["RECORD", "ILL", "GRÖßE", "NOISE"], *([r[0], ["No", "YES"][r[1]], r[2], f'"{r[3]:,}"'] for r in ROWS)]
    ).encode(),
    "book.xlsx": None,
}


@pytest.mark.parametrize("name", DIALECTS)
def test_every_dialect_gives_the_same(cli, tmp_path, name):
    (tmp_path / name).write_bytes(DIALECTS[name]) if DIALECTS[name] else workbook(tmp_path / name)
    features, _ = cohort(cli, tmp_path / name)
    assert set(features) == {"größe", "noise"}
    assert float(features["größe"]["auc"]) == pytest.approx(roc_auc_score(ILL, SIZE))
    assert float(features["noise"]["positive_mean"]) == pytest.approx(NOISE[ILL].mean())


def test_a_table_without_a_header_has_numbered_columns(cli, tmp_path):
    (tmp_path / "t.csv").write_text(text([row[1:] for row in ROWS]))
    assert float(cohort(cli, tmp_path / "t.csv", label="1")[0]["2"]["auc"]) == pytest.approx(roc_auc_score(ILL, SIZE))


def test_labels_from_a_second_file_and_missing_values(cli, tmp_path):
    (tmp_path / "t.csv").write_text(
        text([["record", "size", "fs"], *([r[0], "" if i < 4 else r[2], 360] for i, r in enumerate(ROWS))])
    )
    (tmp_path / "l.csv").write_text(text([["Record", "ill"], *([r[0], "HC"[1 - r[1]]] for r in ROWS[-2::-1])]))
    features, summary = cohort(cli, tmp_path / "t.csv", f"labels='{tmp_path}/l.csv'", "positive=[H]")
    assert float(features["size"]["auc"]) == pytest.approx(roc_auc_score(ILL[4:-1], SIZE[4:-1]))
    assert (features["size"]["missing"], summary["passed_over"]) == ("4", {"record": "an identifier", "fs": "constant"})
    assert "1 of 30 rows have no label" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "label", "cause"),
    [
        (ROWS, "il", "no column 'il'.*ill"),
        ([r for r in ROWS if r[1]], "ill", "one class only"),
        (ROWS[:5], "ill", "too few"),
        ([[r[0], "ab"[r[1]], *r[2:]] for r in ROWS], "ill", "positive="),
    ],
)
def test_a_table_that_cannot_be_judged(cli, tmp_path, rows, label, cause):
    (tmp_path / "t.csv").write_text(text([HEADER, *rows]))
    status, _, err = cli("cohort", tmp_path / "t.csv", "--label", label, "--out", tmp_path / "out")
    assert status == 2
    assert re.search(f"t.csv: .*{cause}", err)


def test_the_table_of_the_paper(cli, data, tmp_path):
    (tmp_path / "t.csv").write_bytes((data / "tables/hypotension-hrv.csv").read_bytes())
    features, summary = cohort(cli, tmp_path / "t.csv", label="hypotension")
    found = [float(features["lf_hf"][key]) for key in ("auc", "sensitivity", "specificity")]
    assert found == pytest.approx([0.9194, 0.875, 0.968], abs=3e-4)
    assert (features["lf_hf"]["direction"], features["hf_ms2"]["direction"]) == ("higher", "lower")
    assert "225" in summary["warnings"][0]
