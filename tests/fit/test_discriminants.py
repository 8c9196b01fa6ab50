import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from cardiograd import fit


def classes(rows=90):
    positive = torch.arange(rows) % 3 == 0
    x = (torch.randn(rows, 3, dtype=torch.float64) + positive[:, None]) @ torch.randn(3, 3, dtype=torch.float64)
    return x * torch.tensor([1, 100, 0.01]), positive


def test_fisher_s_direction_is_scikit_learn_s():
    x, positive = classes()
    theirs = LinearDiscriminantAnalysis().fit(x, positive).coef_[0]
    ours = fit.linear_discriminant(x, positive).weights.numpy()
    np.testing.assert_allclose(ours / ours[0], theirs / theirs[0], rtol=1e-6)


@pytest.mark.parametrize(("threshold", "critical"), [("equal_error", 2.5), ("midpoint", 5), ("thesis", 7.5)])
def test_the_three_thresholds(threshold, critical):
    found = fit.linear_discriminant(
        torch.tensor([[-1.0], [1], [7], [13]]), torch.tensor([0, 0, 1, 1]), threshold=threshold
    )
    assert float(found.threshold / found.weights) == pytest.approx(critical)


@pytest.mark.parametrize(("method", "power"), [("nelder_mead", 1), ("bfgs", 1), ("gauss_newton", 2)])
def test_the_risk_is_as_low_as_scipy_gets_it(method, power):
    x, positive = classes()
    z = (x - x.mean(0)) / x.std(0)

    def risk(plane):
        distances = (z.numpy() @ plane[:3] - plane[3]) * (2 * positive.numpy() - 1) / np.linalg.norm(plane[:3])
        return np.mean(np.maximum(-distances, 0) ** power)

    start, found = (
        np.r_[d.weights, d.threshold] for d in (fit.linear_discriminant(z, positive, m) for m in ("fisher", method))
    )
    assert risk(found) <= 1.01 * minimize(risk, start, method="Nelder-Mead").fun < risk(start)


@pytest.mark.parametrize("method", ["fisher", "nelder_mead", "bfgs", "gauss_newton"])
def test_masked_rows_have_no_say(method):
    x, positive = classes()
    mask = torch.stack([torch.arange(90) < 60, torch.arange(90) >= 30, positive])
    found = fit.linear_discriminant(x, positive, method, mask=mask)
    alone = fit.linear_discriminant(x[:60], positive[:60], method)
    torch.testing.assert_close(found.score(x)[0], alone.score(x), atol=0.02, rtol=0)
    assert found.threshold[2].isnan()
