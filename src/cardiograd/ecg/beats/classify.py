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
    x: Tensor, fs: float, beats: Beats, network: nn.Module | None = None, lengths: Tensor | None = None
) -> BeatClasses:
    """Give each beat its AAMI class, from one lead and no labels of the patient.

    Args:
        x: (batch, 1, time), at any gain and polarity; NaN marks missing samples.
        network: From `cardiograd.models.load_model`; by default the shipped one.
        lengths: (batch,), the samples of each record, if `x` is padded. Each needs over a second.
    """
    require_signal(x)
    if x.ndim != 3 or x.shape[1] != 1 or len(x) != len(beats.samples):
        raise InputError(
            f"x has shape {tuple(x.shape)}. Give one lead per row of beats: ({len(beats.samples)}, 1, time)."
        )
    model: Any = shipped_model("classifier", x.device) if network is None else network
    probabilities = torch.zeros(*beats.samples.shape, len(BEAT_LABELS), device=x.device)
    if beats.samples.numel():
        working_fs = nearby_rate(fs, model.fs)
        y = resample(bridge_dead_spans(x[:, 0].float(), fs, lengths)[0], fs, working_fs, zero_crossings=6)
        positions = (beats.samples.double() * (working_fs / fs)).where(beats.mask, math.inf)
        logits = _in_windows(model, y, positions, resampled_lengths(lengths, fs, working_fs))
        probabilities = logits.softmax(-1).where(beats.mask.unsqueeze(-1), 0)
    return BeatClasses(probabilities.argmax(-1).where(beats.mask, -1), probabilities)


def _in_windows(model: Any, y: Tensor, positions: Tensor, lengths: Tensor | None) -> Tensor:
    """Logits (batch, beat, class) for beats at fractional samples of `y` (batch, time)."""
    batch, length = y.shape
    size = min(round(model.window_s * model.fs), length)
    hop = math.ceil(_HOP_SHARE * size)
    count = math.ceil((length - size) / hop) + 1
    latest = y.new_full((batch,), length - size, dtype=torch.long) if lengths is None else (lengths - size).clamp(min=0)
    # A shorter record repeats its last window.
    starts = (hop * torch.arange(count, device=y.device)).minimum(latest.unsqueeze(-1))
    edges = starts.double()
    first, stop = torch.searchsorted(positions, edges), torch.searchsorted(positions, edges + size)
    # Few distinct widths, since convolution kernels are compiled per shape.
    index = first.unsqueeze(-1) + torch.arange(int((stop - first).max()) // 16 * 16 + 16, device=y.device)
    mask = index < stop.unsqueeze(-1)
    within = positions.gather(-1, index.clamp(max=positions.shape[-1] - 1).flatten(1)).view(index.shape)
    time_s = ((within - edges.unsqueeze(-1)) / model.fs).where(mask, 0).float()

    offsets = (length * torch.arange(batch, device=y.device).unsqueeze(-1) + starts).flatten()
    rows = [offsets, time_s.flatten(0, 1), mask.flatten(0, 1)]
    rows += [] if lengths is None else [lengths.clamp(max=size).repeat_interleave(count)]
    parts = zip(*(own.split(_WINDOWS_AT_ONCE.get(y.device.type, 1024)) for own in rows), strict=True)
    windows = y.flatten().unfold(0, size, 1) if not y.requires_grad else None
    span = torch.arange(size, device=y.device)
    logits = torch.cat(
        [model(y.take(at.unsqueeze(-1) + span) if windows is None else windows[at], *rest) for at, *rest in parts]
    )

    window = torch.searchsorted((starts[:, 1:] + starts[:, :-1] + size).double() / 2, positions)
    slot = (torch.arange(positions.shape[-1], device=y.device) - first.gather(-1, window)).clamp(0, mask.shape[-1] - 1)
    return logits.unflatten(0, (batch, count))[torch.arange(batch, device=y.device).unsqueeze(-1), window, slot].float()
