"""Episodes of wide-complex tachycardia in one record, and the verdict on the longest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from cardiograd.analysis.config import WideComplexConfig
from cardiograd.analysis.dominant import EXCERPT_S, Dominant, dominant_beats, finite
from cardiograd.analysis.pieces import pieces
from cardiograd.analysis.results import BeatsResult, Floats, Skipped
from cardiograd.analysis.strips import excerpt, levelled
from cardiograd.analysis.waves import WaveModels, WavesResult
from cardiograd.ecg.tachycardia import rules
from cardiograd.ecg.tachycardia.dissociation import atrial_rate
from cardiograd.ecg.tachycardia.episodes import OSCILLATION_S, OSCILLATION_STEP_S, fast_and_wide, oscillation_rate
from cardiograd.ecg.tachycardia.lau import Criterion, lau
from cardiograd.record import AnyRecord

CAVEAT = "Sensitivity for VT is not validated on patients, and the likelihood ratios are unchecked."
_FEWEST_FOR_ATRIA = 12


@dataclass(frozen=True)
class Episode:
    """`qrs_ms` is None where the waves are too smooth to give beats, as in flutter."""

    start_s: float
    end_s: float
    beats: int
    rate_bpm: float
    qrs_ms: float | None


@dataclass(frozen=True, eq=False)
class Verdict:
    """On one episode; docs/tachycardia.md defines the fields."""

    start_s: float
    rate_bpm: float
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
    strip: tuple[int, Floats] | None = field(default=None, repr=False)


@torch.no_grad()
def judge_wide_complexes(
    record: AnyRecord, beats: BeatsResult, waves: WavesResult | Skipped, config: WideComplexConfig, models: WaveModels
) -> WideComplexResult | Skipped:
    nothing = np.full(beats.count, np.nan)
    columns: Any = {"qrs_ms": nothing, "rr_ms": nothing}
    if isinstance(waves, WavesResult):
        columns = {**waves.tables["intervals.csv"], "bounds": waves.bounds}
    episodes = _episodes(record, beats, columns, config, models.device)
    beat = waves.dominant if isinstance(waves, WavesResult) else None
    if beat is None and not episodes:
        return Skipped("no beat has a QRS with clear bounds")
    why = "no episode has beats to measure" if episodes else "the rhythm is not wide and fast"
    if episode := max((e for e in episodes if e.qrs_ms), key=lambda e: e.beats, default=None):
        inside = (beats.time_s >= episode.start_s) & (beats.time_s <= episode.end_s)
        # Near its start, where a long episode is least degraded.
        centre_s = min(episode.start_s + EXCERPT_S / 2, (episode.start_s + episode.end_s) / 2)
        (own,) = dominant_beats(
            [record], [beats], [columns], [centre_s], models.shapes, config.min_qrs_ms, models.device, [inside]
        )
        if own and own.qrs_ms >= config.min_qrs_ms:
            return _judged(record, beats, columns, own, episodes, episode, inside, centre_s, config)
        why = "the dominant beat of the longest episode is not wide"
    qrs_ms, axis_deg, side = (beat.qrs_ms, beat.axis_deg, beat.bundle_branch) if beat else (None, None, None)
    return WideComplexResult(qrs_ms, axis_deg, side, None, len(episodes), episodes, Skipped(why))


def _episodes(
    record: AnyRecord, beats: BeatsResult, columns: Any, config: WideComplexConfig, device: torch.device
) -> list[Episode]:
    time_s, rr_ms, qrs_ms = beats.time_s, columns["rr_ms"], columns["qrs_ms"]
    spans = []
    if beats.count >= config.min_beats:
        flags = fast_and_wide(
            torch.from_numpy(rr_ms), torch.from_numpy(qrs_ms), config.min_rate_bpm, config.min_qrs_ms
        ).numpy()
        for first, stop in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2):
            if stop - first >= config.min_beats and 60 * (stop - first - 1) > config.min_rate_bpm * (
                time_s[stop - 1] - time_s[first]
            ):
                spans.append((time_s[first], time_s[stop - 1]))
    smooth_s, smooth_bpm = _oscillations(record, beats, config.min_rate_bpm, device)
    merged: list[list[float]] = []
    for start_s, end_s in sorted([*spans, *zip(smooth_s, smooth_s + OSCILLATION_S, strict=True)]):
        if merged and start_s - merged[-1][1] < config.join_s:
            merged[-1][1] = max(merged[-1][1], end_s)
        else:
            merged.append([start_s, end_s])
    episodes = []
    for start_s, end_s in merged:
        own = slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, "right"))
        rates = smooth_bpm[(smooth_s >= start_s) & (smooth_s <= end_s)]
        has_run = any(start_s <= first_s <= end_s for first_s, _ in spans)
        rate_bpm = 60_000 / np.nanmedian(rr_ms[own][1:]) if has_run else np.median(rates)
        width = finite(float(np.nanmedian(qrs_ms[own]))) if has_run else None
        episodes.append(Episode(float(start_s), float(end_s), len(time_s[own]), float(rate_bpm), width))
    return episodes


def _oscillations(
    record: AnyRecord, beats: BeatsResult, min_rate_bpm: float, device: torch.device
) -> tuple[Floats, Floats]:
    """The start and rate of each window that holds a fast smooth wave, but few readable beats."""
    starts_s, rates = [np.empty(0)], [np.empty(0)]
    readable_s = beats.time_s[~beats.after_gap]
    # Such a stretch is either unreadable or without beats.
    if beats.unreadable_s or np.diff(beats.time_s, prepend=0, append=record.duration_s).max() > 1.5:
        lead = record.leads.index(str(beats.lead))
        for piece in pieces(record.length, record.fs):
            bpm = oscillation_rate(record.piece(piece.first, piece.last)[lead].to(device), record.fs).cpu().numpy()
            at_s = piece.first / record.fs + OSCILLATION_STEP_S * np.arange(len(bpm))
            found = readable_s.searchsorted(at_s + OSCILLATION_S) - readable_s.searchsorted(at_s)
            own = (at_s * record.fs >= piece.start) & (at_s * record.fs < piece.stop) & (bpm > min_rate_bpm)
            own &= found < 0.6 * bpm * OSCILLATION_S / 60
            starts_s.append(at_s[own])
            rates.append(bpm[own])
    return np.concatenate(starts_s), np.concatenate(rates)


def _judged(
    record: AnyRecord,
    beats: BeatsResult,
    columns: Any,
    beat: Dominant,
    episodes: list[Episode],
    episode: Episode,
    inside: Any,
    centre_s: float,
    config: WideComplexConfig,
) -> WideComplexResult:
    p_vt, criteria, left_out = lau(beat.qrs_ms, beat.axis_deg, beat.complexes, config.prior_odds, config.ratios)
    rr_ms = columns["rr_ms"][inside][1:]
    irregular = bool(np.nanmedian(np.abs(np.diff(rr_ms))) > config.irregular * np.nanmedian(rr_ms))
    start, x = excerpt(record, centre_s)
    marks = beats.samples[inside & (beats.samples >= start) & (beats.samples < start + x.shape[-1])] - start
    assessed = not irregular and len(marks) >= _FEWEST_FOR_ATRIA
    atrial_bpm = finite(float(atrial_rate(x, record.fs, torch.from_numpy(marks)))) if assessed else None
    # Of another shape, and narrower: wholly or partly conducted.
    near = inside & (np.abs(beats.time_s - centre_s) < EXCERPT_S / 2) & ~np.isin(beats.samples, beat.members)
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
    if len(left_out) > len(criteria):
        warnings += ("Most criteria for VT lack their lead, so its probability says little more than the prior.",)
    strip = start, levelled(x, record.fs)
    return WideComplexResult(
        beat.qrs_ms, beat.axis_deg, beat.bundle_branch, p_vt, len(episodes), episodes, verdict, warnings, strip
    )
