"""Episodes of wide-complex tachycardia in a record, and the verdict on the longest."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.stage import Floats, Setup, Skipped, Stage, finite
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.beats.stage import beats_of
from cardiograd.analysis.stages.excerpts import Excerpt, excerpt
from cardiograd.analysis.stages.waves.config import WideComplexConfig
from cardiograd.analysis.stages.waves.dominant import EXCERPT_S, Dominant, dominant_beats
from cardiograd.analysis.stages.waves.stage import MIN_RATE_HZ, WavesResult, WavesStage
from cardiograd.analysis.stages.wide_complex.episodes import Episode, find_episodes
from cardiograd.ecg.tachycardia import rules
from cardiograd.ecg.tachycardia.dissociation import atrial_rate
from cardiograd.ecg.tachycardia.lau import Criterion, lau

CAVEAT = "Sensitivity for VT is not validated on patients, and the likelihood ratios are unchecked."
_FEWEST_FOR_ATRIA = 12
_CONDUCTED = Skipped("the beats look conducted, and most criteria for VT lack their lead")


@dataclass(frozen=True, eq=False)
class Verdict:
    """On one episode; docs/tachycardia.md defines the fields."""

    start_s: float
    rate_bpm: float | None
    prior_odds: float
    criteria: list[Criterion]
    left_out: list[str]
    brugada: rules.RuleVerdict
    vereckei: rules.RuleVerdict
    pava: rules.RuleVerdict
    irregular: bool
    av_dissociation: bool | None
    atrial_bpm: float | None
    capture_beats: int
    fusion_beats: int
    caveat: str = CAVEAT


@dataclass(frozen=True, eq=False)
class WideComplexResult:
    """The measurements are of the judged episode's dominant beat; without one, of the record's."""

    qrs_ms: float | None
    axis_deg: float | None
    bundle_branch: str | None
    p_vt: float | None
    episode_count: int
    episodes: list[Episode]
    verdict: Verdict | Skipped
    warnings: tuple[str, ...] = field(default=(), repr=False)
    excerpt: Excerpt | None = field(default=None, repr=False)

    @property
    def strip(self) -> tuple[int, Floats] | None:
        return None if self.excerpt is None else (self.excerpt.start, self.excerpt.levelled)


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A record's longest episode that has beats. `columns` have a row for each beat of the record."""

    beats: BeatsResult
    columns: dict[str, Any]
    episodes: list[Episode]
    episode: Episode

    @property
    def inside(self) -> Any:
        return (self.beats.time_s >= self.episode.start_s) & (self.beats.time_s <= self.episode.end_s)

    @property
    def centre_s(self) -> float:
        """Near its start, where a long episode is least degraded."""
        return min(self.episode.start_s + EXCERPT_S / 2, (self.episode.start_s + self.episode.end_s) / 2)


class WideComplexStage(Stage[WideComplexResult]):
    name, needs, schema = "wide_complex", ("beats", "rhythm", "waves"), WideComplexConfig
    config: WideComplexConfig

    def __init__(self, config: WideComplexConfig, setup: Setup) -> None:
        super().__init__(config, setup)
        self.shapes = setup.own_network(config.shapes_checkpoint, "shapes")

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        return [beats.refusal for beats in beats_of(batch)]

    def run(self, batch: Batch) -> list[WideComplexResult | Skipped]:
        if batch.fs < MIN_RATE_HZ:
            return [Skipped(f"needs {MIN_RATE_HZ:g} Hz or more")] * len(batch)
        beats, waves = beats_of(batch), batch.results(WavesStage)
        if refusal := beats[0].refusal:
            return [Skipped(refusal)] * len(batch)
        columns = list(map(_columns, beats, waves))
        episodes = find_episodes(batch, columns, self.config)
        candidates = {
            row: _Candidate(beats[row], columns[row], own, longest)
            for row, own in enumerate(episodes)
            if (longest := max((e for e in own if e.qrs_ms), key=lambda e: e.beats, default=None))
        }
        results = [_unjudged(own, episodes[row], row in candidates) for row, own in enumerate(waves)]
        if self.setup.species != "human":
            why = Skipped("its criteria hold for human hearts only")
            return [own if isinstance(own, Skipped) else replace(own, verdict=why) for own in results]
        for (row, own), beat in zip(candidates.items(), self._dominant(batch, candidates), strict=True):
            if beat and beat.qrs_ms >= self.config.min_qrs_ms:
                judged = _judged(own, beat, excerpt(batch, row, own.centre_s), self.config)
                # With most criteria missing, the prior alone would call a conducted rhythm VT.
                if own.episode.rhythm not in ("vt", None) and lacks_leads(judged.verdict):
                    judged = replace(judged, p_vt=None, verdict=_CONDUCTED, warnings=(), excerpt=None)
                results[row] = judged
        return results

    def _dominant(self, batch: Batch, candidates: dict[int, _Candidate]) -> list[Dominant | None]:
        if not candidates:
            return []
        columns, centres_s, among = zip(*((c.columns, c.centre_s, c.inside) for c in candidates.values()), strict=True)
        some = batch.subset(list(candidates))
        return dominant_beats(some, columns, centres_s, self.shapes, self.config.min_qrs_ms, among)


def lacks_leads(verdict: Verdict | Skipped) -> bool:
    return isinstance(verdict, Verdict) and len(verdict.left_out) > len(verdict.criteria)


def _columns(beats: BeatsResult, waves: WavesResult | Skipped) -> dict[str, Any]:
    if isinstance(waves, Skipped):
        return dict.fromkeys(("qrs_ms", "rr_ms"), np.full(beats.count, np.nan))
    return {**waves.intervals, "bounds": waves.bounds}


def _unjudged(waves: WavesResult | Skipped, episodes: list[Episode], has_beats: bool) -> WideComplexResult | Skipped:
    beat = None if isinstance(waves, Skipped) else waves.dominant
    if beat is None and not episodes:
        return Skipped("no beat has a QRS with clear bounds")
    why = "no episode has beats to measure" if episodes else "the rhythm is not wide and fast"
    why = "the dominant beat of the longest episode is not wide" if has_beats else why
    qrs_ms, axis_deg, side = (beat.qrs_ms, beat.axis_deg, beat.bundle_branch) if beat else (None, None, None)
    return WideComplexResult(qrs_ms, axis_deg, side, None, len(episodes), episodes, Skipped(why))


def _judged(own: _Candidate, beat: Dominant, shown: Excerpt, config: WideComplexConfig) -> WideComplexResult:
    beats, columns, episodes, episode, inside = own.beats, own.columns, own.episodes, own.episode, own.inside
    p_vt, criteria, left_out = lau(beat.qrs_ms, beat.axis_deg, beat.complexes, config.prior_odds, config.ratios)
    rr_ms = columns["rr_ms"][inside][1:]
    irregular = bool(np.nanmedian(np.abs(np.diff(rr_ms))) > config.irregular * np.nanmedian(rr_ms))
    start, x = shown.start, shown.signal
    marks = beats.samples[inside & (beats.samples >= start) & (beats.samples < start + x.shape[-1])] - start
    assessed = not irregular and len(marks) >= _FEWEST_FOR_ATRIA
    atrial_bpm = (
        finite(float(atrial_rate(torch.from_numpy(x), shown.fs, torch.from_numpy(marks)))) if assessed else None
    )
    # Of another shape, and narrower: wholly or partly conducted.
    near = inside & (np.abs(beats.time_s - own.centre_s) < EXCERPT_S / 2) & ~np.isin(beats.samples, beat.members)
    widths = columns["qrs_ms"][near]
    verdict = Verdict(
        start_s=episode.start_s,
        rate_bpm=episode.rate_bpm,
        prior_odds=config.prior_odds,
        criteria=criteria,
        left_out=left_out,
        brugada=rules.brugada(beat.complexes, atrial_bpm is not None),
        vereckei=rules.vereckei(beat.complexes),
        pava=rules.pava(beat.complexes),
        irregular=irregular,
        av_dissociation=atrial_bpm is not None if assessed else None,
        atrial_bpm=atrial_bpm,
        capture_beats=int((widths < min(config.min_qrs_ms, beat.qrs_ms - 25)).sum()),
        fusion_beats=int(((widths >= config.min_qrs_ms) & (widths < beat.qrs_ms - 25)).sum()),
    )
    warnings = ("The wide-complex rhythm is irregular, and the criteria for VT assume a regular one.",) * irregular
    if lacks_leads(verdict):
        warnings += ("Most criteria for VT lack their lead, so its probability says little more than the prior.",)
    return WideComplexResult(
        beat.qrs_ms, beat.axis_deg, beat.bundle_branch, p_vt, len(episodes), episodes, verdict, warnings, shown
    )
