import pytest
import torch

from cardiograd import ecg, simulate
from cardiograd.ecg.limbs.arms import with_arms_reversed

TRUTH = simulate.ecg(duration_s=5, fs=250, leads="twelve", batch=2, noise=simulate.Noise(5, 50, 40, 5))


def test_the_misfit_of_one_wrong_lead_among_three_has_its_closed_form():
    # With one wave in all three, I - II + III is 1/√3 along its unit vector, and the leads have a length of √3.
    found = ecg.limb_relations(TRUTH.signal[:, [1, 1, 1]], 250, ["I", "II", "III"])
    assert (found.live == 0b111).all()
    torch.testing.assert_close(found.misfit[..., 0b111], torch.full((2, 4), 1 / 3))


def test_a_reversal_changes_only_the_sign_and_gains_change_nothing():
    log_odds = ecg.arm_reversal(TRUTH.signal, 250, TRUTH.leads)
    x = with_arms_reversed(TRUTH.signal) * torch.linspace(0.1, 1000, 12).unsqueeze(-1) + 3
    torch.testing.assert_close(ecg.arm_reversal(x, 250, TRUTH.leads), -log_odds, atol=0.01, rtol=0)


@pytest.mark.parametrize("method", [ecg.arm_reversal, lambda *given: ecg.limb_relations(*given).misfit])
def test_gradients_are_finite_across_a_gap(method):
    x = TRUTH.signal.clone()
    x[0, 0, 100:120] = torch.nan
    method(x.requires_grad_(), 250, TRUTH.leads).sum().backward()
    assert x.grad.isfinite().all() and x.grad.abs().sum() > 0
