import numpy as np
import pytest
import torch
from scipy.optimize import least_squares

from cardiograd import fit
from cardiograd.fit.nonlinear_models import random_starts


def nonlinear_system(length=120):
    u, y = torch.randn(length, dtype=torch.float64), torch.zeros(length, dtype=torch.float64)
    for t in range(length):
        y[t] = 1.5 * torch.tanh(0.4 * y[t - 1] + u[t])
    return y, u


@pytest.mark.slow
def test_the_thesis_s_network_reaches_the_loss_of_scipy_from_the_same_start():
    t = torch.linspace(-1, 1, 150, dtype=torch.float64)
    y = (-((6 * t) ** 2)).exp() - torch.rand(25, 1) * (-((8 * t - 1.5) ** 2)).exp() + 0.01 * torch.randn(25, 150)
    found = fit.narx(y, 1, 1, 6)
    assert found.parameters.shape == (25, 31)
    u, losses = np.arange(150) / np.sqrt(np.mean(np.arange(150) ** 2)), []
    for row in (y / found.y_scale).numpy():
        inputs = np.stack([np.r_[0, row[:-1]], u, np.r_[0, u[:-1]], np.ones(150)])

        def residual(p, inputs=inputs, row=row):
            return p[24:30] @ np.tanh(p[:24].reshape(6, 4) @ inputs) + p[30] - row

        losses.append(2 * least_squares(residual, random_starts(31, 1, 0)[0].numpy(), max_nfev=500).cost)
    # Each pair ends in two local minima, about a tenth apart either way.
    assert np.median((found.residual / found.y_scale).square().sum(-1).numpy() / losses) <= 1.05


@pytest.mark.parametrize("structure", ["narx", "noe", "narmax"])
def test_a_system_of_the_family_is_learned_and_runs_free(structure):
    (y, u), (new_y, new_u) = nonlinear_system(), nonlinear_system()
    found = fit.narx(y + 1e-3 * torch.randn_like(y), 1, 0, 1, u, structure=structure, restarts=2, iterations=60)
    assert found.converged
    assert (found.free_run(new_u) - new_y).abs().max() < 0.005


def test_nfir_sees_no_past_output():
    y, u = nonlinear_system()
    assert fit.narx(u.tanh(), 1, 0, 2, u, structure="nfir").residual.abs().max() < 1e-4
    assert fit.narx(y, 1, 0, 2, u, structure="nfir").residual.std() > 0.1


def test_starts_are_seeded_and_the_best_is_kept():
    y = torch.randn(3, 60, dtype=torch.float64).cumsum(-1)
    found, alone = (fit.narx(x, 1, 1, 3, restarts=4, iterations=20) for x in (y, y[1]))
    torch.testing.assert_close(found.output[1], alone.output)
    torch.testing.assert_close(found.residual.square().mean(-1).sqrt(), found.restart_rms.amin(-1))
    assert not torch.allclose(fit.narx(y, 1, 1, 3, restarts=4, iterations=20, seed=1).output, found.output)


@pytest.mark.parametrize("structure", ["narx", "noe"])
def test_gradients_agree_with_finite_differences(structure):
    y, u = nonlinear_system(30)
    y = (y + 0.05 * torch.randn_like(y)).requires_grad_()

    def residual(y):
        return fit.narx(y, 1, 0, 1, u, structure=structure, tolerance=1e-20, iterations=80).residual

    assert torch.autograd.gradcheck(residual, (y,), eps=1e-4, atol=1e-4, fast_mode=True)
