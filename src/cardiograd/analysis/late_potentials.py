"""Late potentials of one record."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cardiograd.analysis.highres_config import RULES, LatePotentialsConfig
from cardiograd.analysis.results import Floats, Skipped, Tables
from cardiograd.analysis.signal_average import SignalAverage
from cardiograd.ecg import highres
from cardiograd.ecg.highres import timing
from cardiograd.ecg.highres.alignment import REASONS
from cardiograd.ecg.highres.time_domain import slow_bounds

_WIDE_MS = 115.0
_SERIES = ("noise_uv", "correlation", "compensated", "amplitude_uv", "amplitude_error_uv", "shrunk_uv")
_INDICES = ("qrsd_ms", "rms40_uv", "las40_ms", "noise_uv")


@dataclass(frozen=True)
class BeatToBeatResult:
    """How the late potential varies; docs/late-potentials.md defines the fields."""

    beats: int
    start_ms: float
    stop_ms: float
    mean_correlation: float
    correlation_sd: float
    variability: str
    noise_slope_per_uv: float
    noise_r: float
    amplitude_uv: float
    amplitude_sd_uv: float


@dataclass(frozen=True, eq=False)
class LatePotentialsResult:
    """docs/late-potentials.md defines the fields. Times in the beat count from mid-QRS.

    Attributes:
        tables: The averaged beat, a row per beat, and the sliding windows, by file name.
        spectro_temporal_map: (frame, frequency) of the averaged beat.
    """

    qrsd_ms: float
    rms40_uv: float
    las40_ms: float
    noise_uv: float
    beats_averaged: int
    positive: bool
    rule: str
    rules: dict[str, bool]
    abnormal: dict[str, bool]
    limits: dict[str, float]
    xyz: str
    highpass_hz: float
    onset_ms: float
    offset_ms: float
    lead_qrsd_ms: dict[str, float | None]
    lead_noise_uv: dict[str, float | None]
    variance_noise_uv: float
    mains_hz: float | None
    rejected: dict[str, int]
    area_ratios: dict[str, dict[str, float]]
    normality_percent: dict[str, float | None]
    turbulence_percent: dict[str, float]
    beat_to_beat: BeatToBeatResult | Skipped
    warnings: tuple[str, ...] = field(repr=False)
    tables: Tables = field(repr=False)
    spectro_temporal_map: Floats = field(repr=False)


def by_lead(values: Tensor, names: tuple[str, ...] = ("x", "y", "z")) -> dict[str, float | None]:
    return {name: v if math.isfinite(v) else None for name, v in zip(names, values.flatten().tolist(), strict=True)}


def to_numpy(columns: dict[str, Tensor]) -> dict[str, Any]:
    return {name: column.flatten().cpu().numpy() for name, column in columns.items()}


@torch.no_grad()
def measure_late_potentials(averaged: SignalAverage, config: LatePotentialsConfig) -> LatePotentialsResult:
    fs, aligned, average, found = averaged.fs, averaged.aligned, averaged.average, averaged.found
    qrsd_ms, rms40_uv, las40_ms, noise_uv = (float(getattr(found, name)) for name in _INDICES)
    limits = config.own_limits
    abnormal = {
        "qrsd": qrsd_ms > limits.qrsd_ms,
        "rms40": rms40_uv < limits.rms40_uv,
        "las40": las40_ms > limits.las40_ms,
    }
    rules = {name: rule(*abnormal.values()) for name, rule in RULES.items()}
    # A beat after a rejected one is sound in itself.
    regular = aligned.mask | (aligned.reason == REASONS.index("after_rejected"))
    series = highres.beat_to_beat(aligned.signal, average.signal, fs, regular, config.max_beat_noise_uv)
    time_ms = (torch.arange(timing.window_length(fs), dtype=torch.float64) - timing.centre(fs)) * (1000 / fs)
    beat = {f"{name}_uv": 1000 * lead for name, lead in zip("xyz", average.signal[0], strict=True)}
    ratios = highres.area_ratios(average.signal, fs, found)
    turbulence = highres.spectral_turbulence(average.signal, fs, found)
    return LatePotentialsResult(
        qrsd_ms=qrsd_ms,
        rms40_uv=rms40_uv,
        las40_ms=las40_ms,
        noise_uv=noise_uv,
        beats_averaged=int(average.mask.sum()),
        positive=rules[config.rule],
        rule=config.rule,
        rules=rules,
        abnormal=abnormal,
        limits=asdict(limits),
        xyz=averaged.source,
        highpass_hz=config.highpass_hz,
        onset_ms=float(time_ms[int(found.onset)]),
        offset_ms=float(time_ms[int(found.offset)]),
        lead_qrsd_ms=by_lead(found.lead_qrsd_ms),
        lead_noise_uv=by_lead(found.lead_noise_uv),
        variance_noise_uv=float(average.noise_uv),
        mains_hz=None if aligned.mains_hz.isnan() else float(aligned.mains_hz),
        rejected={name: int((aligned.reason == index).sum()) for index, name in enumerate(REASONS) if index},
        area_ratios={window: {b: float(r.mean()) for b, r in bands.items()} for window, bands in ratios.items()},
        normality_percent=by_lead(highres.normality_factor(average.signal, fs), ("x", "y", "z", "sum")),
        turbulence_percent={name: float(values.mean()) for name, values in vars(turbulence).items()},
        beat_to_beat=_variation(series, time_ms, config),
        warnings=tuple(_warnings(averaged, noise_uv, limits.noise_uv)),
        tables={
            "averaged_beat.csv": to_numpy({"time_ms": time_ms, **beat, "magnitude_uv": 1000 * found.magnitude}),
            "late_potential_beats.csv": _beat_table(averaged, series),
            "late_potential_windows.csv": _window_table(averaged, config),
        },
        spectro_temporal_map=highres.spectro_temporal_map(found.magnitude[0], fs).cpu().numpy(),
    )


def _variation(series: highres.BeatToBeat, time_ms: Tensor, config: LatePotentialsConfig) -> BeatToBeatResult | Skipped:
    if not series.has_template:
        return Skipped("the average shows no late potential, so there is no template")
    if (count := int(series.mask.sum())) < config.min_beats:
        return Skipped(f"only {count} beats have less noise than {config.max_beat_noise_uv:g} µV")
    deviation, (low, moderate) = float(series.correlation_sd), config.variability
    return BeatToBeatResult(
        beats=count,
        start_ms=float(time_ms[int(series.start)]),
        stop_ms=float(time_ms[int(series.stop)]),
        mean_correlation=float(series.compensated[series.mask].mean()),
        correlation_sd=deviation,
        variability="low" if deviation < low else "moderate" if deviation <= moderate else "high",
        noise_slope_per_uv=float(series.noise_slope),
        noise_r=float(series.noise_r),
        amplitude_uv=float(series.amplitude_uv[series.mask].mean()),
        amplitude_sd_uv=float(series.amplitude_sd_uv),
    )


def _beat_table(averaged: SignalAverage, series: highres.BeatToBeat) -> dict[str, Any]:
    aligned, average = averaged.aligned, averaged.average
    columns = {
        "time_s": aligned.time_s + averaged.start_s,
        "template_correlation": aligned.correlation,
        "averaged": average.mask.int(),
        "average_noise_uv": average.noise_curve_uv.where(average.mask, torch.nan),
    }
    columns |= {name: getattr(series, name).where(series.mask | (name == "noise_uv"), torch.nan) for name in _SERIES}
    return to_numpy(columns) | {"status": np.array(REASONS)[aligned.reason[0].cpu().numpy()]}


def _window_table(averaged: SignalAverage, config: LatePotentialsConfig) -> dict[str, Any]:
    starts_s, fs = averaged.window_start_s, averaged.fs
    columns = {"start_s": starts_s, "end_s": starts_s + config.window_s, "beats": averaged.window_beats}
    # The whole average stands in where there is no window, to give the columns.
    beats = averaged.windows if len(starts_s) else averaged.average.signal
    found = highres.late_potentials(beats, fs, config.highpass_hz)
    indices = {name: getattr(found, name) for name in _INDICES}
    indices["area_ratio"] = highres.area_ratios(beats, fs, found)["pierce"]["60-120/0-120"].mean(-1)
    indices["normality_percent"] = highres.normality_factor(beats, fs)[:, -1]
    indices["entropy_percent"] = highres.spectral_turbulence(beats, fs, found).entropy.mean(-1)
    measured = found.qrsd_ms.isfinite()
    return to_numpy(columns | {name: v.where(measured, torch.nan)[: len(starts_s)] for name, v in indices.items()})


def _warnings(averaged: SignalAverage, noise_uv: float, standard_uv: float) -> Iterator[str]:
    if averaged.fs < 1000:
        yield f"Late potentials were measured at {averaged.fs:g} Hz; the standard asks for 1000 Hz or more."
    if averaged.source != "measured":
        yield f"X, Y and Z were derived from the 12 leads ({averaged.source}); the limits are for measured leads."
    if noise_uv > standard_uv:
        yield f"The average has {noise_uv:.2f} µV of noise; the late-potential limits need {standard_uv:g} or less."
    first, last = slow_bounds(averaged.average.signal, averaged.fs)
    if (last - first) * 1000 / averaged.fs >= _WIDE_MS:
        yield "The QRS is wide, as in bundle branch block, where the late-potential limits do not hold."
