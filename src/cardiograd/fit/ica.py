"""Independent component analysis by the symmetric fixed-point algorithm (Hyvärinen 1999)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd.fit.iteration import all_done


@dataclass(frozen=True, eq=False)
class Ica:
    """`x - x.mean(-1)` is about `mixing @ sources`.

    Attributes:
        sources: (..., component, time), of unit variance.
        mixing: (..., mixture, component).
        converged: (...).
    """

    sources: Tensor
    mixing: Tensor
    converged: Tensor


@torch.no_grad()
def fast_ica(
    x: Tensor, components: int, start: Tensor | None = None, max_iterations: int = 400, tolerance: float = 1e-8
) -> Ica:
    """Reduce `x` (..., mixture, time) by PCA, then unmix it with the log-cosh contrast. No gradient.

    Args:
        start: (component, component), the first unmixing of the principal components; by default none.
    """
    if not 1 <= components <= min(x.shape[-2], x.shape[-1] - 1):
        raise ValueError(f"Cannot find {components} components in {tuple(x.shape[-2:])} mixtures by samples.")
    length = x.shape[-1]
    centred = x.double() - x.double().mean(-1, keepdim=True)
    left, _, right = torch.linalg.svd(centred, full_matrices=False)
    # The sign of a singular vector is arbitrary, and differs between devices.
    signs = torch.where(left.narrow(-2, 0, 1).narrow(-1, 0, components).mT < 0, -1.0, 1.0)
    white = right.narrow(-2, 0, components) * signs * length**0.5

    first = torch.eye(components, device=x.device) if start is None else start
    unmixing = _orthonormal(first.to(white)).expand(*x.shape[:-2], -1, -1)
    converged = torch.zeros(x.shape[:-2], dtype=torch.bool, device=x.device)
    for iteration in range(max_iterations):
        g = (unmixing @ white).tanh()
        new = _orthonormal(g @ white.mT / length - (1 - g.square()).mean(-1, keepdim=True) * unmixing)
        turn = ((new * unmixing).sum(-1).abs() - 1).abs().amax(-1)
        unmixing = unmixing.where(converged.view(*converged.shape, 1, 1), new)
        converged = converged | (turn < tolerance)
        if all_done(converged, iteration):
            break
    sources = unmixing @ white
    return Ica(sources.to(x.dtype), (centred @ sources.mT / length).to(x.dtype), converged)


def _orthonormal(matrix: Tensor) -> Tensor:
    left, _, right = torch.linalg.svd(matrix)
    return left @ right
