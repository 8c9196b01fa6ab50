import csv
import json
import math

import numpy as np
import pytest
import torch
from scipy.stats import trim_mean

import cardiograd
from cardiograd import ecg, simulate

NOISE = simulate.Noise(20, 50, 200, 25)


def shift(truth, uv, start_s=0, end_s=math.inf):
    """Level from the J point to 120 ms after it."""
    time_s, added = np.arange(truth.signal.shape[-1]) / truth.fs, 0
    for j_s, t_end_s in truth.bounds_s[0, :, [3, 5]].tolist():
        if start_s <= j_s < end_s:
            added += np.interp(time_s, [j_s - 0.03, j_s, j_s + 0.12, t_end_s + 0.01], [0, 1, 1, 0])
    return torch.tensor(added * uv / 1000).float()


def st_of(x, truth, **options):
    return cardiograd.analyze(cardiograd.Record(x, truth.fs, truth.leads), analyses=["st"], **options).st


@pytest.mark.parametrize(("fs", "leads", "bpm", "uv"), [(500, "twelve", 70, -100), (250, "single", 110, 100)])
def test_the_level_is_within_20_uv_and_a_minute_s_shift_is_one_episode(fs, leads, bpm, uv):
    rhythm = simulate.Rhythm(heart_rate_bpm=bpm, v_share=0.04)
    truth = simulate.ecg(duration_s=180, fs=fs, leads=leads, rhythm=rhythm, noise=NOISE, seed=17)
    added = shift(truth, uv, 60, 120)
    st = st_of(truth.signal[0] + added, truth)
    onset_s, j_s = truth.bounds_s[0, truth.labels[0] == 0][:-1, 2:4].T
    clean = truth.clean[0] + added
    true_uv = 1000 * (clean[:, ((j_s + 0.06) * fs).round().long()] - clean[:, (onset_s * fs).long() - 1])
    windows = torch.stack([true_uv[:, j_s // 10 == k].median(-1).values for k in range(18)])
    error = st.tables["st_windows.csv"]["level_uv"] - windows.flatten().numpy()
    assert np.isnan(error).mean() < 0.1
    assert np.sqrt(np.nanmean(error**2)) < 20
    (episode,) = st.episodes
    assert (episode.start_s, episode.end_s) == pytest.approx((60, 120), abs=10)
    assert episode.deviation_uv == pytest.approx(uv, abs=35)


@pytest.mark.parametrize(("uv", "seconds"), [(40, 60), (150, 15)])
def test_a_small_or_a_brief_shift_is_no_episode(uv, seconds):
    truth = simulate.ecg(duration_s=150, fs=250, noise=NOISE)
    assert st_of(truth.signal[0] + shift(truth, uv, 60, 60 + seconds), truth).episode_count == 0


def test_an_episode_that_fills_most_of_a_short_record_is_not_turned_over():
    truth = simulate.ecg(duration_s=110, fs=250, noise=simulate.Noise(muscle_uv=10))
    (episode,) = st_of(truth.signal[0] + shift(truth, 200, 30, 100), truth).episodes
    assert (episode.start_s, episode.end_s, episode.deviation_uv) == pytest.approx((30, 100, 200), abs=15)


def test_a_passing_block_moves_the_st_segment_but_makes_no_episode(data):
    st = cardiograd.analyze(cardiograd.read(data / "mitdb/212"), analyses=["st"], report=False).st
    assert (st.episodes, len(st.with_qrs_change) > 1) == ([], True)


def test_a_parabolic_drift_is_removed_exactly_and_gradients_flow():
    time_s, onsets = (
        torch.arange(3000, dtype=torch.float64) / 500,
        torch.tensor([[200.0, 700, math.nan, 1500, 1900, 2600]]),
    )
    since_s = ((torch.arange(3000).unsqueeze(-1) - onsets[0].nan_to_num(9999) - 50) / 500).double()
    segments = ((-0.1 + 0.5 * since_s) * ((since_s > 0) & (since_s < 0.15))).sum(-1)
    x = (segments + 0.2 * (time_s - 2).square()).view(1, 1, -1).requires_grad_()
    found = ecg.st_levels(x, 500, onsets, onsets + 50)
    inner = [1, 3, 4]
    assert found.level_uv[0, 0, inner].tolist() == pytest.approx([-70] * 3, abs=0.1)
    assert found.slope_uv_per_s[0, 0, inner].tolist() == pytest.approx([500] * 3, abs=1)
    assert found.level_uv[0, 0, 2].isnan()
    ecg.st_trend(found.level_uv, onsets.nan_to_num(1000).double() / 500, 6).mean.sum().backward()
    assert x.grad.isfinite().all()
    # A level does not change with an offset, and rises with its own segment.
    assert float(x.grad.sum()) == pytest.approx(0, abs=1e-6)
    assert float((x.grad * (segments != 0)).sum()) == pytest.approx(1000)


def test_the_trend_is_scipy_s_trimmed_mean():
    values, time_s = torch.randn(1, 2, 22, generator=torch.Generator().manual_seed(0)), torch.arange(22.0)[None]
    trend = ecg.st_trend(values, time_s, 22)
    np.testing.assert_allclose(trend.mean[..., :2], trim_mean(values[..., :20].view(1, 2, 2, 10), 0.2, -1), atol=1e-6)
    assert trend.beats[0, 0].tolist() == [10, 10, 2]
    assert trend.mean[..., 2].isnan().all()


def test_what_cannot_be_measured_is_absent():
    truth = simulate.ecg(duration_s=30, fs=250, leads="twelve", noise=simulate.Noise(muscle_uv=5))
    x = truth.signal[0].clone()
    x[7, 2400:5100] = 0
    st = st_of(x, truth)
    assert np.isnan(st.tables["st_windows.csv"]["level_uv"]).nonzero()[0].tolist() == [12 + 7]
    assert (st.episode_count, list(st.absent)) == (None, ["episode_count"])
    assert "units" in cardiograd.analyze(cardiograd.Record(x, 250, truth.leads, calibrated=False)).st.reason
    paced = simulate.ecg(duration_s=20, fs=250, rhythm=simulate.Rhythm("vt", 160))
    assert "normal beats" in st_of(paced.signal[0], paced).reason


def test_a_high_resolution_record_shows_its_intra_qrs_trend_beside_the_st_level(cli, write_wfdb, tmp_path):
    truth = simulate.ecg(duration_s=130, fs=1000, leads="xyz", noise=simulate.Noise(muscle_uv=2))
    path = write_wfdb("r", truth.signal[0] + shift(truth, -150, 70, 130), 1000, ["vx", "vy", "vz"])
    assert cli("analyze", path, "--out", tmp_path, "analyses=[st,aiqp]", "aiqp.models=[learned]")[0] == 0
    rows = list(csv.DictReader((tmp_path / "r/st_windows.csv").read_text().splitlines()))
    assert (len(rows), float(rows[-1]["deviation_uv"])) == (39, pytest.approx(-150, abs=15))
    assert json.loads((tmp_path / "r/summary.json").read_text())["st"]["episode_count"] == 1
    assert "Its time (ms)" in (tmp_path / "r/report.html").read_text()
