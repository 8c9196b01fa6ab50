import numpy as np
import pytest
import torch
from sklearn.decomposition import FastICA
from sklearn.svm import OneClassSVM

from cardiograd import fit


def test_ica_equals_scikit_learn_and_finds_the_sources():
    t = torch.linspace(0, 8, 1500, dtype=torch.float64)
    sources = torch.stack([(7 * t).sin(), (5 * t).sin().sign(), (2.3 * t) % 1])
    x = torch.randn(4, 10, 3, dtype=torch.float64) @ sources + 0.01 * torch.randn(4, 10, 1500)
    ours = fit.fast_ica(x, 3, tolerance=1e-12)
    assert ours.converged.all()
    for mixtures, found, mixing in zip(x.numpy(), ours.sources.numpy(), ours.mixing.numpy(), strict=True):
        theirs = FastICA(3, w_init=np.eye(3), tol=1e-12, max_iter=400)
        np.testing.assert_allclose(found, theirs.fit_transform(mixtures.T).T, atol=1e-6)
        np.testing.assert_allclose(mixing, theirs.mixing_, atol=1e-6)
        assert np.abs(np.corrcoef(found, sources)[:3, 3:]).max(0).min() > 0.99


@pytest.mark.parametrize(("nu", "gamma"), [(0.1, 0.3), (0.5, 0.05), (0.03, 2.0)])
def test_svm_equals_scikit_learn_for_padded_sets(nu, gamma):
    x, queries = torch.randn(3, 135, 8, dtype=torch.float64), 1.3 * torch.randn(3, 50, 8, dtype=torch.float64)
    mask = torch.arange(135) < torch.tensor([[135], [90], [21]])
    ours = fit.one_class_svm(x.where(mask.unsqueeze(-1), torch.nan), nu, gamma, mask)
    assert ours.converged.all()
    for row in range(3):
        theirs = OneClassSVM(nu=nu, gamma=gamma, tol=1e-8).fit(x[row, mask[row]])
        np.testing.assert_allclose(ours.decision(queries)[row], theirs.decision_function(queries[row]), atol=1e-4)
