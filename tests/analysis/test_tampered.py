"""Signals that are not as the heart made them get no confident answer, and harmless lists no alarming one."""

import json

import numpy as np
import pytest
import torch

import cardiograd
from cardiograd import ecg, simulate
from cardiograd.analysis import Skipped

TRUTH = simulate.ecg(duration_s=10, fs=500, leads="twelve", noise=simulate.Noise(muscle_uv=8))
X = TRUTH.signal[0]


def analysed(x, fs=500):
    return cardiograd.analyze(cardiograd.Record(x, fs, TRUTH.leads), report=False)


def on_paper(columns, strip=True, filler=torch.nan):
    shown = torch.arange(12)[:, None] // (12 // columns) == torch.arange(5000) // (5000 // columns)
    shown[1] |= strip
    return X.where(shown, filler)


def standardised(x, axis):
    return (x - x.mean(axis, keepdim=True)) / x.std(axis, keepdim=True)


def test_the_untouched_record_has_likely_statements_and_no_warning():
    result = analysed(X)
    assert (bool(result.record_classes.likely), result.warnings) == (True, ())


@pytest.mark.parametrize("layout", [(4,), (2,), (4, False), (4, False, 0.0)])
def test_a_printout_gets_the_beats_intervals_and_statements_of_its_record(layout):
    result, whole = analysed(on_paper(*layout)), analysed(X)
    assert (result.record_classes.lead_set, result.record_classes.likely) == ("printout", whole.record_classes.likely)
    assert result.record_classes.probabilities["PACE"] < 0.02
    for name in ("qrs_ms", "qt_ms"):
        assert getattr(result.waves.dominant, name) == pytest.approx(getattr(whole.waves.dominant, name), abs=10)
    assert "".join(result.beats.labels) == "N" * int(TRUTH.mask.sum())
    assert result.rhythm.af_burden_percent == 0
    assert result.waves.dominant.pr_ms == pytest.approx(whole.waves.dominant.pr_ms, abs=15)


def test_padding_and_a_lost_sample_are_no_holes():
    x = X.clone()
    x[:, 3900:], x[7, 1000] = 0, torch.nan
    assert not isinstance(analysed(x).record_classes, Skipped)


def test_every_clipped_lead_is_named():
    result = analysed(X.clamp(-0.6, 0.6))
    (warning,) = (own for own in result.warnings if own.startswith("Leads"))
    cut = [name for name, own in zip(TRUTH.leads, X, strict=True) if own.abs().max() >= 0.6]
    assert warning.startswith(f"Leads {', '.join(cut)} are clipped")
    assert (result.record_classes.likely, "clipped" in result.record_classes.outside) == ("", True)


@pytest.mark.parametrize(
    "x", [standardised(X, 1), standardised(X, (0, 1)), (y := X - X.amin(1, True)) / y.amax(1, True)]
)
def test_a_rescaled_signal_has_no_amplitudes(x):
    result = analysed(x)
    assert (result.calibrated, result.waves.dominant.axis_deg, result.beats.count) == (False, None, TRUTH.mask.sum())
    assert "rescaled" in result.record_classes.reason


@pytest.mark.parametrize(("fs", "share"), [(250, "half"), (1000, "twice")])
def test_a_wrong_rate_is_named_with_the_right_one(data, fs, share):
    records = [cardiograd.read(path) for path in sorted((data / "ptbxl").rglob("*_hr.hea"))[:20]]
    wrong = [cardiograd.Record(own.signal, fs, own.leads) for own in records]
    told = [
        [own for own in result.warnings if "stated at" in own]
        for result in cardiograd.analyze(records + wrong, analyses=["beats"], report=False)
    ]
    assert not any(told[:20])
    assert sum(any(share in own and "input.fs=500" in own for own in each) for each in told[20:]) > 10


def test_predict_has_the_same_guards():
    x = torch.stack([X, on_paper(4), X.clamp(-0.6, 0.6), standardised(X, 1)])
    table = cardiograd.predict(x, fs=500)[["reason", "outside"]].fillna("")
    for row, own in zip(table.itertuples(), map(analysed, x), strict=True):
        found = own.record_classes
        assert (row.reason, row.outside) == (getattr(found, "reason", ""), getattr(found, "outside", None) or "")


def beat_times(interval_ms):
    times = [0.0]
    while times[-1] < 300:
        times.append(times[-1] + interval_ms(times[-1]) / 1000)
    return np.array(times)


@pytest.mark.parametrize("trend", [lambda t: 730 - 280 * np.exp(-t / 60), lambda t: 500 + t, lambda _: 650])
def test_a_trend_leaks_into_neither_lf_nor_hf(trend):
    time_s = beat_times(lambda t: trend(t) + 10 * np.sin(0.2 * np.pi * t) + 40**0.5 * np.sin(0.5 * np.pi * t))
    found = ecg.spectral_hrv(ecg.nn_intervals(torch.tensor(time_s)))
    assert (found.lf_ms2, found.hf_ms2) == pytest.approx((50, 20), rel=0.1)


RNG = np.random.default_rng(0)
LISTS = {
    "exercise": (lambda _: 8 * round((414 + RNG.normal(0, 9)) / 8), 0),
    "deep breathing": (lambda t: 770 + 135 * np.sin(0.6 * np.pi * t + 0.9 * np.sin(t / 3)) + RNG.normal(0, 25), 0),
    "fibrillation": (lambda _: 600 * RNG.lognormal(0, 0.22), 100),
}


@pytest.mark.parametrize("name", LISTS)
def test_only_disorder_in_a_list_is_fibrillation(cli, tmp_path, name):
    interval_ms, burden = LISTS[name]
    np.savetxt(tmp_path / "rr.txt", 1000 * np.diff(beat_times(interval_ms)), "%.0f")
    cli("analyze", tmp_path / "rr.txt", "--out", tmp_path / "out", "report=false", "workers=0")
    summary = json.loads((tmp_path / "out/rr/summary.json").read_text())
    assert summary["rhythm"]["af_burden_percent"] == pytest.approx(burden, abs=1)


@pytest.mark.parametrize("detector", ["learned", "pan_tompkins", "wavelet"])
def test_a_coarse_rate_adds_nothing_to_a_small_variability(detector):
    truth = simulate.ecg(duration_s=70, fs=125, rhythm=simulate.Rhythm("sinus", 86, 20, 8))
    rmssd_ms = 1000 * truth.time_s[0].diff().diff().square().mean().sqrt()
    hrv = cardiograd.analyze(truth.record(), analyses=["hrv"], detector=detector, report=False).hrv
    assert hrv.rmssd_ms == pytest.approx(float(rmssd_ms), rel=0.03)


@pytest.mark.parametrize(("classes", "outputs"), [(("normal", "pvc"), 2), ("NVSFQ", 5), (None, 3)])
def test_a_classifier_of_other_classes_is_not_read_as_ours(classes, outputs):
    class Own(torch.nn.Module):
        fs, window_s = 100.0, 10.0

        def forward(self, x, time_s, mask):
            return time_s.unsqueeze(-1).expand(-1, -1, outputs)

    vars(model := Own()).update({"classes": classes} if classes else {})
    with pytest.raises(cardiograd.CardiogradError, match="must give N, S, V, F, Q"):
        ecg.classify_beats(X[None, :1], 500, ecg.detect_beats(X[None, :1], 500), model)
