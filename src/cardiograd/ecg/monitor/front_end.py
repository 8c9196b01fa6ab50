"""From a chunk of raw samples to filtered ones at the networks' rate."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from cardiograd.dsp.resample import sinc_kernels
from cardiograd.dsp.state_space import Scan, block_system, sample_system

State = dict[str, Tensor]

CHUNK_S = 0.2
# Working samples in a chunk. The working rate is 120 Hz, or as near as a whole number of raw samples gives.
WORKING = 24
_ZERO_CROSSINGS = 4
_LARGEST_MV, _MISSING = 1e6, 1e9


class FrontEnd(nn.Module):
    """Resampling and several filters, as two matrix products.

    It works on the differences between samples, and takes those beside a missing one as 0. So neither an
    offset nor a gap makes a step. Each cascade must begin with a first-order high-pass, whose zero that replaces.
    """

    resampling: Tensor
    filtering: Tensor

    def __init__(self, fs: float, cascades: Sequence[Tensor]) -> None:
        super().__init__()
        self.chunk = round(CHUNK_S * fs)
        self.ratio = self.chunk / WORKING
        stretch = max(self.ratio, 1.0)
        # Raw samples between the last working sample and the last raw one.
        self.delay = math.ceil(_ZERO_CROSSINGS * stretch)
        history = 2 * self.delay + 1
        positions = self.ratio * np.arange(WORKING + 1.0) - 1 - self.delay
        offsets = np.arange(-history, self.chunk) - positions[:, None]
        kernels = torch.from_numpy(sinc_kernels(offsets, stretch, _ZERO_CROSSINGS))
        self.register_buffer("resampling", kernels.diff(dim=0).flip(-1).cumsum(-1).flip(-1).T.float().contiguous())

        systems = []
        for sos in cascades:
            sos = sos.detach().cpu().clone()
            sos[0, 1] = 0
            systems.append(block_system(sample_system(sos), WORKING))
        forced, free, drive, transition = zip(*systems, strict=True)
        from_states = torch.cat([torch.block_diag(*free), torch.block_diag(*transition)], -1)
        self.register_buffer("filtering", torch.cat([torch.cat([*forced, *drive], -1), from_states]).float())
        self.outputs = [WORKING] * len(systems) + [len(from_states)]
        self.layout = {"last_sample": 1, "differences": history, "filters": len(from_states)}

    def forward(self, chunk: Tensor, started: Tensor, state: State) -> tuple[list[Tensor], Tensor]:
        """Each filter's output (batch, WORKING), and whether a sample was missing (batch, 1). Updates `state`.

        Several chunks of one wearer may come end to end. Each then gets a row.
        """
        marked = chunk.where(chunk.abs() < _LARGEST_MV, _MISSING)
        steps = marked - torch.cat([state["last_sample"].where(started, _MISSING), marked[:, :-1]], -1)
        steps = torch.cat([state["differences"], steps.where(steps.abs() < _MISSING / 2, 0)], -1)
        state["last_sample"], state["differences"] = marked[:, -1:], steps[:, chunk.shape[-1] :]
        if chunk.shape[-1] > self.chunk:
            steps, marked = steps[0].unfold(0, len(self.resampling), self.chunk), marked.view(-1, self.chunk)
        *outputs, state["filters"] = step_system(
            steps @ self.resampling, state["filters"], self.filtering, self.outputs
        )
        return outputs, marked.amax(-1, keepdim=True) > _LARGEST_MV

    def raw_age(self, age: Tensor) -> Tensor:
        """From working samples before the chunk's end to raw ones."""
        return age * self.ratio + (1 + self.delay - self.ratio)


def step_system(x: Tensor, state: Tensor, matrix: Tensor, sizes: list[int]) -> Sequence[Tensor]:
    """`[x, state] @ matrix`, split into `sizes`, of which the last is the next state.

    Where `x` has more rows than `state`, they follow each other in time.
    """
    if len(x) == len(state):
        return (torch.cat([x, state], -1) @ matrix).split(sizes, -1)
    drive, transition = matrix[:, -sizes[-1] :].double().split([x.shape[-1], sizes[-1]])
    states = Scan(transition)(x.double() @ drive, state.double()).to(x.dtype)
    *outputs, following = step_system(x, states, matrix, sizes)
    return *outputs, following[-1:]
