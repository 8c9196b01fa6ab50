"""The rhythm of records."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.stage import Floats, Setup, Skipped, Stage
from cardiograd.analysis.stages.beats.result import LONGEST_STRIP_S, BeatsResult, Strip
from cardiograd.analysis.stages.beats.stage import beats_of
from cardiograd.analysis.stages.channels import channels_of
from cardiograd.analysis.stages.excerpts import STRIP_S, excerpt, with_second_lead
from cardiograd.analysis.stages.rhythm.atrial import beat_scores, fibrillation_s
from cardiograd.analysis.stages.rhythm.config import RhythmConfig
from cardiograd.analysis.stages.rhythm.naming import named_episodes
from cardiograd.analysis.stages.rhythm.patterns import runs_s
from cardiograd.analysis.stages.rhythm.result import RhythmResult
from cardiograd.analysis.stages.rhythm.statements import with_second_opinion
from cardiograd.episodes import RHYTHM_NAMES, Episode, inside, overlaps, spans_among, without

_SHORTEST_S = 4.5
# With fewer beats, or less of a strip that can be read, nothing is said of the atria.
_FEWEST_BEATS, _LEAST_READABLE = 4, 0.35
_FROM_INTERVALS = "Atrial fibrillation was found from the intervals alone, which is less sure than from an ECG."
_HIDDEN = -2.0
_SHOWN = ("vf", "vt", "pause", "af", "svt")


class RhythmStage(Stage[RhythmResult]):
    name, needs, schema, needs_signal = "rhythm", ("channels", "beats"), RhythmConfig, False
    humans_only = True
    config: RhythmConfig

    def __init__(self, config: RhythmConfig, setup: Setup) -> None:
        super().__init__(config, setup)
        self.network = setup.own_network(config.checkpoint, "rhythm")

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        rows = zip(batch.durations_s, channels_of(batch), strict=True)
        return [(duration_s < _SHORTEST_S, own.refusal, own.lead is None) for duration_s, own in rows]

    def run(self, batch: Batch) -> list[RhythmResult | Skipped]:
        if batch.durations_s[0] < _SHORTEST_S:
            return [Skipped("needs 5 seconds or more")] * len(batch)
        channels = channels_of(batch)[0]
        if channels.refusal:
            scores: list[Floats] = [np.empty((3, 0))] * len(batch)
        else:
            scores = beat_scores(batch, self.network, self.setup, channels.lead is not None)
            if channels.lead is None and self.network is None:
                with_second_opinion(batch, scores)
        results = map(self._result, beats_of(batch), scores, batch.durations_s)
        if self.setup.report and batch.records:
            return [replace(own, examples=_examples(batch, row, own)) for row, own in enumerate(results)]
        return list(results)

    def _result(self, beats: BeatsResult, scores: Floats, end_s: float) -> RhythmResult:
        config, (af, other, noisy), has_signal = self.config, scores, beats.lead is not None
        lost_s, is_strip = spans_among(beats.events, "unreadable"), end_s <= LONGEST_STRIP_S
        if is_strip and _is_noisy(beats, noisy, 1 - np.diff(lost_s).sum() / end_s):
            lost_s = without(np.array([[0, end_s]]), spans_among(beats.events, "vf", "vt"))
        af_s = np.empty((0, 2))
        if beats.count >= _FEWEST_BEATS:
            # A ventricular run hides the atria. A short one does not end an episode, and a long one is none.
            seen = np.where(inside(beats.time_s, runs_s(beats, "V", config.vt_bpm)), np.minimum(af, _HIDDEN), af)
            af_s = fibrillation_s(beats, seen, config.af_threshold, min(config.af_shortest_s, end_s / 2), end_s)
        episodes = named_episodes(beats, af_s, expit(af), lost_s, end_s, config)
        readable_s, in_af_s = max(end_s - float(np.diff(lost_s).sum()), 0), spans_among(episodes, "af")
        burden = 100 * float(np.diff(in_af_s).sum()) / readable_s if readable_s > 1e-6 else None
        absent = {} if is_strip else {"strip": "is for records of up to two minutes"}
        if burden is None or beats.count < _FEWEST_BEATS:
            burden, absent["af_burden_percent"] = None, beats.refusal or "too few beats can be read"
        return RhythmResult(
            episodes=tuple(episodes),
            af_burden_percent=burden and min(burden, 100.0),
            af_episodes=int((overlaps(af_s, in_af_s) > 0).sum()),
            strip=_strip(episodes, burden, other) if is_strip else None,
            readable_s=readable_s,
            basis="signal" if has_signal else "intervals",
            fast_bpm=config.tachycardia_bpm,
            absent=absent,
            warnings=(_FROM_INTERVALS,) * bool(burden and not has_signal),
        )


def rhythms_of(batch: Batch) -> list[RhythmResult | None]:
    return [None if isinstance(own, Skipped) else own for own in batch.results(RhythmStage)]


def _is_noisy(beats: BeatsResult, noisy: Floats, readable_share: float) -> bool:
    if beats.count < _FEWEST_BEATS:
        return not any(own.kind in ("vf", "pause") for own in beats.events)
    return bool(readable_share < _LEAST_READABLE or noisy.mean() > 0) and not spans_among(beats.events, "vf").size


def _strip(episodes: Sequence[Episode], burden: float | None, other: Floats) -> str:
    kinds = {own.kind for own in episodes} - {"unreadable"}
    if "af" in kinds:
        return "af"
    if burden is None and not kinds:
        return "noisy"
    return "other" if kinds or other.mean() > 0 else "normal"


def _examples(batch: Batch, row: int, result: RhythmResult) -> tuple[Strip, ...]:
    """The onset of the longest episode of each grave kind. A strip is shown whole, and needs none."""
    leads, strips = with_second_lead(batch, batch.leads.index(str(beats_of(batch)[row].lead))), []
    for kind in _SHOWN if batch.durations_s[row] > LONGEST_STRIP_S else ():
        if longest := max(result.of_kind(kind), key=lambda own: own.duration_s, default=None):
            title = f"The longest pause, {longest.duration_s:,.1f} s" if kind == "pause" else ""
            title = title or f"The longest episode of {RHYTHM_NAMES[kind]}"
            strips.append(Strip(title, excerpt(batch, row, longest.start_s + STRIP_S / 2 - 3, leads)))
    return tuple(strips)
