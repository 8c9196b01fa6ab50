"""The monitor's alarms. Each is a function of the last few seconds, so many chunks are as easy as one."""

import copy
import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, max_pool1d

from cardiograd.ecg.monitor.beat_stream import BeatEvents
from cardiograd.ecg.monitor.frames import FrameStream
from cardiograd.ecg.monitor.front_end import CHUNK_S, WORKING, State
from cardiograd.episodes import ASYSTOLE_S
from cardiograd.errors import ConfigError
from cardiograd.models import StreamRhythmNet, WaveformNet
from cardiograd.models.beat_features import FS, QRS
from cardiograd.models.running import follow_rows
from cardiograd.models.storage import shipped_model
from cardiograd.record import BEAT_LABELS

ALARMS = ("af", "vt", "vf", "pause", "bradycardia", "tachycardia", "unreadable")
BRADYCARDIA_BPM, TACHYCARDIA_BPM = 40.0, 140.0
# In chunks: what is remembered, the spans that chances are averaged over, and how long an alarm outlasts its cause.
_HISTORY, _VF, _VT, _QUIET, _POOR, _OUTLAST = 22, 13, 7, 17, 12, 8
_VF_CHANCE, _VT_CHANCE, _RUN_CHANCE, _SUSPECT = 0.6, 0.65, 0.1, 0.3
_QUIET_SHARE, _SILENT_SHARE = 0.45, 0.1
_LEAST_QUALITY, _SLOWEST_VT_S = 0.5, 0.6
# How fast these follow: the log-odds of fibrillation, the beats' slope, and whether a beat was V and linked to one.
_RATES = (0.3, 0.08, 1.0, 1.0)
_MOST_LOG_ODDS, _SUSPECT_LOG_ODDS = 3.0, -0.7
_SLOPE_SAMPLES = 3
_V = BEAT_LABELS.index("V")


class Alarms(nn.Module):
    """The alarms of a `Monitor`; docs/monitor.md defines them.

    Args:
        waveform: From experiment=stream_waveform; by default the shipped one.
        rhythm: From experiment=stream_rhythm; by default the shipped one.
        keep_af: Store the signal of atrial fibrillation, as that of every other alarm is. It may last for days.

    Attributes:
        delays_s: For each of `ALARMS`, about how late it is raised, and how late it is lowered.
    """

    rates: Tensor

    def __init__(
        self,
        waveform: nn.Module | None = None,
        rhythm: nn.Module | None = None,
        bradycardia_bpm: float = BRADYCARDIA_BPM,
        tachycardia_bpm: float = TACHYCARDIA_BPM,
        keep_af: bool = True,
    ) -> None:
        super().__init__()
        waveform = waveform or shipped_model("stream_waveform", torch.device("cpu"))
        rhythm = rhythm or shipped_model("stream_rhythm", torch.device("cpu"))
        if not (isinstance(waveform, WaveformNet) and waveform.lookahead_frames is not None):
            raise ConfigError("The alarms need a causal WaveformNet. Train one with experiment=stream_waveform.")
        if not isinstance(rhythm, StreamRhythmNet):
            raise ConfigError("The alarms need a StreamRhythmNet. Train one with experiment=stream_rhythm.")
        if not 0 < bradycardia_bpm < 60 < tachycardia_bpm:
            raise ConfigError("Give the alarms a bradycardia_bpm between 0 and 60, and a tachycardia_bpm above 60.")
        self.frames = FrameStream(copy.deepcopy(waveform), "waveform_")
        self.rhythm: Any = copy.deepcopy(rhythm)
        self.slow, self.fast, self.keep_af = math.log(60 / bradycardia_bpm), math.log(60 / tachycardia_bpm), keep_af
        self.register_buffer("rates", torch.tensor(_RATES), persistent=False)
        own = {"atria": sum(rhythm.sizes), "of_beats": len(_RATES) + 1, "history": 7 * _HISTORY, "alarms": len(ALARMS)}
        self.layout = self.frames.layout | own
        late_s, af_s = waveform.lookahead_frames * waveform.stride / FS, 0.7 * (rhythm.lookahead_beats + 3)
        self.delays_s = {
            "af": (af_s, af_s),
            "vt": (late_s + CHUNK_S * _VT, late_s + CHUNK_S * _VT / 2),
            "vf": (late_s + CHUNK_S * _VF * _VF_CHANCE, late_s + CHUNK_S * (_VF * (1 - _VF_CHANCE) + _OUTLAST)),
            "pause": (ASYSTOLE_S, CHUNK_S),
            "bradycardia": (6.0, 2.0),
            "tachycardia": (3.0, 1.0),
            "unreadable": (CHUNK_S * _POOR / 2, CHUNK_S * _POOR / 2),
        }

    def at_beats(
        self, beat: Tensor, intervals: Tensor, label: Tensor, atria: Tensor, last: Tensor
    ) -> tuple[Tensor, Tensor]:
        """`of_beats` after each beat, and the new `atria`. More beats than states are one wearer's, in turn."""
        logit, atria = self.rhythm.step(beat, intervals, atria)
        is_v = (label == _V).to(beat.dtype)
        was_v = follow_rows(last[:, 2:3], self.rates[2:3], is_v)[0]
        linked = is_v * was_v * (intervals[:, :1] < math.log(_SLOWEST_VT_S))
        values = torch.cat([logit.clamp(-_MOST_LOG_ODDS, _MOST_LOG_ODDS), _slope(beat[:, QRS]), is_v, linked], -1)
        before, after = follow_rows(last[:, :-1], self.rates, values)
        return torch.cat([after, linked * before[:, 3:]], -1), atria

    def forward(
        self, chunk: Tensor, events: BeatEvents, of_beats: Tensor, rate: Tensor, state: State
    ) -> tuple[Tensor, Tensor]:
        """The alarms (row, 7), and whether to store the signal (row, 1). A row is a wearer, or one wearer's chunk."""
        wearers, y = len(state["history"]), events.signal[:, -WORKING - _SLOPE_SAMPLES :]
        logits = self.frames(y[:, _SLOPE_SAMPLES:].reshape(wearers, -1), state)
        chances = avg_pool1d(logits.softmax(1), self.frames.count).mT.flatten(0, 1)
        af, usual, _, _, in_run = of_beats.split(1, -1)
        varies = chunk.amax(-1, keepdim=True) > chunk.amin(-1, keepdim=True)
        loudness = (_slope(y) / usual.clamp(min=1e-9)).masked_fill(events.missing | (usual <= 0), 1)
        now = [chances[:, 2:3], chances[:, 1:2] + chances[:, 2:3], chances[:, 3:], loudness, 1 - events.quality]
        now += [(varies & ~events.missing).to(chunk.dtype), events.missing.to(chunk.dtype)]
        history = torch.cat(
            [state["history"].view(wearers, -1, _HISTORY), torch.cat(now, -1).view(wearers, -1, 7).mT], -1
        )
        state["history"] = history[..., -_HISTORY:].flatten(1)
        count = len(chunk) // wearers

        def over(pool: Any, series: int | Tensor, chunks: int) -> Tensor:
            values = history[:, series : series + 1] if isinstance(series, int) else series
            return pool(values[..., -(chunks + count - 1) :], chunks, 1).reshape(-1, 1)

        vf, vt = over(max_pool1d, avg_pool1d(history[:, :1], _VF, 1), _OUTLAST), over(avg_pool1d, 1, _VT)
        peak, loudest = over(max_pool1d, 1, _VF), over(max_pool1d, 3, _QUIET)
        alive = (over(max_pool1d, 5, _POOR) > 0) & (over(avg_pool1d, 6, _POOR) < 0.5)
        poor = over(avg_pool1d, 4, _POOR) > 1 - _LEAST_QUALITY
        is_vf = alive & (vf > _VF_CHANCE)
        is_run = (in_run > 0.5) & (peak > _RUN_CHANCE) & (over(avg_pool1d, 2, _VT) < 0.3) & ~events.silent
        is_vt = alive & ~is_vf & ((vt > _VT_CHANCE) | is_run)
        quiet = (loudest < _QUIET_SHARE) & (events.due_age >= ASYSTOLE_S * FS) | (loudest < _SILENT_SHARE)
        is_pause = alive & ~is_vf & ~is_vt & quiet & (events.due_age >= ASYSTOLE_S * FS)
        lost = ~alive | (poor & ~(is_vf | is_vt | (loudest < _QUIET_SHARE)))
        beating = ~(lost | is_vf | is_pause)
        is_af, is_fast = beating & (af > 0), beating & ~is_vt & ~events.silent & (rate < self.fast)
        raised = torch.cat([is_af, is_vt, is_vf, is_pause, beating & (rate > self.slow), is_fast, lost], -1)
        one = torch.ones_like(af)
        sureness = torch.cat([af.sigmoid(), peak, vf, 1 - loudest.clamp(max=1.0) / 2, one, one, one], -1)
        alarms = sureness.clamp(0.01, 1.0) * raised
        state["alarms"] = alarms if count == 1 else alarms[-1:]
        keep = (alarms[:, 1:].amax(-1, keepdim=True) > 0) | (vt > _SUSPECT)
        return alarms, keep | (af > _SUSPECT_LOG_ODDS) if self.keep_af else keep


def _slope(y: Tensor) -> Tensor:
    return (y[:, _SLOPE_SAMPLES:] - y[:, :-_SLOPE_SAMPLES]).abs().amax(-1, keepdim=True)
