import numpy as np
import pytest
import torch
from scipy.signal import lfilter, unit_impulse

from cardiograd import CardiogradError, fit

TABLE_3_2 = [
    ([-5.091, 1.673, 2.256, -2.598, -1.130], [1, -0.078, 0.701, 0.275, 0.511, 0.147, 0.234, 0.076, 0.084]),
    ([-2.323, 1.224, 0.971, -1.704, -0.100], [1, -0.641, 0.531, 0.120, -0.190, 0.409, -0.146, 0.098, -0.071]),
]
B, A = [1.0, 0.5], [1, -1.5, 0.7]
FITS = {
    "arx": fit.arx,
    "gauss_newton": lambda *args: fit.output_error(*args, tolerance=1e-22, iterations=300),
    "steiglitz_mcbride": lambda *args: fit.output_error(*args, method="steiglitz_mcbride", tolerance=1e-22),
}


def system(batch, length, snr_db, equation_noise=False):
    u, noise = torch.randn(2, batch, length, dtype=torch.float64).numpy()
    clean, noise = lfilter(B, A, u), lfilter([1], A, noise) if equation_noise else noise
    return torch.tensor(clean + noise * clean.std() / noise.std() * 10 ** (-snr_db / 20)), torch.tensor(u)


@pytest.mark.parametrize("name", FITS)
def test_the_models_of_the_thesis_are_recovered(name):
    found = FITS[name](torch.tensor(np.array([lfilter(b, a, unit_impulse(150)) for b, a in TABLE_3_2])), 8, 4)
    for row, (b, a) in enumerate(TABLE_3_2):
        np.testing.assert_allclose(torch.cat([found.b[row], found.a[row]]), b + a, atol=1e-6)
        np.testing.assert_allclose(np.sort_complex(found.poles()[row]), np.sort_complex(np.roots(a)), atol=1e-6)
        np.testing.assert_allclose(np.sort_complex(found.zeros()[row]), np.sort_complex(np.roots(b)), atol=1e-6)
    assert found.converged.all()


@pytest.mark.parametrize("name", ["gauss_newton", "steiglitz_mcbride"])
def test_output_error_is_unbiased_where_arx_is_biased(name):
    y, u = system(100, 500, 10)
    found = fit.output_error(y, 2, 1, u, name)
    assert found.converged.all()
    assert (fit.arx(y, 2, 1, u).a.mean(0) - torch.tensor(A)).abs().max() > 0.3
    np.testing.assert_allclose(found.a.mean(0), A, atol=0.003)
    np.testing.assert_allclose(found.output[7], lfilter(found.b[7], found.a[7], u[7]), atol=1e-8)
    assert not fit.output_error(y, 2, 1, u, name, iterations=1).converged.any()


@pytest.mark.parametrize("structure", ["arx", "oe"])
def test_mdl_finds_the_true_order(structure):
    y, u = system(60, 400, 30, equation_noise=structure == "arx")
    na, nb = fit.select_order(y, 3, 2, u, structure).best()
    assert ((na == 2) & (nb == 1)).float().mean() >= 0.9


def test_the_criteria_follow_their_formulas():
    y, u = system(1, 200, 10)
    found, scores = fit.arx(y, 3, 1, u), fit.select_order(y, 4, 3, u)
    variance = np.mean((lfilter(found.a[0], 1, y[0]) - lfilter(found.b[0], 1, u[0])) ** 2)
    expected = [variance * 205 / 195, 200 * np.log(variance) + 10, 200 * np.log(variance) + 5 * np.log(200)]
    np.testing.assert_allclose([score[0, 3, 1] for score in (scores.fpe, scores.aic, scores.mdl)], expected)


@pytest.mark.parametrize("name", FITS)
def test_degenerate_signals_get_sound_answers_and_leave_the_others_alone(name):
    steps = torch.arange(100.0, dtype=torch.float64)
    y = torch.stack([0 * steps, 0.8**steps, steps.sin(), 1.1**steps, steps * torch.nan, torch.randn_like(steps)])
    found = FITS[name](y, 6, 3)
    assert found.residual[:3].abs().max() < 1e-7
    assert found.stabilised[3]
    assert found.poles()[3].abs().max() <= 1 + 1e-6
    assert found.residual[3].norm() <= y[3].norm()
    assert found.a[4].isnan().all()
    assert not found.converged[4]
    torch.testing.assert_close(found.output[5], FITS[name](y[5], 6, 3).output, atol=1e-5, rtol=0)


@pytest.mark.parametrize("name", FITS)
def test_gradients_agree_with_finite_differences(name):
    y, u = (x.requires_grad_() for x in system(2, 40, 20))
    response = (torch.tensor(lfilter(B, A, unit_impulse(40))) + 0.02 * torch.randn(40)).requires_grad_()
    check = {"eps": 1e-4, "atol": 1e-4, "fast_mode": True}
    assert torch.autograd.gradcheck(lambda y, u: FITS[name](y, 2, 1, u).residual, (y, u), **check)
    assert torch.autograd.gradcheck(lambda y: FITS[name](y, 2, 1).residual, (response,), **check)


def test_gradients_pass_through_a_stabilised_fit():
    y = (1.05 ** torch.arange(30.0, dtype=torch.float64) + 0.1 * torch.randn(30)).requires_grad_()
    assert fit.arx(y, 2, 1).stabilised
    assert torch.autograd.gradcheck(lambda y: fit.arx(y, 2, 1).residual, (y,))


def test_too_high_an_order_is_refused():
    with pytest.raises(CardiogradError, match="do not fit 10 samples"):
        fit.arx(torch.randn(10), 8, 8)
