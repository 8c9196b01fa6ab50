"""Minimisers for a batch of small functions, from (batch, ..., parameter) to (batch, ...)."""

from collections.abc import Callable

import torch
from torch import Tensor

from cardiograd.fit.iteration import all_done

Function = Callable[[Tensor], Tensor]
_TOLERANCE = 1e-10
_HALVINGS = 16


def nelder_mead(function: Function, start: Tensor, iterations: int) -> Tensor:
    count, rows = start.shape[-1], torch.arange(len(start), device=start.device)
    simplex = start.unsqueeze(1) + 0.1 * torch.eye(count + 1, count, dtype=start.dtype, device=start.device)
    # Reflection, expansion, and the outer and inner contraction.
    reaches = start.new_tensor([1, 2, 0.5, -0.5]).unsqueeze(-1)
    for iteration in range(iterations):
        values, order = function(simplex).sort(dim=-1, stable=True)
        simplex = simplex.take_along_dim(order.unsqueeze(-1), 1)
        done = values[:, -1] - values[:, 0] <= _TOLERANCE
        if all_done(done, iteration):
            break
        centre = simplex[:, :-1].mean(1, keepdim=True)
        points = centre + reaches * (centre - simplex[:, -1:])
        reflected, expanded, outer, inner = function(points).unbind(-1)
        contracts, outside = reflected >= values[:, -2], reflected < values[:, -1]
        choice = torch.where(
            contracts, 3 - outside.long(), ((reflected < values[:, 0]) & (expanded < reflected)).long()
        )
        shrinks = contracts & torch.where(outside, outer > reflected, inner >= values[:, -1])
        moved = torch.cat([simplex[:, :-1], points[rows, choice].unsqueeze(1)], 1)
        moved = ((simplex + simplex[:, :1]) / 2).where(shrinks.view(-1, 1, 1), moved)
        simplex = simplex.where(done.view(-1, 1, 1), moved)
    return simplex[rows, function(simplex).argmin(-1)]


def bfgs(function: Function, start: Tensor, iterations: int) -> Tensor:
    """Each line search tries a ladder of steps at once."""

    def gradient(point: Tensor) -> Tensor:
        with torch.enable_grad():
            point = point.detach().requires_grad_()
            return torch.autograd.grad(function(point).sum(), point)[0].unsqueeze(-1)

    identity = torch.eye(start.shape[-1], dtype=start.dtype, device=start.device)
    ladder = 4 * 0.5 ** torch.arange(_HALVINGS, dtype=start.dtype, device=start.device).unsqueeze(-1)
    point, inverse, slope = start, identity.expand(len(start), -1, -1), gradient(start)
    for iteration in range(iterations):
        moves = -ladder * (inverse @ slope).mT
        value, best = function(point.unsqueeze(1) + moves).min(-1)
        done = ~(value < function(point) - _TOLERANCE)
        if all_done(done, iteration):
            break
        move = moves.take_along_dim(best.view(-1, 1, 1), 1).mT * ~done.view(-1, 1, 1)
        point = point + move.squeeze(-1)
        change = gradient(point) - slope
        curvature = move.mT @ change
        rate = (1 / curvature).where(curvature > 1e-14, 0)
        turn = identity - rate * move @ change.mT
        inverse, slope = turn @ inverse @ turn.mT + rate * move @ move.mT, slope + change
    return point
