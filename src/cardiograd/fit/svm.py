"""The one-class support vector machine (Schölkopf 2001), by sequential minimal optimisation."""

from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd.fit.iteration import all_done


@dataclass(frozen=True, eq=False)
class OneClassSvm:
    """Scaled as in LIBSVM.

    Attributes:
        points: (..., point, feature), all that it was fitted on.
        weights: (..., point), from 0 to 1; above 0 for a support vector.
        offset: (...).
    """

    points: Tensor
    weights: Tensor
    offset: Tensor
    gamma: float
    converged: Tensor

    def decision(self, x: Tensor) -> Tensor:
        """(..., n) for `x` (..., n, feature): negative for an outlier. Differentiable in `x`."""
        kernel = rbf_kernel(x, self.points, self.gamma)
        return (kernel @ self.weights.unsqueeze(-1)).squeeze(-1) - self.offset.unsqueeze(-1)


def rbf_kernel(a: Tensor, b: Tensor, gamma: float) -> Tensor:
    difference = a.unsqueeze(-2) - b.unsqueeze(-3)
    return (-gamma * (difference * difference).sum(-1)).exp()


@torch.no_grad()
def one_class_svm(
    x: Tensor, nu: float, gamma: float, mask: Tensor | None = None, tolerance: float = 1e-6
) -> OneClassSvm:
    """Enclose all but a share `nu` of `x` (..., point, feature), with a Gaussian kernel.

    Args:
        mask: (..., point), False in the padding.
    """
    if not (0 < nu < 1 and gamma > 0):
        raise ValueError(f"Need 0 < nu < 1 and gamma > 0, got {nu} and {gamma}.")
    mask = torch.ones(x.shape[:-1], dtype=torch.bool, device=x.device) if mask is None else mask
    x = x.where(mask.unsqueeze(-1), 0)
    kernel = rbf_kernel(x.double(), x.double(), gamma)
    weights = (nu * mask.sum(-1, keepdim=True).double() - mask.cumsum(-1) + 1).clamp(0, 1) * mask
    gradient = (kernel @ weights.unsqueeze(-1)).squeeze(-1)

    def row(index: Tensor) -> Tensor:
        return kernel.take_along_dim(index.unsqueeze(-1), -2).squeeze(-2)

    for iteration in range(200 * x.shape[-2]):
        # Weight moves to the point of the lowest gradient, from the one that gains most by it (Fan 2005).
        low, taker = gradient.where(mask & (weights < 1), torch.inf).min(-1, keepdim=True)
        high = gradient.where(weights > 0, -torch.inf).amax(-1, keepdim=True)
        done = high - low < tolerance
        if all_done(done, iteration):
            break
        excess, curvature = (gradient - low).clamp(min=0), (2 - 2 * row(taker)).clamp(min=1e-12)
        giver = (excess.square() / curvature * (weights > 0)).argmax(-1, keepdim=True)
        room = torch.minimum(1 - weights.gather(-1, taker), weights.gather(-1, giver))
        step = torch.minimum((excess / curvature).gather(-1, giver), room) * ~done
        weights = weights.scatter_add(-1, taker, step).scatter_add(-1, giver, -step)
        gradient = gradient + step * (row(taker) - row(giver))
    offset = ((low + high) / 2).squeeze(-1)
    return OneClassSvm(x, weights.to(x.dtype), offset.to(x.dtype), gamma, done.squeeze(-1))
