"""Choosing the orders of a linear model."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd.errors import require_choice
from cardiograd.fit.least_squares import triangle
from cardiograd.fit.linear_models import output_error, regressors
from cardiograd.fit.signals import Signals

# Errors under this share of the signal's power are rounding, and no reason for a higher order.
_FLOOR = 1e-22


@dataclass(frozen=True, eq=False)
class OrderScores:
    """What `select_order` gives: the final prediction error, Akaike's criterion and the minimum description length.

    Each is (..., na, nb), for orders from 0; lower is better.
    """

    fpe: Tensor
    aic: Tensor
    mdl: Tensor

    def best(self, criterion: str = "mdl") -> tuple[Tensor, Tensor]:
        """`na` and `nb` (...)."""
        require_choice("criterion", criterion, tuple(vars(self)))
        index = getattr(self, criterion).flatten(-2).argmin(-1)
        return index // self.mdl.shape[-1], index % self.mdl.shape[-1]


@torch.no_grad()
def select_order(y: Tensor, max_na: int, max_nb: int, u: Tensor | None = None, structure: str = "arx") -> OrderScores:
    """Final prediction error, AIC and MDL of every order up to those given, for each of `y` (..., time).

    Args:
        structure: `arx`, or `oe` where the noise lies on the output; that fits each order in turn.
    """
    require_choice("structure", structure, ("arx", "oe"))
    signals, length = Signals(y, u, max_na, max_nb), y.shape[-1]
    if structure == "arx":
        variance = _equation_errors(signals, max_na, max_nb) / length
    else:
        fits = (output_error(signals.y, na, nb, signals.u) for na in range(max_na + 1) for nb in range(max_nb + 1))
        variance = torch.stack([fit.residual.square().mean(-1) for fit in fits], -1)
    variance = variance.flatten(1).clamp(min=_FLOOR) * signals.y_scale.square()
    orders = torch.arange(max(max_na, max_nb) + 1, dtype=variance.dtype, device=y.device)
    count = (orders[: max_na + 1, None] + orders[: max_nb + 1] + 1).flatten()
    misfit = length * variance.log()
    scores = (variance * (length + count) / (length - count), misfit + 2 * count, misfit + count * math.log(length))
    return OrderScores(*(signals.restore(score).unflatten(-1, (max_na + 1, -1)) for score in scores))


def _equation_errors(signals: Signals, max_na: int, max_nb: int) -> Tensor:
    """One QR holds them all: the error of the first k columns is what the last one has below row k."""
    factor = triangle(torch.cat([regressors(signals.y, signals.u, max_na, max_nb), signals.y.unsqueeze(1)], 1)).mT
    poles, zeros, target = factor.split([max_na, max_nb + 1, 1], 1)
    errors = []
    for nb in range(max_nb + 1):
        last = triangle(torch.cat([zeros[:, : nb + 1], poles, target], 1))[..., -1]
        errors.append(last.square().flip(-1).cumsum(-1).flip(-1)[:, nb + 1 :])
    return torch.stack(errors, -1)
