"""The learned beat classifier."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from cardiograd.dsp import resample
from cardiograd.dsp.arguments import require_signal
from cardiograd.dsp.padding import resampled_lengths
from cardiograd.dsp.resample import nearby_rate
from cardiograd.ecg.beats.beats import Beats
from cardiograd.ecg.dead_spans import bridge_dead_spans
from cardiograd.errors import InputError
from cardiograd.models.storage import shipped_model
from cardiograd.record import BEAT_LABELS

# A beat is labelled in the window whose middle is nearest, so it has context on both sides.
_HOP_SHARE = 0.7
_WINDOWS_AT_ONCE = {"cpu": 32}
# The other leads are not asked where the first is this sure that each beat is N or V.
_SURE, _READABLE = 0.97, 0.5
_SETTLED = [BEAT_LABELS.index(label) for label in "NV"]


@dataclass(frozen=True, eq=False)
class BeatClasses:
    """
    Attributes:
        labels: (batch, beat), indices into "NSVFQ"; -1 in the padding.
        probabilities: (batch, beat, 5). Differentiable in the signal, and in a network of your own.
    """

    labels: Tensor
    probabilities: Tensor


def classify_beats(
    x: Tensor,
    fs: float,
    beats: Beats,
    network: nn.Module | None = None,
    lengths: Tensor | None = None,
    weights: Tensor | None = None,
) -> BeatClasses:
    """Give each beat its AAMI class, from no labels of the patient.

    The first lead is read throughout. Where it leaves any doubt, the log-odds of all leads are averaged.

    Args:
        x: (batch, lead, time), at any gain and polarity; NaN marks missing samples.
        network: From `cardiograd.models.load_model`; by default the shipped one.
        lengths: (batch,), the samples of each record, if `x` is padded. Each needs over a second.
        weights: (batch, lead, beat), from 0 to 1, such as the signal's quality. By default 0 where a lead is missing
            or flat, and 1 elsewhere.
    """
    require_signal(x)
    if x.ndim != 3 or not x.shape[1] or len(x) != len(beats.samples):
        raise InputError(
            f"x has shape {tuple(x.shape)}. Give a record per row of beats: ({len(beats.samples)}, lead, time)."
        )
    model: Any = shipped_model("classifier", x.device) if network is None else network
    probabilities = torch.zeros(*beats.samples.shape, len(BEAT_LABELS), device=x.device)
    if beats.samples.numel():
        working_fs = nearby_rate(fs, model.fs)
        x, dead = bridge_dead_spans(x.float(), fs, lengths)
        y = resample(x[:, 0], fs, working_fs, zero_crossings=6)
        positions = (beats.samples.double() * (working_fs / fs)).where(beats.mask, math.inf)
        windows = _Windows(model, y.shape[-1], positions, resampled_lengths(lengths, fs, working_fs))
        every = torch.arange(windows.starts.numel(), device=x.device)
        logits = windows.of_beats(windows.logits(y, every // windows.count, every))
        if x.shape[1] > 1:
            if weights is None:
                at = beats.samples.clamp(min=0).unsqueeze(1).expand(-1, x.shape[1], -1)
                weights = x.new_ones(at.shape) if dead is None else 1 - dead.gather(-1, at).float()
            logits = _with_other_leads(logits, windows, x[:, 1:], fs, working_fs, weights, beats.mask)
        probabilities = logits.softmax(-1).where(beats.mask.unsqueeze(-1), 0)
    return BeatClasses(probabilities.argmax(-1).where(beats.mask, -1), probabilities)


class _Windows:
    """The network's windows over records of `length` samples, with beats at the fractional samples `positions`."""

    def __init__(self, model: Any, length: int, positions: Tensor, lengths: Tensor | None) -> None:
        self.model, self.lengths, device = model, lengths, positions.device
        self.size = size = min(round(model.window_s * model.fs), length)
        hop = math.ceil(_HOP_SHARE * size)
        self.count = math.ceil((length - size) / hop) + 1
        latest = (torch.full((len(positions),), length, device=device) if lengths is None else lengths) - size
        # A shorter record repeats its last window.
        self.starts = starts = (hop * torch.arange(self.count, device=device)).minimum(
            latest.clamp(min=0).unsqueeze(-1)
        )
        edges = starts.double()
        first, stop = torch.searchsorted(positions, edges), torch.searchsorted(positions, edges + size)
        # Few distinct widths, since convolution kernels are compiled per shape.
        index = first.unsqueeze(-1) + torch.arange(int((stop - first).max()) // 16 * 16 + 16, device=device)
        mask = index < stop.unsqueeze(-1)
        within = positions.gather(-1, index.clamp(max=positions.shape[-1] - 1).flatten(1)).view(index.shape)
        self.time_s = ((within - edges.unsqueeze(-1)) / model.fs).where(mask, 0).float().flatten(0, 1)
        self.mask = mask.flatten(0, 1)
        own = torch.searchsorted((starts[:, 1:] + starts[:, :-1] + size).double() / 2, positions)
        slots = torch.arange(positions.shape[-1], device=device) - first.gather(-1, own)
        # Each beat's window, counted through the batch, and its place in it.
        self.window = own + self.count * torch.arange(len(positions), device=device).unsqueeze(-1)
        self.slot = slots.clamp(0, mask.shape[-1] - 1)

    def logits(self, y: Tensor, rows: Tensor, chosen: Tensor) -> Tensor:
        """(window, slot, class) for the `chosen` windows, each in one of the `rows` of `y` (row, time)."""
        inputs = [y.shape[-1] * rows + self.starts.flatten()[chosen], self.time_s[chosen], self.mask[chosen]]
        inputs += [] if self.lengths is None else [self.lengths.clamp(max=self.size)[chosen // self.count]]
        at_once = _WINDOWS_AT_ONCE.get(y.device.type, 1024) * max(
            round(self.model.window_s * self.model.fs) // self.size // 2, 1
        )
        parts = zip(*(own.split(at_once) for own in inputs), strict=True)
        windows = y.flatten().unfold(0, self.size, 1) if not y.requires_grad else None
        span = torch.arange(self.size, device=y.device)
        cuts = ((y.take(at.unsqueeze(-1) + span) if windows is None else windows[at], *rest) for at, *rest in parts)
        return torch.cat([self.model(*cut) for cut in cuts]).float()

    def of_beats(self, values: Tensor) -> Tensor:
        """(batch, beat, ...) from (window, slot, ...)."""
        return values[self.window, self.slot]


def _with_other_leads(
    logits: Tensor, windows: _Windows, x: Tensor, fs: float, working_fs: float, weights: Tensor, mask: Tensor
) -> Tensor:
    chances, leads = logits.detach().softmax(-1), x.shape[1]
    settled = torch.stack([chances[..., label] for label in _SETTLED]).amax(0) >= _SURE
    doubted = (mask & ~(settled & (weights[:, 0] >= _READABLE))).float()
    asked = doubted.new_zeros(windows.starts.numel()).index_add(0, windows.window.flatten(), doubted.flatten()) > 0
    if not len(chosen := asked.nonzero()[:, 0]):
        return logits
    records = chosen // windows.count
    if windows.count == 1:
        x, records = x[records], torch.arange(len(records), device=x.device)
    y = resample(x.flatten(0, 1), fs, working_fs, zero_crossings=6)
    rows = (leads * records.unsqueeze(-1) + torch.arange(leads, device=x.device)).flatten()
    found = windows.logits(y, rows, chosen.repeat_interleave(leads)).unflatten(0, (-1, leads))
    others = found[(asked.cumsum(0) - 1).clamp(min=0)[windows.window], :, windows.slot]
    votes = torch.cat([logits.unsqueeze(-2), others], -2)
    shares = weights.mT.square().unsqueeze(-1) + 1e-4
    return ((votes * shares).sum(-2) / shares.sum(-2)).where(asked[windows.window].unsqueeze(-1), logits)
