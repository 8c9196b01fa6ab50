"""Statements for whole records, from the shipped 12-lead model or a user's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from cardiograd.analysis.pieces import on_device
from cardiograd.analysis.results import BeatsResult, Floats, Skipped, Tables
from cardiograd.ecg.records.classify import window_outputs, windows_at_once
from cardiograd.ecg.records.leads import missing_leads
from cardiograd.ecg.records.windows import why_unfit, window_starts
from cardiograd.io.leads import normalise_lead
from cardiograd.io.statements import contradict
from cardiograd.models.storage import shipped_model
from cardiograd.models.targets import Target, exclusive_groups, predictions, targets_of
from cardiograd.record import TWELVE_LEADS, AnyRecord

_LIKELY = 0.7
# What the shipped model has met: the range of the tallest lead, and the fastest rate.
_RANGE_MV, _FASTEST_BPM = (0.15, 30.0), 210.0
_TACHYCARDIA_BPM = 100.0


@dataclass(frozen=True)
class Statement:
    """A class whose probability reaches its threshold.

    Attributes:
        trusted: False for a class with too few examples to know how well it is found.
        likely: It is trusted, has 70% or more, and no statement that is more probable than not contradicts it; and
            the record is within the model's experience.
    """

    code: str
    words: str
    probability: float
    trusted: bool
    likely: bool


@dataclass(frozen=True)
class RecordClassesResult:
    """Model-labelled. A record that is longer than the model's window gets the mean over its windows.

    Attributes:
        start_s: Of the first window that holds a signal; `windows` counts those.
        numbers: What a regression model predicts.
        statements: From the most probable down. `called` has their codes.
        in_part: For a class that only some windows reach with a likely probability, their share.
        outside: Why the record is unlike those that the model learned from; None if nothing says so.
    """

    start_s: float
    probabilities: dict[str, float]
    numbers: dict[str, float] = field(default_factory=dict)
    statements: tuple[Statement, ...] = ()
    called: str = ""
    windows: int = 1
    in_part: tuple[tuple[str, float], ...] = ()
    outside: str | None = None
    targets: Sequence[Target] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    tables: Tables = field(default_factory=dict, repr=False)


def classify_records(
    records: Sequence[AnyRecord], beats: Sequence[BeatsResult], own: Any, device: torch.device
) -> list[RecordClassesResult | Skipped]:
    """For records of one shape. `own` is a user's model, or None."""
    first, leads = records[0], [normalise_lead(name) for name in records[0].leads]
    # Most records that the shipped model cannot take are told apart without loading it.
    if own is None and len(missing_leads(leads, TWELVE_LEADS)) > len(TWELVE_LEADS) / 4:
        return [Skipped("needs the 8 or 12 standard leads, or a record_classes.checkpoint")] * len(records)
    model: Any = shipped_model("records", device) if own is None else own
    if reason := why_unfit(model, leads, first.duration_s):
        return [Skipped(reason)] * len(records)
    targets, size = targets_of(model), min(round(model.window_s * first.fs), first.length)
    starts, step = window_starts(first.length, size), max(windows_at_once(device) // len(records), 1)
    parts = []
    for some in (starts[at : at + step] for at in range(0, len(starts), step)):
        x = on_device([record.piece(start, start + size) for record in records for start in some], device)
        outputs, usable = window_outputs(x, first.fs, leads, model)
        known = x.nan_to_num(0, 0, 0)
        ranges = (known.amax(-1) - known.amin(-1)).amax(-1, keepdim=True)
        parts.append(
            torch.cat([predictions(outputs[:, 0], targets), usable, ranges], -1).unflatten(0, (len(records), -1))
        )
    rows, starts_s = torch.cat(parts, 1).cpu().double().numpy(), np.array(starts) / first.fs
    notes = [
        f"The statements were made without {', '.join(lost)}." for lost in [missing_leads(leads, model.leads)] if lost
    ]
    if first.duration_s < model.window_s / 2:
        notes.append(f"The statements rest on {first.duration_s:.1f} s, too little to judge the rhythm.")
    results: list[RecordClassesResult | Skipped] = []
    for record, found, row in zip(records, beats, rows, strict=True):
        usable = (row[:, -2] > 0) & np.isfinite(row).all(-1)
        if reason := _why_not(record, found, row[usable, -1], shipped=own is None):
            results.append(Skipped(reason))
        else:
            outside = _outside_experience(found) if own is None else None
            results.append(_result(row[usable, :-2], starts_s[usable], targets, outside, notes))
    return results


def _why_not(record: AnyRecord, beats: BeatsResult, ranges_mv: Floats, shipped: bool) -> str | None:
    if not record.calibrated:
        return "needs amplitudes in known units; set input.units"
    if not len(ranges_mv):
        return "too much of the signal is missing or flat"
    if shipped and (beats.count < 2 or beats.unreadable_s > record.duration_s / 2):
        return "needs a readable ECG with beats"
    if shipped and not _RANGE_MV[0] < np.median(ranges_mv) < _RANGE_MV[1]:
        return f"the tallest lead spans {np.median(ranges_mv):.3g} mV, which is unlike an ECG; check input.units"
    return None


def _outside_experience(beats: BeatsResult) -> str | None:
    rate_bpm = beats.mean_hr_bpm or 0
    if rate_bpm > _FASTEST_BPM:
        return f"the model has met no rate of {rate_bpm:.0f} a minute"
    if rate_bpm > _TACHYCARDIA_BPM and beats.counts["V"] > 0.6 * beats.count:
        return "most beats are fast and look ventricular, and the model has never met ventricular tachycardia"
    return None


def _result(
    values: NDArray[np.float64], starts_s: Floats, targets: Sequence[Target], outside: str | None, notes: Sequence[str]
) -> RecordClassesResult:
    """`values` are (window, target)."""
    mean = values.mean(0).tolist()
    winners = [max(members, key=mean.__getitem__) for members in exclusive_groups(targets).values()]
    called = [i for i, t in enumerate(targets) if i in winners or (t.kind == "binary" and mean[i] >= t.threshold)]
    statements = _statements([(targets[index], mean[index]) for index in called], outside)
    shares = (values >= [max(target.threshold, _LIKELY) for target in targets]).mean(0).tolist()
    in_part = [
        (t.name, shares[i]) for i, t in enumerate(targets) if t.kind != "number" and shares[i] and i not in called
    ]
    table: dict[str, Any] = {"start_s": starts_s} | {t.name: own for t, own in zip(targets, values.T, strict=True)}
    return RecordClassesResult(
        start_s=float(starts_s[0]),
        probabilities={t.name: value for t, value in zip(targets, mean, strict=True) if t.kind != "number"},
        numbers={t.name: value for t, value in zip(targets, mean, strict=True) if t.kind == "number"},
        statements=statements,
        called=" ".join(statement.code for statement in statements),
        windows=len(values),
        in_part=tuple(sorted(in_part, key=lambda pair: -pair[1])),
        outside=outside,
        targets=targets,
        warnings=(*notes, *([f"The statements are not to be relied on: {outside}."] if outside else [])),
        tables={"record_class_windows.csv": table} if len(values) > 1 else {},
    )


def _statements(called: Sequence[tuple[Target, float]], outside: str | None) -> tuple[Statement, ...]:
    probable = [target.name for target, chance in called if chance >= 0.5]
    statements = []
    for target, chance in sorted(called, key=lambda pair: -pair[1]):
        doubted = outside or any(contradict(target.name, other) for other in probable)
        likely = target.trusted and chance >= _LIKELY and not doubted
        statements.append(Statement(target.name, target.words or target.name, chance, target.trusted, likely))
    return tuple(statements)
