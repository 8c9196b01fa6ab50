import math

import numpy as np
import pytest
import torch
from torch.autograd import gradcheck

from cardiograd import ecg, simulate


def times(rr_ms):
    return torch.tensor(np.r_[0, np.cumsum(rr_ms)] / 1000)


def all_normal(time_s):
    return ecg.nn_intervals(time_s, normal=torch.ones_like(time_s, dtype=torch.bool))


def test_time_domain_follows_the_definitions():
    rr = np.random.default_rng(0).normal(800, 40, 1500) + np.linspace(0, 80, 1500)
    hrv = ecg.time_domain_hrv(all_normal(times(rr)))
    segment = np.cumsum(rr) // 300_000
    expected = {
        "mean_nn_ms": rr.mean(),
        "sdnn_ms": rr.std(ddof=1),
        "sdann_ms": np.std([rr[segment == k].mean() for k in range(4)], ddof=1),
        "rmssd_ms": np.sqrt(np.mean(np.diff(rr) ** 2)),
        "pnn50_percent": 100 * np.mean(np.abs(np.diff(rr)) > 50),
        "sd1_ms": np.std((rr[1:] - rr[:-1]) / 2**0.5, ddof=1),
        "sd2_ms": np.std((rr[1:] + rr[:-1]) / 2**0.5, ddof=1),
    }
    assert {name: value.item() for name, value in vars(hrv).items()} == pytest.approx(expected)


def test_ectopic_and_missed_beats_and_gaps_are_removed_and_counted():
    steady = [800.0] * 12
    time_s = times([*steady, 550, 1050, *steady, 1600, *steady, 9000, *steady])
    nn = ecg.nn_intervals(time_s, after_gap=time_s.diff(prepend=time_s[:1]) > 5)
    assert [int(m.sum()) for m in (nn.mask, nn.ectopic, nn.outlier, nn.gap)] == [48, 2, 1, 1]
    assert ecg.time_domain_hrv(nn).rmssd_ms == pytest.approx(0, abs=1e-6)


def test_an_extra_detection_is_removed_even_if_called_normal():
    nn = all_normal(times([800.0] * 12 + [300, 500] + [800.0] * 12))
    torch.testing.assert_close(nn.rr_ms[nn.mask], torch.full((23,), 800.0, dtype=torch.float64))


def test_timing_finds_simulated_ectopy_and_spares_sinus_arrhythmia():
    rhythm = simulate.Rhythm(hf_ms2=2000, s_share=0.03, v_share=0.03)
    truth = simulate.ecg(duration_s=600, fs=50, batch=3, rhythm=rhythm)
    by_timing = ecg.nn_intervals(truth.time_s, truth.mask)
    by_label = ecg.nn_intervals(truth.time_s, truth.mask, truth.labels == 0)
    assert (by_timing.mask != by_label.mask).float().mean() < 0.01


@pytest.mark.parametrize(("duration_s", "rate"), [(300, 55), (300, 110), (1800, 70), (9000, 70)])
def test_known_lf_and_hf_power_within_5_percent(duration_s, rate):
    rhythm = simulate.Rhythm(heart_rate_bpm=rate, lf_ms2=900, hf_ms2=400)
    truth = simulate.ecg(duration_s=duration_s, fs=10, batch=3, rhythm=rhythm)
    hrv = ecg.spectral_hrv(ecg.nn_intervals(truth.time_s, truth.mask))
    np.testing.assert_allclose(hrv.lf_ms2, 900, rtol=0.05)
    np.testing.assert_allclose(hrv.hf_ms2, 400, rtol=0.05)
    np.testing.assert_allclose(hrv.lf_nu, 100 * 900 / 1300, rtol=0.05)


@pytest.mark.parametrize(("seconds", "present"), [(30, ""), (60, "hf"), (120, "lf hf"), (400, "vlf lf hf")])
def test_a_band_needs_enough_time(seconds, present):
    hrv = ecg.spectral_hrv(ecg.nn_intervals(simulate.ecg(duration_s=seconds, fs=10).time_s[0]))
    assert [band for band in ("vlf", "lf", "hf") if getattr(hrv, f"{band}_ms2").isfinite()] == present.split()


@pytest.mark.parametrize(("exponent", "alpha"), [(0, 0.5), (1, 1.0), (2, 1.5)])
def test_dfa_of_power_law_noise(exponent, alpha):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=20_000))
    series = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (exponent / 2))
    nn = all_normal(times(800 + 30 * series / series.std()))
    assert ecg.dfa_alpha(nn, 16, 64).item() == pytest.approx(alpha, abs=0.05)


def test_windows_equal_the_same_spans_alone():
    time_s = simulate.ecg(duration_s=900, fs=10).time_s[0]
    windows = ecg.nn_windows(all_normal(time_s), torch.tensor([100.0, 450.0, 5000.0]), 300)
    first, stop = torch.searchsorted(time_s, torch.tensor([450.0, 750.0]))
    alone = all_normal(time_s[first - 1 : stop])
    for measure in (
        lambda nn: ecg.spectral_hrv(nn).lf_ms2,
        lambda nn: ecg.time_domain_hrv(nn).sdnn_ms,
        ecg.dfa_alpha,
    ):
        torch.testing.assert_close(measure(windows)[1], measure(alone))
        assert measure(windows)[2].isnan()


def test_a_series_does_not_depend_on_its_batch():
    truth = simulate.ecg(duration_s=4000, fs=10, batch=2, rhythm=simulate.Rhythm(v_share=0.05))
    truth.mask[1, 400:] = False
    together = ecg.spectral_hrv(ecg.nn_intervals(truth.time_s, truth.mask))
    alone = ecg.spectral_hrv(ecg.nn_intervals(truth.time_s[1, :400]))
    for name in ("vlf_ms2", "lf_ms2", "hf_ms2"):
        torch.testing.assert_close(getattr(together, name)[1], getattr(alone, name))


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_beats_give_nan(count):
    nn = ecg.nn_intervals(torch.arange(count, dtype=torch.float64))
    assert all(math.isnan(v) for v in (ecg.time_domain_hrv(nn).sdnn_ms, ecg.spectral_hrv(nn).hf_ms2, ecg.dfa_alpha(nn)))


def test_gradients_reach_the_beat_times():
    def indices(time_s):
        nn = all_normal(time_s)
        return ecg.time_domain_hrv(nn).rmssd_ms, ecg.spectral_hrv(nn).lf_hf, ecg.dfa_alpha(nn)

    time_s = simulate.ecg(duration_s=130, fs=10).time_s[0].requires_grad_()
    assert gradcheck(indices, time_s, fast_mode=True)
