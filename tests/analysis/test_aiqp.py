import csv
import json

import numpy as np
import pytest
import torch

import cardiograd
from cardiograd import ecg, simulate
from cardiograd.ecg import highres


@pytest.fixture(scope="module")
def truth():
    return simulate.ecg(duration_s=130, fs=1000, leads="xyz", noise=simulate.Noise(muscle_uv=2), seed=7000)


@pytest.fixture(scope="module")
def beat(truth):
    aligned = highres.align_beats(truth.signal, 1000, ecg.Beats(truth.samples, truth.mask))
    return highres.average_beats(aligned.signal, 1000, aligned.mask).signal


@pytest.mark.parametrize(("model", "order"), [("arx", (7, 8)), ("oe", (3, 8)), ("narx", (1, 1, 2)), ("learned", ())])
def test_gradients_reach_the_beat(beat, model, order):
    x = beat.clone().requires_grad_()
    highres.intra_qrs_potentials(x, 1000, highres.late_potentials(beat, 1000), model, order).rms_uv.sum().backward()
    assert x.grad.isfinite().all()
    assert x.grad[..., 180:220].abs().amax(-1).min() > 0


def test_decimation_and_the_differentiator(beat):
    found = highres.late_potentials(beat, 1000)
    plain = highres.intra_qrs_potentials(beat, 1000, found, "arx", (8, 4))
    slope = highres.intra_qrs_potentials(beat, 1000, found, "arx", (8, 4), rate_hz=500, differentiate=True)
    torch.testing.assert_close(plain.signal, beat[..., 100:300])
    torch.testing.assert_close(slope.signal[..., 1:], plain.signal[..., ::2].diff() / 2, atol=1e-3, rtol=0)


def test_the_learned_index_follows_a_notch_that_appears(cli, write_wfdb, truth, tmp_path):
    x = truth.signal[0].clone()
    for peak in truth.samples[0][truth.time_s[0] > 62]:
        x[0, peak + 10 : peak + 31] += 0.1 * torch.bartlett_window(21, periodic=False)
    path = write_wfdb("notched", x, 1000, ["vx", "vy", "vz"])
    assert cli("analyze", path, "--out", tmp_path, "analyses=[aiqp]")[0] == 0
    first, _, last = csv.DictReader((tmp_path / "notched/aiqp_windows.csv").read_text().splitlines())
    assert float(last["learned_x_uv"]) > float(first["learned_x_uv"]) + 10
    assert float(last["learned_y_uv"]) == pytest.approx(float(first["learned_y_uv"]), abs=2)
    summary = json.loads((tmp_path / "notched/summary.json").read_text())["aiqp"]
    assert all(summary[model][f"{lead}_uv"] > 0 for model in ("arx", "oe", "narx", "learned") for lead in "xyz")
    assert "Poles" in (tmp_path / "notched/report.html").read_text()


@pytest.mark.parametrize("share", [0.25, 0.75])
def test_the_time_of_a_potential_is_where_it_was_put(beat, share):
    found = highres.late_potentials(beat, 1000)
    after_ms = share * float(found.qrsd_ms)
    x = simulate.add_notches(beat, 1000, (found.onset[None] + after_ms) / 1000, simulate.Notch("biphasic", 12))
    time_ms = highres.intra_qrs_potentials(x.requires_grad_(), 1000, found).time_ms
    assert time_ms[0].tolist() == pytest.approx([after_ms] * 3, abs=4)
    assert torch.autograd.grad(time_ms.sum(), x)[0].abs().sum() > 0


def test_a_fit_that_misses_the_complex_is_flagged(data):
    record, options = cardiograd.read(data / "ptbdb-xyz/s0302lre"), ["analyses=[aiqp]", "aiqp.models=[arx]"]
    good, bad = (cardiograd.analyze(record, [*options, *more]) for more in ([], ["aiqp.orders.arx.y=[8,3]"]))
    assert [own.aiqp.arx.fits["y"]["modelled"] for own in (good, bad)] == [True, False]
    assert (good.aiqp.warnings, "ARX in Y" in bad.warnings[-1]) == ((), True)
    assert np.isnan(bad.aiqp.tables["aiqp_windows.csv"]["arx_y_uv"]).all()


def test_a_record_without_xyz_is_skipped():
    assert "X, Y and Z" in cardiograd.analyze(simulate.ecg(duration_s=40, fs=1000).record()).aiqp.reason


def test_triangles_in_real_complexes(cli, data, tmp_path):
    status, out, _ = cli(
        "evaluate", "aiqp", data / "ptbdb-xyz", "aiqp.models=[arx,learned]", "repeats=1", f"out='{tmp_path}/t.csv'"
    )
    arx, _, _, learned = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert (status, learned["people"], "both" in out) == (0, "ptbdb-xyz/test", True)
    assert float(arx["placed right %"]) >= 90
    assert float(learned["index rises %"]) >= 95
    assert float(learned["AUC"]) >= 0.85
