import csv
import json

import numpy as np
import pytest

import cardiograd
from cardiograd import simulate

ONLY = ["analyses=[late_potentials]"]


def record(duration_s=60, fs=1000, leads="xyz", muscle_uv=2, from_s=None, **options):
    truth = simulate.ecg(
        duration_s=duration_s, fs=fs, leads=leads, noise=simulate.Noise(muscle_uv=muscle_uv), **options
    )
    x, ends_s = truth.signal, truth.bounds_s[..., 3]
    if from_s is not None:
        x, _ = simulate.add_late_potentials(
            x, fs, ends_s.where(ends_s > from_s, np.nan), simulate.LatePotential(50, 12)
        )
    return cardiograd.Record(x[0], fs, truth.leads)


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"fs": 360}, "500 Hz"), ({"duration_s": 10}, "30 beats"), ({"leads": "single"}, "X, Y and Z")],
)
def test_a_record_that_cannot_support_it_is_skipped_with_the_reason(options, reason):
    assert reason in cardiograd.analyze(record(**options), ONLY).late_potentials.reason


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"fs": 500}, "1000 Hz"),
        ({"leads": "twelve"}, "derived"),
        ({"muscle_uv": 10}, "of noise"),
        ({"rhythm": simulate.Rhythm("vt", 70)}, "bundle branch block"),
    ],
)
def test_where_the_limits_do_not_hold_there_is_a_warning(options, warning):
    assert warning in " ".join(cardiograd.analyze(record(**options), ONLY).warnings)


def test_the_rules_follow_the_limits():
    healthy, ill = (cardiograd.analyze(record(from_s=start), ONLY) for start in (None, 0))
    assert healthy.warnings == ill.warnings == ()
    assert "no template" in healthy.late_potentials.beat_to_beat.reason
    assert not any(healthy.late_potentials.rules.values())
    assert all(ill.late_potentials.rules.values())
    options = ["late_potentials.limits.hz40.qrsd_ms=200", "late_potentials.rule=qrsd_and_rms40"]
    strict = cardiograd.analyze(record(from_s=0), ONLY + options).late_potentials
    assert (strict.positive, strict.rules["two_of_three"]) == (False, True)


def test_the_trend_shows_a_potential_that_appears(cli, write_wfdb, tmp_path):
    path = write_wfdb("late", record(240, from_s=120).signal, 1000, ["vx", "vy", "vz"])
    assert cli("analyze", path, "--out", tmp_path / "out", *ONLY)[0] == 0
    folder = tmp_path / "out/late"
    windows = list(csv.DictReader((folder / "late_potential_windows.csv").read_text().splitlines()))
    assert float(windows[-1]["qrsd_ms"]) - float(windows[0]["qrsd_ms"]) == pytest.approx(50, abs=3)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["late_potentials"]["beat_to_beat"]["amplitude_sd_uv"] > 4
    assert len((folder / "late_potential_beats.csv").read_text().splitlines()) == 1 + summary["beats"]["count"]
    assert "40 µV" in (folder / "report.html").read_text()


def test_evaluate_redoes_the_paper_s_table(cli, write_wfdb, tmp_path):
    write_wfdb("db/one", record().signal, 1000, ["vx", "vy", "vz"])
    assert cli("evaluate", "late_potentials", tmp_path / "db", "noise_uv=[0,40]", f"out='{tmp_path}/t.csv'")[0] == 0
    clean, noisy = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert float(noisy["matched variable %"]) < 70 < 99 < float(clean["matched variable %"])


def test_the_paper_s_protocol_finds_a_stable_potential_until_the_noise_hides_it(cli, write_wfdb, tmp_path):
    write_wfdb("db/one", record().signal, 1000, ["vx", "vy", "vz"])
    status, out, _ = cli("evaluate", "late_potentials", tmp_path / "db", "noise_uv=[0,5,60]")
    clean, little, much = ([float(cell) for cell in line.split()] for line in out.strip().splitlines()[-3:])
    assert (status, clean[:3]) == (0, [0, 100, 100])
    assert much[1] < 50 < 85 < little[1]
