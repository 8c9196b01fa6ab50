import numpy as np
import pytest
import scipy.signal
import torch

import cardiograd
from cardiograd import dsp, ecg, simulate
from cardiograd.ecg import highres
from cardiograd.ecg.highres import maps

FS = 1000.0


def measured(x, beats, fs=FS):
    aligned = highres.align_beats(x, fs, beats)
    average = highres.average_beats(aligned.signal, fs, aligned.mask).signal
    return aligned, average, highres.late_potentials(average, fs)


def heart(potential=None, muscle_uv=4, duration_s=130, batch=3, fs=FS):
    truth = simulate.ecg(
        duration_s=duration_s, fs=fs, batch=batch, leads="xyz", noise=simulate.Noise(20, 50, 60, muscle_uv)
    )
    added, sizes = torch.zeros_like(truth.clean), None
    if potential:
        added, sizes = simulate.add_late_potentials(added, fs, truth.bounds_s[..., 3], potential)
    return truth, added, sizes, ecg.Beats(truth.samples, truth.mask)


@pytest.mark.parametrize(("fs", "extra_ms"), [(1000.0, 0), (1000.0, 40), (2000.0, 40)])
def test_the_indices_equal_the_truth(fs, extra_ms):
    truth, added, _, beats = heart(simulate.LatePotential(40, 15) if extra_ms else None, fs=fs)
    _, _, found = measured(truth.signal + added, beats, fs)
    assert (found.noise_uv <= 0.7).all()
    on_s, off_s = truth.bounds_s[:, 5, 2:4].T
    np.testing.assert_allclose(found.qrsd_ms, 1000 * (off_s - on_s) + extra_ms, atol=3)
    # The other two come from SciPy's filter, run backwards over one clean beat from its known end.
    sos = scipy.signal.butter(4, 40, "highpass", fs=fs, output="sos")
    for row, clean in enumerate((truth.clean + added).double().numpy()):
        end = round(float(off_s[row]) * fs + extra_ms * fs / 1000)
        size = np.linalg.norm(scipy.signal.sosfilt(sos, clean[:, end + int(0.4 * fs) :: -1]), axis=0)[int(0.4 * fs) :]
        assert float(found.rms40_uv[row]) == pytest.approx(
            1000 * np.sqrt(np.mean(size[: int(0.04 * fs)] ** 2)), rel=0.1
        )
        assert float(found.las40_ms[row]) == pytest.approx(np.argmax(size >= 0.04) * 1000 / fs, abs=3)


def test_bounds_can_be_set_by_hand():
    truth, _, _, beats = heart(duration_s=20, batch=1)
    assert highres.late_potentials(measured(truth.signal, beats)[1], FS, onset_ms=-50, offset_ms=70).qrsd_ms == 120


def test_the_real_records(data):
    quiet = repeatable = 0
    healthy = {
        line.split(",")[0] for line in (data / "ptbdb-xyz/labels.csv").read_text().splitlines() if line[-1] == "0"
    }
    for path in sorted((data / "ptbdb-xyz").glob("*.hea")):
        x = cardiograd.read(path).signal[None]
        beats = ecg.detect_beats(x, FS)
        aligned, _, found = measured(x, beats)
        odd = aligned.mask.cumsum(-1) % 2 == 1
        halves = (highres.average_beats(aligned.signal, FS, aligned.mask & m).signal for m in (odd, ~odd))
        first, second = (highres.late_potentials(half, FS).qrsd_ms for half in halves)
        quiet, repeatable = quiet + int(found.noise_uv <= 1), repeatable + int(abs(first - second) <= 4)
        if path.stem in healthy:
            ends_s = aligned.time_s + (found.offset - 200) / FS
            late = measured(simulate.add_late_potentials(x, FS, ends_s, simulate.LatePotential(40, 15))[0], beats)[2]
            assert 30 <= late.qrsd_ms - found.qrsd_ms <= 50
            assert late.rms40_uv < 20
    assert len(healthy) == 10
    assert min(quiet, repeatable) >= 18


def test_area_ratios_equal_scipy_s_periodogram():
    truth, added, _, beats = heart(simulate.LatePotential(), duration_s=20, batch=1)
    _, average, found = measured(truth.signal + added, beats)
    segment = average[0, :, int(found.offset) - 40 :][:, :80].double().numpy()
    _, power = scipy.signal.periodogram(segment, FS, "blackmanharris", 1000)
    power[:, 0] *= 2
    expected = np.trapezoid(power[:, 60:121]) / np.trapezoid(power[:, :121])
    np.testing.assert_allclose(
        highres.area_ratios(average, FS, found)["lindsay"]["60-120/0-120"][0], expected, rtol=1e-3
    )


def test_a_late_potential_lowers_the_normality_factor():
    truth, added, _, beats = heart(simulate.LatePotential(), muscle_uv=0.3, duration_s=20)
    plain, late = (measured(x, beats)[1] for x in (truth.signal, truth.signal + added))
    normal, abnormal = highres.normality_factor(plain, FS), highres.normality_factor(late, FS)
    assert abnormal.mean() < normal.mean() - 10


def test_turbulence_equals_a_scipy_loop():
    truth, added, _, beats = heart(simulate.LatePotential(), duration_s=20, batch=1)
    _, average, found = measured(truth.signal + added, beats)
    slope, starts = (
        np.diff(average[0, 0].double().numpy(), prepend=0),
        range((int(found.onset) - 25) // 2 * 2, int(found.offset) + 102, 2),
    )
    taper = scipy.signal.get_window("blackmanharris", 24)
    power = np.abs([np.fft.rfft(slope[start : start + 24] * taper, 64)[:17] for start in starts]) ** 2
    steps = np.corrcoef(power).diagonal(1)
    usual = np.corrcoef(power, (power / power.sum(-1, keepdims=True)).mean(0))[-1, :-1]
    expected = [steps.mean(), steps.std(ddof=1), (steps < 0.985).mean(), 1 - usual.mean()]
    ours = [float(value[0, 0]) / 100 for value in vars(highres.spectral_turbulence(average, FS, found)).values()]
    np.testing.assert_allclose(ours, expected, atol=1e-3)


def test_maps_and_their_correlation_equal_scipy_and_numpy():
    size = torch.rand(300, dtype=torch.float64)
    hz, _, expected = scipy.signal.spectrogram(1000 * size.numpy(), FS, "blackmanharris", 80, 79, 256)
    ours = highres.spectro_temporal_map(size, FS)
    np.testing.assert_allclose(ours, expected[(hz >= 40) & (hz <= 250)].T, rtol=1e-8)
    template = ours[50:60, 3:50]
    windows = np.lib.stride_tricks.sliding_window_view(ours.numpy(), template.shape)
    direct = [[np.corrcoef(window.ravel(), template.ravel())[0, 1] for window in row] for row in windows]
    np.testing.assert_allclose(dsp.correlate_2d(ours, template), direct, atol=1e-9)


def test_the_matched_filter_reads_each_beat_s_amplitude_and_knows_its_error():
    results = {}
    for pattern in ("stable", "variable"):
        truth, added, sizes, beats = heart(simulate.LatePotential(pattern=pattern), muscle_uv=6, batch=1)
        aligned, average, _ = measured(truth.signal + added, beats)
        results[pattern] = series = highres.beat_to_beat(aligned.signal, average, FS, aligned.mask)
    stable = results["stable"]
    assert float(stable.amplitude_uv[stable.mask].mean()) == pytest.approx(25, rel=0.15)
    assert float(stable.amplitude_uv[stable.mask].std()) == pytest.approx(
        float(stable.amplitude_error_uv.mean()), rel=0.25
    )
    assert float(stable.compensated[stable.mask].mean()) == pytest.approx(1, abs=0.05)
    assert np.corrcoef(series.amplitude_uv[series.mask], sizes[series.mask])[0, 1] > 0.97
    assert float(series.amplitude_sd_uv) == pytest.approx(25 * float(sizes[series.mask].std()), rel=0.15)


def test_the_peak_of_the_maps_is_sought_only_near_the_potential():
    burst = 0.02 * torch.rand(60, generator=torch.Generator().manual_seed(0))
    sizes, start = torch.zeros(1, 3, 541), torch.tensor([250])
    for beat, at in enumerate((250, 253, 275)):
        sizes[0, beat, at : at + 60] = burst
    same, near, far = maps.best_correlation(sizes, FS, *maps.map_template(sizes[:, 0], FS, start, start + 60), start)[0]
    assert (float(same), float(near)) == pytest.approx((1, 1), abs=1e-4)
    assert far < 0.8


def test_without_a_late_potential_there_is_no_template():
    truth, _, _, beats = heart(duration_s=40)
    aligned, average, _ = measured(truth.signal, beats)
    series = highres.beat_to_beat(aligned.signal, average, FS, aligned.mask)
    assert not series.has_template.any()
    assert series.compensated.isnan().all()


@pytest.mark.parametrize("method", ["plain", "weighted", "wiener"])
def test_gradients_reach_the_beats_and_agree_with_finite_differences(method):
    truth, added, _, beats = heart(simulate.LatePotential(), duration_s=12, batch=1)
    aligned = measured(truth.signal + added, beats)[0]

    def total(signal):
        average = highres.average_beats(signal, FS, aligned.mask, method).signal
        found = highres.late_potentials(average, FS)
        spectral = highres.normality_factor(average, FS) + highres.spectral_turbulence(average, FS, found).entropy.sum()
        return (
            found.rms40_uv + spectral.sum() + highres.beat_to_beat(signal, average, FS, aligned.mask).amplitude_sd_uv
        ).sum()

    signal = aligned.signal.double().requires_grad_()
    step = 1e-8 * torch.randn_like(signal)
    slope = (torch.autograd.grad(total(signal), signal)[0] * step).sum()
    assert float(slope) == pytest.approx(
        float(total(signal.detach() + step) - total(signal.detach() - step)) / 2, rel=1e-3
    )
