"""The Pan-Tompkins detector, after Álvarez 2016. docs/pan-tompkins.md lists the departures."""

import math
from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from cardiograd.dsp import moving_average
from cardiograd.dsp.banded import correlate
from cardiograd.dsp.windows import gather_windows, sliding_max
from cardiograd.ecg.beats.beats import Beats, from_rows, pack
from cardiograd.ecg.beats.r_peaks import snap_to_r_peaks, strongest_lead
from cardiograd.ecg.beats.thresholds import Candidates, decide
from cardiograd.errors import ConfigError

_WORKING_RATE_HZ = 90.0
_DERIVATIVE_STEP_S = 1 / 360
_LEVEL_BLOCK_S = 1.6
_LEVEL_BLOCKS = 5
# Peak over median energy. Gaussian noise gives about 3.
_ECG_CONTRAST = 7.0
_ALIKE_CORRELATION = 0.85


@dataclass(frozen=True)
class PanTompkinsSettings:
    """The constants of the detector.

    Attributes:
        lowpass_ms: Width of each of the low-pass filter's two moving averages.
        highpass_ms: Width of the moving average that the high-pass filter subtracts.
        integration_ms: Width of the integrator.
        refractory_ms: Of two peaks this close, only the higher can be a beat.
        t_wave_ms: A peak this soon after a beat, with under half its slope, is a T wave.
        threshold_weight: Where the first threshold lies, from the noise level (0) to the signal level (1).
        search_back_rr: Search back when no beat came for this many usual intervals.
    """

    lowpass_ms: float = 35.0
    highpass_ms: float = 88.9
    integration_ms: float = 150.0
    refractory_ms: float = 200.0
    t_wave_ms: float = 360.0
    threshold_weight: float = 0.21
    search_back_rr: float = 1.5

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 < (value := getattr(self, field.name)) < 2000:
                raise ConfigError(f"{field.name} is {value}. Give a value above 0 and below 2000.")


class PanTompkins(nn.Module):
    """The detector as a module, for `detect_beats`. The energies of the leads are added.

    Args:
        learnable: Train the widths of the three filters through `energy`. They stay positive.
    """

    log_widths_ms: Tensor

    def __init__(self, settings: PanTompkinsSettings | None = None, learnable: bool = False) -> None:
        super().__init__()
        self.settings = s = settings or PanTompkinsSettings()
        widths = torch.tensor([s.lowpass_ms, s.highpass_ms, s.integration_ms], dtype=torch.float64).log()
        if learnable:
            self.log_widths_ms = nn.Parameter(widths)
        else:
            self.register_buffer("log_widths_ms", widths)

    def energy(self, x: Tensor, fs: float) -> tuple[Tensor, float]:
        """The integrated squared slope (batch, frame) of `x` (batch, lead, time), and its rate in Hz.

        Differentiable in the signal and the widths.
        """
        _, energy, stride = self._front_end(x, fs)
        return energy, fs / stride

    @torch.no_grad()
    def forward(self, x: Tensor, fs: float) -> Beats:
        """The beats of `x` (batch, lead, time), which must be finite."""
        slope, energy, stride = self._front_end(x, fs)
        level, credible = _local_level(energy, fs / stride)
        frames = self._decide(slope, energy, level, credible, fs / stride)
        beats = Beats(frames.samples * stride, frames.mask)
        lead = strongest_lead(x, beats, fs)
        beats = snap_to_r_peaks(lead, fs, beats, reach_ms=80.0)
        if not (doubted := ~credible.any(-1, keepdim=True)).any() or beats.samples.numel() == 0:
            return beats
        # With no quiet stretch anywhere, this is noise or a fast wide rhythm. Only a rhythm repeats itself.
        return pack(beats.samples, beats.mask & (~doubted | _beats_are_alike(lead, fs, beats)))

    def _front_end(self, x: Tensor, fs: float) -> tuple[Tensor, Tensor, int]:
        lowpass_ms, highpass_ms, integration_ms = self.log_widths_ms.double().cpu().exp()
        stride = max(int(fs / _WORKING_RATE_HZ), 1)
        kernel = _slope_kernel(fs, lowpass_ms / 1000, highpass_ms / 1000)
        slope = correlate(x, kernel, len(kernel) // 2, stride).square()
        slope = slope.squeeze(1) if x.shape[1] == 1 else slope.sum(1)
        return slope, moving_average(slope, fs / stride, integration_ms), stride

    def _decide(self, slope: Tensor, energy: Tensor, level: Tensor, credible: Tensor, rate: float) -> Beats:
        """The frames that hold beats. The candidates go to the host in one transfer."""
        s = self.settings
        rows, frames = _peaks(energy, round(s.refractory_ms * rate / 1000)).nonzero().unbind(-1)
        blocks = (frames // round(_LEVEL_BLOCK_S * rate)).clamp(max=level.shape[-1] - 1)
        half = round(s.integration_ms * rate / 2000)
        steepest = sliding_max(slope, half, half)[rows, frames].sqrt()
        columns = [energy[rows, frames], steepest, level[rows, blocks], credible[rows, blocks]]
        table = torch.stack([frames.double() / rate, *columns]).cpu()
        chosen, offset = [], 0
        for part in table.split(rows.bincount(minlength=len(energy)).tolist(), -1):
            picks = decide(Candidates(*part.tolist()), s.threshold_weight, s.t_wave_ms / 1000, s.search_back_rr)
            chosen += [offset + index for index in picks]
            offset += part.shape[-1]
        picked = torch.from_numpy(np.array(chosen, dtype=np.int64)).to(rows.device)
        return from_rows(rows[picked], frames[picked], len(energy))


def _slope_kernel(fs: float, lowpass_s: Tensor, highpass_s: Tensor) -> Tensor:
    """Low-pass, high-pass and five-point derivative as one zero-delay FIR, alike at any rate."""
    reach = math.ceil((float((lowpass_s + highpass_s / 2).detach()) + 2 * _DERIVATIVE_STEP_S) * fs) + 1
    hz = torch.fft.rfftfreq(16 * reach, 1 / fs, dtype=torch.float64)
    turn = 2 * math.pi * hz * _DERIVATIVE_STEP_S
    gain = torch.sinc(hz * lowpass_s).square() * (1 - torch.sinc(hz * highpass_s))
    gain = gain * (turn.sin() + 2 * (2 * turn).sin()) * (turn < math.pi)
    half = torch.fft.irfft(-1j * gain)[1 : reach + 1]
    return torch.cat([-half.flip(0), half.new_zeros(1), half])


def _peaks(energy: Tensor, reach: int) -> Tensor:
    """Local maxima with no higher one within `reach`."""
    rise = pad(energy, (1, 1)).diff() > 0
    is_peak = rise[:, :-1] & ~rise[:, 1:]
    heights = energy * is_peak
    return is_peak & (heights >= sliding_max(heights, reach, reach))


def _local_level(energy: Tensor, rate: float) -> tuple[Tensor, Tensor]:
    """Per block, the usual height of nearby beats, and whether they stand out enough to be beats.

    A running median of block maxima follows a step in amplitude at once, yet ignores a short artefact.
    """
    size = min(round(_LEVEL_BLOCK_S * rate), energy.shape[-1])
    blocks = energy.unfold(-1, size, size)
    top = blocks.amax(-1)
    floor = blocks[..., :: max(size // 15, 1)].median(-1).values
    # Far below the strongest block lies only the rounding error of a flat or bridged span.
    alive = top > 1e-9 * top.amax(-1, keepdim=True)
    contrast = top / floor.clamp(min=torch.finfo(energy.dtype).tiny) * alive
    width = min(_LEVEL_BLOCKS, top.shape[-1])
    medians = torch.stack([top, contrast]).unfold(-1, width, 1).median(-1).values
    level, contrast = pad(medians, (width // 2, (width - 1) // 2), mode="replicate")
    return level, contrast > _ECG_CONTRAST


def _beats_are_alike(x: Tensor, fs: float, beats: Beats) -> Tensor:
    """(batch, 1): whether the median correlation between neighbouring beats is high."""
    reach = round(0.15 * fs)
    windows = gather_windows(x, beats.samples, reach, reach)
    windows = windows - windows.mean(-1, keepdim=True)
    correlation = torch.cosine_similarity(windows[:, 1:], windows[:, :-1], -1, eps=1e-30)
    pairs = beats.mask[:, 1:]
    return 2 * ((correlation > _ALIKE_CORRELATION) & pairs).sum(-1, keepdim=True) > pairs.sum(-1, keepdim=True)
