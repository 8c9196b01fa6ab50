"""Pacing, leads that fail, and things that look like beats."""

import numpy as np
import pytest
import torch

import cardiograd
from cardiograd import ecg, simulate
from cardiograd.ecg.beats.learned import pick_frames
from cardiograd.evaluation import match_beats

NOISE = simulate.Noise(5, 40, 8, 0)


def errors(truth, beats, row=0):
    true = truth.samples[row][truth.mask[row]].numpy()
    return len(true) + beats.count - 2 * len(match_beats(true, beats.samples, truth.fs)[0])


def with_spikes(x, at_s, fs, size_mv):
    """Unipolar: two milliseconds, and a tail of the other sign."""
    since_s = torch.arange(x.shape[-1]) / fs - (at_s.unsqueeze(-1) * fs).round() / fs
    pulse = ((since_s > -1e-6) & (since_s < 0.002)).float()
    return x + size_mv * (pulse - 0.05 * (since_s >= 0.002) * (-since_s.abs() / 0.03).exp()).sum(0).float()


@pytest.mark.parametrize(("fs", "size_mv"), [(250, 3), (500, 10), (1000, -40)])
@pytest.mark.parametrize("dual", [False, True])
def test_paced_beats_are_q_and_their_spikes_are_no_beats(fs, size_mv, dual):
    truth = simulate.ecg(duration_s=30, fs=fs, leads="twelve", rhythm=simulate.Rhythm("paced"), noise=NOISE, seed=61)
    onsets_s = truth.bounds_s[0, :, 2]
    x = with_spikes(truth.signal[0], torch.cat([onsets_s, onsets_s - 0.18]) if dual else onsets_s, fs, size_mv)
    for result in cardiograd.analyze([cardiograd.Record(x[1], fs, ["II"]), cardiograd.Record(x, fs, truth.leads)]):
        assert errors(truth, result.beats) == 0
        assert set(result.beats.labels) == {"Q"}
        assert result.hrv.reason == "the rhythm is paced"
        assert "look paced" in " ".join(result.warnings)
        assert result.waves.dominant.absent["bundle_branch"] == "the beat is paced"
        assert result.wide_complex.bundle_branch is None


@pytest.mark.parametrize(("chance", "found"), [(1.0, 10), (0.75, 0)])
def test_doubt_about_a_beats_place_is_no_doubt_about_the_beat(chance, found):
    sure = torch.tensor([0.4, 0.975, 1, 0.975, 0.4])
    spread = np.convolve(sure, np.hanning(9) / np.hanning(9).sum())
    score = torch.from_numpy(np.tile(np.pad(chance * spread, (0, 17)), 10))[None]
    assert 0.5 < score.max() < 0.8
    assert pick_frames(score, 30).sum() == found


@pytest.mark.parametrize(("chance", "frames", "found"), [(0.6, 8, 1), (0.6, 15, 2), (0.8, 8, 2)])
def test_a_doubtful_beat_soon_after_a_sure_one_is_its_t_wave(chance, frames, found):
    score, sure = torch.zeros(1, 60), torch.tensor([0.4, 0.975, 1, 0.975, 0.4])
    score[0, 10:15], score[0, 10 + frames : 15 + frames] = sure, chance * sure
    assert pick_frames(score, 30).sum() == found


@pytest.mark.parametrize("fault", ["missing", "flat", "noise", "faint noise"])
@pytest.mark.parametrize("seconds", [2.5, 20])
def test_a_lead_that_falls_off_hands_over_to_the_next(fault, seconds):
    truth = simulate.ecg(duration_s=600, fs=250, leads="xyz", rhythm=simulate.Rhythm(v_share=0.1), noise=NOISE, seed=3)
    x, lost = truth.signal[0, :2].clone(), slice(250 * 53, round(250 * (53 + seconds)))
    noise = torch.randn_like(x[0, lost])
    x[0, lost] = {"missing": torch.nan, "flat": 0.0, "noise": 3 * noise, "faint noise": 0.003 * noise}[fault]
    record = cardiograd.Record(x, 250, ["II", "V5"])
    both, alone = (cardiograd.analyze(record, analyses=["beats"], input={"lead": own}).beats for own in (None, 0))
    assert both.lead == "II"
    assert errors(truth, both) == 0 < errors(truth, alone)
    assert both.unreadable_s == 0
    assert ((both.labels == "V") == (truth.labels[0] == 2).numpy()).all()
    assert seconds < 20 or both.other_leads_s == pytest.approx(20, abs=4)


def test_a_ventricular_beat_that_is_narrow_in_one_lead_is_seen_in_the_others():
    truth = simulate.ecg(duration_s=60, fs=250, leads="xyz", rhythm=simulate.Rhythm(v_share=0.1), noise=NOISE, seed=4)
    x, samples, is_v = truth.signal[0].clone(), truth.samples[0].tolist(), truth.labels[0] == 2
    normal = truth.clean[0, 0, samples[0] - 25 : samples[0] + 80]
    for at in truth.samples[0][is_v].tolist():
        x[0, at - 25 : at + 80] += normal - truth.clean[0, 0, at - 25 : at + 80]
    beats = ecg.Beats(truth.samples, truth.mask)
    alone, together = (ecg.classify_beats(own[None], 250, beats).labels[0] == 2 for own in (x[:1], x))
    assert is_v.sum() > 3 and not alone.any()
    assert torch.equal(together, is_v)


def test_the_global_qrs_leaves_out_a_lead_that_disagrees():
    qrs = torch.tensor([[100, 110, 124], [102, 110, 122], [80, 110, 160]]).view(1, 3, 1, 3)
    beats = ecg.Beats(torch.tensor([[110]]), torch.tensor([[True]]))

    def width_ms(leads):
        own = qrs[:, leads]
        return float(ecg.intervals(ecg.Waves(-own.sign(), own, -own.sign()), beats, 250).qrs_ms)

    assert width_ms([0, 1, 2]) == width_ms([0, 1]) == pytest.approx(94, abs=2)
    assert width_ms([0, 2]) == 96
    assert width_ms([2]) == 320


@pytest.mark.parametrize("at_s", [0.05, 9.7])
def test_a_calibration_pulse_at_an_end_is_no_beat(at_s):
    truth = simulate.ecg(duration_s=10, fs=500, noise=NOISE, seed=8)
    x, start = truth.signal[0].clone(), round(500 * at_s)
    x[:, max(start - 75, 0) : start + 150] = 0
    x[:, start : start + 80] = 1
    away = (truth.time_s[0] - at_s - 0.1).abs() > 0.3
    found = cardiograd.analyze(cardiograd.Record(x, 500), analyses=["beats"]).beats
    np.testing.assert_allclose(found.samples, truth.samples[0][away], atol=5)


@pytest.mark.parametrize("width_s", [0.07, 0.1])
def test_a_bench_signal_on_a_flat_baseline_has_its_rate(width_s):
    x = (1 - (torch.arange(10_000) / 500 % 0.75 - 0.35).abs() / (width_s / 2)).clamp(min=0)
    beats = cardiograd.analyze(cardiograd.Record(x, 500)).beats
    assert (beats.count, beats.mean_hr_bpm) == (27, pytest.approx(80, abs=0.1))


@pytest.mark.parametrize("method", ["learned", "pan_tompkins", "wavelet"])
@pytest.mark.parametrize("height_mv", [1.5, 2.5])
def test_tall_peaked_t_waves_are_no_beats(method, height_mv):
    truth = simulate.ecg(duration_s=30, fs=250, noise=NOISE, seed=2)
    since_s = torch.arange(7500) / 250 - truth.time_s[0].unsqueeze(-1) - 0.27
    x = truth.signal + height_mv * (-0.5 * (since_s / 0.036).square()).exp().sum(0).float()
    np.testing.assert_allclose(ecg.detect_beats(x, 250, method).samples, truth.samples, atol=3)
