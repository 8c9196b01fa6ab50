"""What every detector must do, on simulated records with known beats."""

import numpy as np
import pytest
import torch

from cardiograd import CardiogradError, ecg, simulate
from cardiograd.evaluation import match_beats

NOISE = simulate.Noise(mains_uv=20, baseline_uv=100, muscle_uv=10)
ECTOPY = simulate.Rhythm(s_share=0.05, v_share=0.08)


@pytest.fixture(params=["pan_tompkins", "learned"])
def detect(request):
    return lambda x, fs: ecg.detect_beats(x, fs, method=request.param)


def error_times_s(beats, truth, row=0):
    """When a beat was missed or invented."""
    expected, found = (b.samples[row][b.mask[row]].numpy() for b in (truth, beats))
    in_expected, in_found = match_beats(expected, found, truth.fs)
    return np.append(np.delete(expected, in_expected), np.delete(found, in_found)) / truth.fs


@pytest.mark.parametrize("fs", [100, 128, 249.89, 360, 1000, 2000])
def test_marks_land_on_the_r_peak_at_any_rate(detect, fs):
    truth = simulate.ecg(duration_s=60, fs=fs, batch=3, rhythm=ECTOPY, noise=NOISE)
    beats = detect(truth.signal, fs)
    assert torch.equal(beats.mask, truth.mask)
    error_s = (beats.samples / fs - truth.time_s)[truth.labels == 0]
    assert error_s.abs().max() <= 0.003 + 0.5 / fs


@pytest.mark.parametrize(
    ("kind", "rate"), [("sinus", 30), ("sinus", 190), ("af", 110), ("vt", 150), ("vt", 220), ("paced", 70)]
)
def test_rhythms(detect, kind, rate):
    rhythm = simulate.Rhythm(kind, rate, lf_ms2=50, hf_ms2=50)
    truth = simulate.ecg(duration_s=30, fs=250, batch=4, rhythm=rhythm, noise=NOISE)
    beats = detect(truth.signal, 250)
    assert sum(len(error_times_s(beats, truth, row)) for row in range(4)) <= 0.01 * truth.mask.sum()


@pytest.mark.parametrize("gain", [-1, 1e-3, -1e3, 2**15])
def test_gain_and_polarity_change_nothing(detect, gain):
    x = simulate.ecg(duration_s=60, fs=360, rhythm=ECTOPY, noise=NOISE).signal
    assert torch.equal(detect(gain * x, 360).samples, detect(x, 360).samples)


def test_a_record_does_not_depend_on_its_batch(detect):
    x = simulate.ecg(duration_s=40, fs=250, batch=4, rhythm=ECTOPY, noise=NOISE).signal
    x[1] *= 1000
    x[2, :, 3000:] = torch.nan
    x[3] = 0
    together = detect(x, 250)
    for row in range(4):
        assert torch.equal(together.samples[row][together.mask[row]], detect(x[row : row + 1], 250).samples[0])


def test_leads_are_combined(detect):
    truth = simulate.ecg(duration_s=30, fs=500, leads="twelve", rhythm=ECTOPY, noise=NOISE)
    truth.signal[:, 0] = 0
    truth.signal[:, 1, 5000:] = torch.nan
    assert len(error_times_s(detect(truth.signal, 500), truth)) == 0


@pytest.mark.parametrize("at_s", [0.5, 30])
def test_it_recovers_from_a_large_artefact(detect, at_s):
    truth = simulate.ecg(duration_s=60, fs=360, noise=NOISE)
    start = round(at_s * 360)
    truth.signal[..., start : start + 360] += 40 * torch.randn(360)
    assert (np.abs(error_times_s(detect(truth.signal, 360), truth) - at_s - 0.5) < 3).all()


@pytest.mark.parametrize("factor", [0.02, 0.1, 0.3, 10])
def test_it_follows_a_step_in_amplitude(detect, factor):
    truth = simulate.ecg(duration_s=60, fs=360, noise=NOISE)
    truth.signal[..., 30 * 360 :] *= factor
    assert (np.abs(error_times_s(detect(truth.signal, 360), truth) - 30) < 3).all()


@pytest.mark.parametrize("value", [0.0, 5.0, torch.nan, torch.inf])
def test_a_dead_span_has_no_beats_and_costs_none(detect, value):
    truth = simulate.ecg(duration_s=60, fs=360, rhythm=simulate.Rhythm(asystole_s=(19.7, 40.3)), noise=NOISE)
    truth.signal[..., 20 * 360 : 40 * 360] = value
    assert len(error_times_s(detect(truth.signal, 360), truth)) == 0


@pytest.mark.parametrize("span_s", [(0, 40), (20, 80), (40, 100)])
def test_asystole_has_no_beats(detect, span_s):
    truth = simulate.ecg(duration_s=100, fs=250, rhythm=simulate.Rhythm(asystole_s=span_s), noise=NOISE)
    assert len(error_times_s(detect(truth.signal, 250), truth)) == 0


@pytest.mark.parametrize("make", [torch.zeros, torch.ones, torch.randn, lambda *shape: torch.full(shape, torch.nan)])
@pytest.mark.parametrize("length", [1, 100, 3600, 36_000])
def test_flat_signals_and_noise_have_no_beats(detect, make, length):
    assert not detect(make(2, 1, length), 360).mask.any()


def test_bad_arguments_are_named(detect):
    with pytest.raises(CardiogradError, match="batch, lead, time"):
        detect(torch.zeros(1000), 360)
    with pytest.raises(CardiogradError, match="50 Hz"):
        detect(torch.zeros(1, 1, 1000), 10)
    with pytest.raises(CardiogradError, match="pan_tompkins"):
        ecg.detect_beats(torch.zeros(1, 1, 1000), 360, method="other")


@pytest.mark.cuda
def test_gpu_equals_cpu(detect):
    x = simulate.ecg(duration_s=60, fs=360, batch=3, rhythm=ECTOPY, noise=NOISE).signal
    assert torch.equal(detect(x.cuda(), 360).samples.cpu(), detect(x, 360).samples)
