"""Pacing spikes, as recorders of any bandwidth leave them."""

from dataclasses import replace

import torch
from torch import Tensor

from cardiograd.dsp.windows import gather_windows
from cardiograd.record import BEAT_LABELS
from cardiograd.training.augment.draws import chance, log_uniform, sign, uniform
from cardiograd.training.augment.noise import qrs_height
from cardiograd.training.data.batches import Windows

_N, _Q = (BEAT_LABELS.index(label) for label in "NQ")
_ONSET_REACH_S, _ONSET_SLOPE = 0.13, 0.25
_BEFORE_S, _AFTER_S = 0.04, 0.3
# Of the windows that get spikes. Those with paced beats always do.
_ATRIAL_SHARE, _STRAY_SHARE = 0.02, 0.04


def add_spikes(windows: Windows, probability: float) -> Windows:
    """Spikes before paced beats; atrial ones, which make normal beats paced; and ones that capture nothing."""
    x, fs, beats_s, height = windows.signal, windows.fs, windows.beats_s, qrs_height(windows)
    chosen = chance(x, probability)
    paced_s = beats_s.where((windows.labels == _Q) & chosen, torch.inf)
    atrial = (windows.labels == _N) & chosen & chance(x, _ATRIAL_SHARE)
    atrial_s = (beats_s - uniform(x, 0.15, 0.28)).where(atrial, torch.inf)
    stray_s = (torch.arange(x.shape[-1] / fs / 0.6, device=x.device) + uniform(x, 0, 1)) * uniform(x, 0.6, 1.2)
    stray_s = stray_s.where(chosen & chance(x, _STRAY_SHARE), torch.inf)
    others = spikes_at(x, fs, torch.cat([atrial_s, stray_s], -1), log_uniform(x, 0.4, 6.0))
    signal = x + height * (spikes_before(x, fs, paced_s, 0.03) + others)
    return replace(windows, signal=signal, labels=windows.labels.masked_fill(atrial, _Q))


def spikes_before(x: Tensor, fs: float, beats_s: Tensor, least: float) -> Tensor:
    """For a QRS of unit height: a spike at the onset of each beat, and in some rows an atrial one before it."""
    reach = round(_ONSET_REACH_S * fs)
    complexes = gather_windows(x, (beats_s * fs).nan_to_num(posinf=0).round().long(), reach, reach // 2)
    slope = (complexes * beats_s.isfinite().unsqueeze(-1)).sum(1).diff().abs()
    onset = (slope > _ONSET_SLOPE * slope.amax(-1, keepdim=True)).float().argmax(-1, keepdim=True)
    at_s = beats_s + ((onset - reach) / fs).clamp(max=-0.025) - uniform(x, 0.0, 0.04)
    size = log_uniform(x, least, 1.0).where(chance(x, 0.6), log_uniform(x, 1.0, 20.0))
    atrial_s = (at_s - uniform(x, 0.11, 0.24)).where(chance(x, 0.3), torch.inf)
    return spikes_at(x, fs, at_s, size) + spikes_at(x, fs, atrial_s, size * log_uniform(x, 0.2, 1.5))


def spikes_at(x: Tensor, fs: float, at_s: Tensor, size: Tensor) -> Tensor:
    """A band-limited pulse of one or two phases. A unipolar one leaves a tail of the other sign."""
    rows, columns = (at_s < x.shape[-1] / fs).nonzero().unbind(-1)
    at_s = at_s[rows, columns].unsqueeze(-1)
    index = (at_s * fs).round().long() + torch.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs), device=x.device)
    since_s = index / fs - at_s
    phase = since_s * (fs * uniform(x, 0.55, 1.0))[rows]
    second = (uniform(x, 0, 1) * chance(x, 0.4))[rows]
    pulse = (phase.sinc() - second * (phase - 1).sinc()) * (-(phase / 3).square()).clamp(min=-30).exp()
    tail = (-since_s.clamp(min=0) / log_uniform(x, 0.01, 0.08)[rows]).exp() * phase.clamp(0, 1)
    # A recorder without a filter catches a different part of each spike.
    caught = (torch.randn_like(at_s) * (uniform(x, 0, 0.6) * chance(x, 0.4))[rows]).exp()
    shape = (pulse - tail * (log_uniform(x, 0.02, 0.4) * chance(x, 0.5))[rows]) * (size * sign(x))[rows] * caught
    inside = (index >= 0) & (index < x.shape[-1])
    flat = (rows.unsqueeze(-1) * x.shape[-1] + index) * inside
    return x.new_zeros(x.numel()).index_add(0, flat.flatten(), (shape * inside).flatten()).view_as(x)
