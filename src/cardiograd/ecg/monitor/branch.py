"""Work that most chunks do not need."""

from collections.abc import Callable

import torch
from torch import Tensor

Values = tuple[Tensor, ...]


def when(condition: Tensor, compute: Callable[[], Values], otherwise: Values) -> Values:
    """`compute()` in the rows where `condition` (batch, 1) holds. Export turns this into an ONNX If."""
    if condition.is_cpu and not torch.compiler.is_exporting() and not condition.any():
        return otherwise
    return tuple(new.where(condition, old) for new, old in zip(compute(), otherwise, strict=True))
