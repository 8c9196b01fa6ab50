import math

import pytest
import torch

import cardiograd
from cardiograd import dsp, ecg, simulate
from cardiograd.ecg import highres
from cardiograd.ecg.highres.alignment import REASONS

FS = 1000.0


def heart(duration_s=60, fs=FS, **options):
    return simulate.ecg(duration_s=duration_s, fs=fs, leads="xyz", **options)


def align(truth, x=None):
    return highres.align_beats(truth.signal if x is None else x, truth.fs, ecg.Beats(truth.samples, truth.mask))


@pytest.fixture(scope="module")
def beat():
    return align(heart(8, batch=4)).signal[:, 3]


@pytest.mark.parametrize("fs", [500.0, 1000.0, 2000.0])
def test_alignment_is_finer_than_a_sample_from_rough_marks(fs):
    truth = heart(fs=fs, noise=simulate.Noise(30, 50, 100, 20))
    rough = truth.samples + torch.randint(-round(0.03 * fs), round(0.03 * fs), truth.samples.shape)
    aligned = highres.align_beats(truth.signal, fs, ecg.Beats(rough, truth.mask))
    assert aligned.mask.float().mean() > 0.9
    assert 1000 * (aligned.time_s - truth.time_s)[aligned.mask].std() < 0.1


def test_each_kind_of_bad_beat_and_its_follower_is_rejected():
    truth = heart(120, rhythm=simulate.Rhythm(s_share=0.03, v_share=0.03), noise=simulate.Noise(muscle_uv=5))
    x, labels = truth.signal.clone(), truth.labels[0]
    calm = [i for i in range(3, len(labels) - 3) if not labels[i - 2 : i + 3].any()]
    noisy, unlike, cut = (int(truth.samples[0, calm[i]]) for i in (2, 20, 40))
    x[..., noisy + 100 : noisy + 300] += 0.05 * torch.randn(3, 200)
    x[:, 0, unlike - 60 : unlike + 60] *= 0.2
    x[..., cut + 100 : cut + 110] = torch.nan
    reasons = [REASONS[r] for r in align(truth, x).reason[0]]
    assert [reasons[calm[i]] for i in (2, 20, 40)] == ["noisy", "unlike", "incomplete"]
    assert reasons[calm[2] + 1] == reasons[calm[20] + 1] == "after_rejected"
    assert all("accepted" not in reasons[i : i + 2] for i in labels.nonzero().flatten())
    assert reasons.count("accepted") > 0.75 * len(reasons)


@pytest.mark.parametrize("mains_hz", [49.9, 60.05])
def test_mains_leaves_less_in_the_st_segment_than_a_notch_rings(mains_hz):
    truth = heart(noise=simulate.Noise(mains_uv=200, mains_hz=mains_hz, muscle_uv=1))
    aligned, clean = align(truth), align(truth, truth.clean)
    notched = align(truth, dsp.sosfiltfilt(dsp.notch(mains_hz, FS), truth.clean))

    def st_error(other):
        return highres.simson_filter((other.signal - clean.signal)[:, 5:-5].mean(1), FS)[..., 260:340].std()

    assert float(aligned.mains_hz) == pytest.approx(mains_hz, abs=0.02)
    assert st_error(aligned) < min(0.0003, st_error(notched) / 3)


def test_noise_falls_as_the_root_of_the_count(beat):
    noise = 0.02 * torch.randn(4, 400, *beat.shape[1:])
    one_uv = 1000 * highres.simson_filter(noise, FS)[..., 300:450].square().sum(-2).mean().sqrt()
    for count in (25, 100, 400):
        average = highres.average_beats(beat[:, None] + noise[:, :count], FS)
        in_st = highres.late_potentials(average.signal, FS).noise_uv.mean()
        for estimate in (average.noise_uv.mean(), in_st):
            assert float(estimate) == pytest.approx(float(one_uv) / math.sqrt(count), rel=0.1)


def test_weights_beat_the_plain_mean_in_uneven_noise(beat):
    beats = beat[:, None] + 0.005 * torch.randn(4, 100, *beat.shape[1:]) * torch.tensor([1, 4]).repeat(50).view(
        -1, 1, 1
    )
    plain, weighted = ((highres.average_beats(beats, FS, method=m).signal - beat).std() for m in ("plain", "weighted"))
    # The best weights give 1.372 / 2.915 of the plain mean's noise.
    assert 0.47 < weighted / plain < 0.55


def test_averaging_stops_at_the_noise_target(beat):
    average = highres.average_beats(beat[:, None] + 0.01 * torch.randn(4, 400, *beat.shape[1:]), FS, target_noise_uv=1)
    assert ((average.noise_uv > 0.98) & (average.noise_uv <= 1)).all()
    assert (average.mask.sum(-1) < 200).all()


def test_the_wiener_filter_makes_64_beats_as_good_as_200(beat):
    beats = beat[:, None] + 0.01 * torch.randn(4, 200, *beat.shape[1:])
    errors = highres.average_beats(beats[:, :64], FS, method="wiener").signal - beat, beats.mean(1) - beat
    assert errors[0].square().mean() <= errors[1].square().mean()


def test_a_record_does_not_depend_on_its_batch():
    truth = heart(30, batch=2, noise=simulate.Noise(20, 50, 50, 8))
    both = align(truth)
    alone = highres.align_beats(truth.signal[1:], FS, ecg.Beats(truth.samples[1:], truth.mask[1:]))
    torch.testing.assert_close(both.signal[1], alone.signal[0], atol=1e-4, rtol=0)


def test_no_beats_give_nan_not_zero():
    aligned = highres.align_beats(
        torch.randn(1, 3, 5000), FS, ecg.Beats(torch.zeros(1, 0).long(), torch.zeros(1, 0) > 0)
    )
    found = highres.late_potentials(highres.average_beats(aligned.signal, FS, aligned.mask).signal, FS)
    assert all(value.isnan().all() for value in (found.qrsd_ms, found.rms40_uv, found.las40_ms, found.noise_uv))


@pytest.mark.parametrize("method", ["kors", "inverse_dower"])
def test_derived_leads_resemble_measured_ones(data, method):
    record = cardiograd.read(next((data / "ptbdb").rglob("s0306lre.hea")))
    x = dsp.remove_baseline(record.signal[:, :20_000], record.fs)
    assert (torch.cosine_similarity(highres.frank_leads(x, record.leads, method), x[-3:]) > 0.8).all()
