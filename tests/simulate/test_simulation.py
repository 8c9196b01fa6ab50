import numpy as np
import pytest
import torch

from cardiograd import CardiogradError, simulate


def test_a_seed_fixes_each_record_whatever_the_batch():
    noise = simulate.Noise(muscle_uv=20)
    one, three = (simulate.ecg(duration_s=10, fs=250, batch=n, noise=noise, seed=4) for n in (1, 3))
    assert torch.equal(one.signal[0], three.signal[0])
    assert not torch.equal(three.signal[0], three.signal[1])
    assert not torch.equal(one.signal, simulate.ecg(duration_s=10, fs=250, noise=noise, seed=5).signal)


def test_the_signal_is_nonzero_exactly_within_the_wave_bounds():
    truth = simulate.ecg(duration_s=30, fs=1000, leads="xyz", rhythm=simulate.Rhythm(s_share=0.1, v_share=0.2))
    time_s = torch.arange(30_000, dtype=torch.float64).unsqueeze(-1) / 1000
    on, off = truth.bounds_s[0].reshape(-1, 2).T
    inside = ((time_s > on) & (time_s < off)).any(-1)
    assert torch.equal(truth.clean[0].ne(0).any(0), inside)
    assert truth.bounds_s[truth.labels == 2][:, :2].isnan().all()


def test_twelve_leads_give_back_xyz_by_inverse_dower():
    inverse_dower = torch.tensor(
        [
            [-0.172, -0.074, 0.122, 0.231, 0.239, 0.194, 0.156, -0.010],
            [0.057, -0.019, -0.106, -0.022, 0.041, 0.048, -0.227, 0.887],
            [-0.229, -0.310, -0.246, -0.063, 0.055, 0.108, 0.022, 0.102],
        ]
    )
    twelve, xyz = (simulate.ecg(duration_s=5, fs=500, leads=leads).signal[0] for leads in ("twelve", "xyz"))
    np.testing.assert_allclose(inverse_dower @ twelve[[6, 7, 8, 9, 10, 11, 0, 1]], xyz, atol=0.005)


def test_einthovens_law_holds_in_noise():
    x = simulate.ecg(duration_s=5, fs=500, leads="twelve", noise=simulate.Noise(muscle_uv=50)).signal[0]
    torch.testing.assert_close(x[0] + x[2], x[1])


@pytest.mark.parametrize(
    ("field", "band_hz"), [("mains_uv", (49, 51)), ("baseline_uv", (0, 1)), ("muscle_uv", (10, 250))]
)
def test_noise_has_its_level_and_band(field, band_hz):
    truth = simulate.ecg(duration_s=60, fs=500, noise=simulate.Noise(**{field: 30}))
    noise = (truth.signal - truth.clean)[0, 0]
    assert 1000 * noise.square().mean().sqrt() == pytest.approx(30, rel=1e-3)
    power, hz = torch.fft.rfft(noise).abs().square(), torch.fft.rfftfreq(len(noise), 1 / 500)
    assert power[(hz >= band_hz[0]) & (hz <= band_hz[1])].sum() > 0.99 * power.sum()


def test_impossible_rhythms_are_refused():
    with pytest.raises(CardiogradError, match="heart_rate_bpm"):
        simulate.Rhythm(heart_rate_bpm=0)
