"""The bounds of the filtered QRS, and the three classic indices of late potentials."""

from dataclasses import dataclass

import torch
from torch import Tensor

from cardiograd import dsp
from cardiograd.dsp.windows import first_true, last_true, window_at
from cardiograd.ecg.highres.simson import HIGHPASS_HZ, magnitude, root, simson_filter
from cardiograd.ecg.highres.timing import AFTER_MS, BEFORE_MS, centre, samples, stretch
from cardiograd.errors import ConfigError

LOW_AMPLITUDE_MV, TERMINAL_MS = 0.04, 40.0
NOISE_WINDOW_MS, _NOISE_DELAY_MS = 70.0, 30.0
_PROBE_MS, _NOISE_FACTOR = 5.0, 3.0
# Under this, a threshold would follow the last trace of any wave, and move with every beat added.
_LEAST_THRESHOLD_MV = 0.0025
_LATEST_OFFSET_MS, _SURELY_INSIDE_MS = 170.0, 10.0
_SLOW_SPAN_MS, _SLOW_SHARE = (-85.0, 125.0), 0.14
_NOISE_SEARCH_MS = (90.0, 290.0)


@dataclass(frozen=True, eq=False)
class LatePotentials:
    """Measures (...) of averaged beats; NaN where no QRS stands out of the noise.

    `rms40_uv`, `noise_uv` and the waveforms are differentiable in the beat. Durations are not.

    Attributes:
        filtered: (..., lead, time), in mV; `magnitude` (..., time) is its length.
        onset: The sample in the window, as is `offset`.
        lead_qrsd_ms: (..., lead).
        noise_uv: The RMS of `magnitude` over 70 ms from `noise_start`, 30 ms after the QRS.
        lead_noise_uv: (..., lead).
    """

    filtered: Tensor
    magnitude: Tensor
    onset: Tensor
    offset: Tensor
    qrsd_ms: Tensor
    rms40_uv: Tensor
    las40_ms: Tensor
    lead_qrsd_ms: Tensor
    noise_uv: Tensor
    lead_noise_uv: Tensor
    noise_start: Tensor


def late_potentials(
    beat: Tensor,
    fs: float,
    highpass_hz: float | Tensor = HIGHPASS_HZ,
    onset_ms: float | None = None,
    offset_ms: float | None = None,
) -> LatePotentials:
    """Simson's analysis of averaged beats (..., lead, time) in mV.

    Args:
        onset_ms: Sets the QRS onset by hand, from the window's centre, so below 0. Likewise `offset_ms`, above 0.
    """
    if onset_ms is not None and not -BEFORE_MS <= onset_ms < 0:
        raise ConfigError(f"onset_ms is {onset_ms}. Give the time from mid-QRS, from -{BEFORE_MS:g} to below 0.")
    if offset_ms is not None and not 0 < offset_ms <= AFTER_MS - _NOISE_DELAY_MS - NOISE_WINDOW_MS:
        raise ConfigError(f"offset_ms is {offset_ms}. Give the time from mid-QRS, from above 0 to 240.")
    filtered = simson_filter(beat.nan_to_num(), fs, highpass_hz)
    size = magnitude(filtered)
    inside = (slow_bounds(beat.detach(), fs)[0] + samples(_SURELY_INSIDE_MS, fs)).clamp(max=centre(fs)).unsqueeze(-1)
    onset, offset, valid = _bounds(size.detach(), fs, inside)
    if onset_ms is not None:
        onset = torch.full_like(onset, centre(fs) + samples(onset_ms, fs))
    if offset_ms is not None:
        offset = torch.full_like(offset, centre(fs) + samples(offset_ms, fs))
    index, terminal = torch.arange(size.shape[-1], device=beat.device), samples(TERMINAL_MS, fs)
    loud_until = last_true((size >= LOW_AMPLITUDE_MV) & (index <= offset.unsqueeze(-1)), onset).maximum(onset)
    noise_start = offset + samples(_NOISE_DELAY_MS, fs)
    noise_power = window_at(filtered, noise_start.unsqueeze(-1), samples(NOISE_WINDOW_MS, fs)).square().mean(-1)
    noise_power = noise_power.where(beat.isfinite().all(-1), torch.nan)
    lead_onset, lead_offset, lead_valid = _bounds(filtered.detach().abs(), fs, inside.unsqueeze(-1))
    return LatePotentials(
        filtered=filtered,
        magnitude=size,
        onset=onset,
        offset=offset,
        qrsd_ms=((offset - onset) * (1000 / fs)).where(valid, torch.nan),
        rms40_uv=1000
        * root(window_at(size, offset + 1 - terminal, terminal).square().mean(-1)).where(valid, torch.nan),
        las40_ms=((offset - loud_until) * (1000 / fs)).where(valid, torch.nan),
        lead_qrsd_ms=((lead_offset - lead_onset) * (1000 / fs)).where(lead_valid, torch.nan),
        noise_uv=1000 * root(noise_power.sum(-1)),
        lead_noise_uv=1000 * root(noise_power),
        noise_start=noise_start,
    )


def slow_bounds(beat: Tensor, fs: float) -> tuple[Tensor, Tensor]:
    """The first and last sample of the large, slow QRS, which a late potential does not move."""
    speed = stretch(magnitude(dsp.sosfiltfilt(dsp.butter(3, 35.0, fs), beat.nan_to_num()).diff()), fs, _SLOW_SPAN_MS)
    moving, first = speed > _SLOW_SHARE * speed.amax(-1, keepdim=True), centre(fs) + samples(_SLOW_SPAN_MS[0], fs)
    return first + first_true(moving, 0), first + last_true(moving, 0) + 1


def _bounds(size: Tensor, fs: float, inside: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The middles of the outermost 5 ms windows that exceed three times the noise."""
    middle, index = centre(fs), torch.arange(size.shape[-1], device=size.device)
    windows = stretch(size, fs, _NOISE_SEARCH_MS).square().unfold(-1, samples(NOISE_WINDOW_MS, fs), 1)
    noise = windows.mean(-1).amin(-1, keepdim=True).sqrt()
    threshold = (_NOISE_FACTOR * noise).clamp(min=_LEAST_THRESHOLD_MV)
    level = dsp.moving_average(size, fs, _PROBE_MS)
    offset = last_true((level > threshold) & (index <= middle + samples(_LATEST_OFFSET_MS, fs)), middle)
    # The PR segment holds atrial and His activity, so its own level counts too, and the search runs outwards.
    resting = stretch(level, fs, (-120.0, -20.0)).unfold(-1, samples(15.0, fs), 1).mean(-1).amin(-1, keepdim=True)
    quiet = level <= torch.maximum(threshold, _NOISE_FACTOR * resting)
    settled = dsp.moving_average(quiet.to(size.dtype), fs, _PROBE_MS) > 0.99
    onset = last_true(settled & (index < inside), 0) + samples(_PROBE_MS / 2, fs) + 1
    return onset, offset, (level.amax(-1) > 3 * threshold.squeeze(-1)) & (offset > middle) & (onset < middle)
