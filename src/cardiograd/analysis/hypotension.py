"""The risk of acute hypotension in one record."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import nn

from cardiograd.analysis.config import HypotensionConfig
from cardiograd.analysis.dominant import finite
from cardiograd.analysis.results import BeatsResult, Floats, Skipped, Tables
from cardiograd.analysis.trends import minute_trends
from cardiograd.ecg.hypotension import Balance, BalanceFeed, EpisodeRule, autonomic_balance, episode_starts
from cardiograd.models.forecaster import HISTORY_MINUTES
from cardiograd.models.storage import shipped_model
from cardiograd.record import AnyRecord

CAVEAT = "The LF/HF threshold comes from 47 records, and has not been validated on others."
_LEAST_COVERED, _LEAST_MINUTES = 0.5, 30
_PIECE_S = 1800


@dataclass(frozen=True)
class Forecast:
    """The chance that an episode starts within the hour, and the pressure in each coming five minutes."""

    probability: float
    course_mmhg: list[float]


@dataclass(frozen=True, eq=False)
class HypotensionResult:
    """docs/hypotension.md defines the fields. `absent` says why, for those that are None."""

    lead: str
    at_s: float
    window_s: float
    vlf_ms2: float | None
    lf_ms2: float | None
    hf_ms2: float | None
    lf_hf: float | None
    mains_hz: float | None
    threshold: float
    above_threshold: bool | None
    mean_pressure_mmhg: float | None
    episodes: list[dict[str, float]] | None
    forecast: Forecast | Skipped
    absent: dict[str, str]
    caveat: str
    warnings: tuple[str, ...] = field(repr=False)
    tables: Tables = field(repr=False)


def sliding_balance(
    record: AnyRecord, lead: int, window_s: float, step_s: float, device: torch.device
) -> dict[str, Any]:
    """Columns with a row for each window."""
    feed, size = BalanceFeed(record.fs, window_s, step_s), round(_PIECE_S * record.fs)
    parts = (
        record.piece(start, min(start + size, record.length))[lead : lead + 1]
        for start in range(0, record.length, size)
    )
    rows = [(end_s, *map(float, vars(own).values())) for x in parts for end_s, own in feed.push(x.to(device))]
    names = ["end_s", *Balance.__annotations__]
    return dict(zip(names, np.array(rows).reshape(-1, len(names)).T, strict=True))


@torch.no_grad()
def assess_hypotension(
    record: AnyRecord, beats: BeatsResult, config: HypotensionConfig, network: nn.Module | None, device: torch.device
) -> HypotensionResult | Skipped:
    at_s, lead = config.at_s or record.duration_s, record.leads.index(str(beats.lead))
    if at_s > record.duration_s or at_s < 10:
        return Skipped(
            f"needs a time from 10 s to the record's {record.duration_s:g}, and hypotension.at_s is {at_s:g}"
        )
    stop = round(at_s * record.fs)
    start = max(stop - round(config.window_s * record.fs), 0)
    found = autonomic_balance(record.piece(start, stop)[lead : lead + 1].to(device), record.fs)
    indices = {key: finite(float(value)) for key, value in vars(found).items() if key != "covered"}
    absent, warnings = {}, []
    if at_s < config.window_s - 1:
        what = "the record" if config.at_s is None else "the time before hypotension.at_s"
        absent["above_threshold"] = f"{what} is shorter than {config.window_s / 60:g} minutes"
        warnings.append(f"LF/HF for hypotension is of {at_s / 60:.1f} minutes only: {absent['above_threshold']}.")
    elif indices["lf_hf"] is None or found.covered < _LEAST_COVERED:
        absent["above_threshold"] = "under half of the window lies in normal intervals"

    windows = sliding_balance(record, lead, config.window_s, config.step_s, device)
    tables, mean_mmhg, episodes = {"hypotension_windows.csv": windows}, None, None
    forecast: Forecast | Skipped = Skipped("needs arterial pressure")
    if record.pressure_fs:
        trends, now = minute_trends(record, beats), int(at_s / 60 + 1e-6)
        starts = episode_starts(torch.from_numpy(trends[0]), EpisodeRule(**config.episode)).numpy()
        episodes = _episodes(starts, trends[0], EpisodeRule(**config.episode))
        recent = trends[0, int(start / record.fs / 60) : now]
        mean_mmhg = float(np.nanmean(recent)) if np.isfinite(recent).any() else None
        forecast = _forecast(
            with_balance(trends, windows)[:, :now], network or shipped_model("forecaster", device), device
        )
        tables["minutes.csv"] = {
            "minute": np.arange(trends.shape[1]),
            "map_mmhg": trends[0],
            "heart_rate_bpm": trends[1],
        }
    absent |= {} if mean_mmhg else {"mean_pressure_mmhg": "needs a sound minute of arterial pressure"}
    return HypotensionResult(
        lead=str(beats.lead),
        at_s=at_s,
        window_s=(stop - start) / record.fs,
        **indices,
        threshold=config.threshold,
        above_threshold=None if "above_threshold" in absent else float(found.lf_hf) >= config.threshold,
        mean_pressure_mmhg=mean_mmhg,
        episodes=episodes,
        forecast=forecast,
        absent=absent,
        caveat=CAVEAT,
        warnings=tuple(warnings),
        tables=tables,
    )


def with_balance(trends: Floats, windows: dict[str, Any]) -> Floats:
    """With a third row: the logarithm of the latest LF/HF that is known at the end of each minute."""
    latest = np.searchsorted(windows["end_s"], 60 * np.arange(1, trends.shape[1] + 1), "right")
    return np.vstack([trends, np.log(np.append(np.nan, windows["lf_hf"]))[latest]])


def _forecast(trends: Floats, network: Any, device: torch.device) -> Forecast | Skipped:
    history = np.pad(trends, ((0, 0), (HISTORY_MINUTES, 0)), constant_values=np.nan)[
        : network.series, -HISTORY_MINUTES:
    ]
    if (sound := int(np.isfinite(history[0]).sum())) < _LEAST_MINUTES or not np.isfinite(history[0, -10:]).any():
        return Skipped(
            f"needs {_LEAST_MINUTES} sound minutes of pressure in the last hour, one of them recent; it has {sound}"
        )
    output = network(torch.from_numpy(history).float()[None].to(device))[0]
    return Forecast(float(output[0].sigmoid()), output[1:].tolist())


def _episodes(starts: Any, minute_mmhg: Floats, rule: EpisodeRule) -> list[dict[str, float]]:
    """From the first low minute to the end of the last."""
    covered = np.convolve(np.append(starts, False), np.ones(rule.minutes))[: len(starts)] > 0
    spans = np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2)
    lows = (first + np.flatnonzero(minute_mmhg[first:stop] <= rule.limit_mmhg) for first, stop in spans)
    return [{"start_s": 60.0 * low[0], "end_s": 60.0 * (low[-1] + 1)} for low in lows]
