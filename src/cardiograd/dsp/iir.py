"""IIR cascades as matrix products over blocks of time."""

import math
from functools import lru_cache
from typing import overload

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch._C._functorch import is_functorch_wrapped_tensor
from torch.nn.functional import pad

from cardiograd.dsp.arguments import as_float64, full_precision, require_signal
from cardiograd.dsp.state_space import BlockSystem, block_system, carry_states, sample_system, shear_states

_BLOCK = 64


@overload
def sosfilt(sos: Tensor | ArrayLike, x: Tensor, state: None = None) -> Tensor: ...
@overload
def sosfilt(sos: Tensor | ArrayLike, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]: ...
def sosfilt(sos: Tensor | ArrayLike, x: Tensor, state: Tensor | None = None) -> Tensor | tuple[Tensor, Tensor]:
    """Filter causally with a cascade of second-order sections.

    Args:
        sos: (..., section, 6) in SciPy's layout. Leading axes broadcast against those of `x`, which
            makes a filter bank. Keep it in float64 for poles near the unit circle.
        x: (..., time), finite (see `fill_gaps`).
        state: (..., section, 2), from `initial_state` or the previous chunk.

    Returns:
        y, or (y, state) if a state was given. The state is float64. Differentiable in all arguments.

    >>> sosfilt([[1, 0, 0, 1, -0.5, 0]], torch.tensor([1.0, 0.0, 0.0]))
    tensor([1.0000, 0.5000, 0.2500])
    """
    sections = _sections(sos, x)
    start = initial_state(sections, x) if state is None else _checked_state(state, sections, x)
    length = x.shape[-1]
    if length == 0:
        y = x.expand(*start.shape[:-2], 0)
        return y if state is None else (y, start)

    size = _block_size(length)
    system = _system(sections, size)
    # Only the small recurrence between blocks needs float64: that is where rounding would pile up.
    forced, free, drive, _ = system.to(x.dtype)
    blocks = (pad(x, (0, -length % size)) if length % size else x).unflatten(-1, (-1, size))
    first = shear_states(sections, start, 1).flatten(-2).unsqueeze(-2)
    with full_precision(x):
        states = carry_states((blocks @ drive).double(), system.transition, first)
        y = _sum_of_products(blocks, forced, states.to(x.dtype), free).flatten(-2)
    # Even a narrowing that cuts nothing copies the gradient.
    y = y.narrow(-1, 0, length) if length % size else y
    if state is None:
        return y

    rest = (length - 1) % size + 1
    tail = system if rest == size else _system(sections, rest)
    end = x.narrow(-1, -rest, rest).double().unsqueeze(-2) @ tail.drive
    end = end + states.narrow(-2, -1, 1) @ tail.transition
    return y, shear_states(sections, end.squeeze(-2).unflatten(-1, (-1, 2)), -1)


def initial_state(sos: Tensor | ArrayLike, x: Tensor, steady: bool = False) -> Tensor:
    """The state to start `sosfilt` on `x` (..., time) with: (..., section, 2), float64.

    At rest, or with `steady` as if the first sample had always been there, so an offset makes no transient.
    """
    sections = _sections(sos, x)
    # Torch's own takes a second to import.
    lead = np.broadcast_shapes(sections.shape[:-2], x.shape[:-1])
    if not steady:
        return sections.new_zeros(*lead, sections.shape[-2], 2)
    level = x.select(-1, 0).double()
    states = []
    for section in sections.unbind(-2):
        b0, b1, b2, _, a1, a2 = section.unbind(-1)
        output = level * (b0 + b1 + b2) / (1 + a1 + a2)
        states.append(torch.stack([output - b0 * level, b2 * level - a2 * output], -1))
        level = output
    return torch.stack(states, -2)


def sosfiltfilt(sos: Tensor | ArrayLike, x: Tensor, pad_samples: int | None = None) -> Tensor:
    """Filter forwards and backwards: zero phase, squared magnitude.

    Args:
        pad_samples: Length of the odd extension at each end, SciPy's `padlen`. By default
            `3 * (2 * sections + 1)`. It is cut to what a short signal can give.
    """
    sections = _sections(sos, x)
    length = x.shape[-1]
    edge = min(3 * (2 * sections.shape[-2] + 1) if pad_samples is None else pad_samples, length - 1)
    before = 2 * x.narrow(-1, 0, 1) - x.narrow(-1, 1, edge).flip(-1)
    after = 2 * x.narrow(-1, -1, 1) - x.narrow(-1, length - 1 - edge, edge).flip(-1)
    y = torch.cat([before, x, after], -1)
    for _ in range(2):
        y = sosfilt(sections, y, initial_state(sections, y, steady=True))[0].flip(-1)
    return y.narrow(-1, edge, length)


def _system(sections: Tensor, size: int) -> BlockSystem:
    """For a short signal, building the matrices costs more than using them."""
    is_plain = (
        type(sections) is Tensor and not torch.compiler.is_compiling() and not is_functorch_wrapped_tensor(sections)
    )
    if is_plain and sections.is_cpu and sections.ndim == 2 and not sections.requires_grad:
        return _fixed_system(tuple(sections.flatten().tolist()), size)
    return block_system(sample_system(sections), size)


@lru_cache(maxsize=128)
def _fixed_system(coefficients: tuple[float, ...], size: int) -> BlockSystem:
    with torch.inference_mode(False):
        return block_system(sample_system(torch.tensor(coefficients, dtype=torch.float64).view(-1, 6)), size)


def _block_size(length: int) -> int:
    """A size that divides the length saves a padded copy of the signal."""
    if length <= _BLOCK:
        return length
    return next((size for size in (_BLOCK, 80, 72, 60, 100, 50, 48, 40) if length % size == 0), _BLOCK)


def _sum_of_products(a: Tensor, b: Tensor, c: Tensor, d: Tensor) -> Tensor:
    """`a @ b + c @ d`, in one buffer where all signals share the filter."""
    if b.ndim > 2:
        return (a @ b).add_(c @ d)
    rows = math.prod(a.shape[:-1])
    return (a.reshape(rows, len(b)) @ b).addmm_(c.reshape(rows, len(d)), d).view(a.shape)


def _sections(sos: Tensor | ArrayLike, x: Tensor) -> Tensor:
    require_signal(x)
    sections = as_float64(sos, x.device)
    if sections.ndim < 2 or sections.shape[-1] != 6 or sections.shape[-2] == 0:
        raise ValueError(f"sos has shape {tuple(sections.shape)}; expected (..., section, 6).")
    return sections / sections.narrow(-1, 3, 1)


def _checked_state(state: Tensor, sections: Tensor, x: Tensor) -> Tensor:
    shape = initial_state(sections, x).shape
    state = as_float64(state, x.device)
    if state.shape not in (shape, shape[-2:]):
        raise ValueError(
            f"state has shape {tuple(state.shape)}; expected {tuple(shape)}. Start from initial_state(sos, x)."
        )
    return state.expand(shape)
