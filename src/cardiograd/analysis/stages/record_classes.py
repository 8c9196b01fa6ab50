"""Statements for whole records, from the shipped model or a user's."""

import logging
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.engine.devices import is_out_of_memory
from cardiograd.analysis.engine.rescaled import RESCALED
from cardiograd.analysis.engine.settings import CheckpointConfig
from cardiograd.analysis.engine.stage import Floats, Setup, Skipped, Stage, Tables
from cardiograd.analysis.stages.beats.result import BeatsResult
from cardiograd.analysis.stages.beats.stage import beats_of
from cardiograd.analysis.stages.limb_leads import Doubt, doubts_of, kept_mask
from cardiograd.ecg.observe.source import Span, to_device
from cardiograd.ecg.records.attention import ATTENTION_FS, attention_maps
from cardiograd.ecg.records.classify import window_outputs, windows_at_once
from cardiograd.ecg.records.lead_sets import LEAD_SETS, targets_in
from cardiograd.ecg.records.leads import missing_leads
from cardiograd.ecg.records.windows import leads_for, why_unfit, window_starts
from cardiograd.ecg.waves.axes import LIMB_LEADS
from cardiograd.episodes import LONGEST_STRIP_S
from cardiograd.io.comments import stated_number
from cardiograd.io.databases.statements import SINUS_STATEMENTS, contradict
from cardiograd.leads import normalise_lead
from cardiograd.models.records.readout import covariates_of, read_out, readout_of
from cardiograd.models.records.targets import Target, exclusive_groups, predictions, with_traits
from cardiograd.models.storage.files import shipped_model
from cardiograd.record import TWELVE_LEADS, AnyRecord

_LIKELY, _SHIPPED_WINDOW_S = 0.7, 10.0
# What the shipped model has met: the range of the tallest lead, and the fastest rate.
RANGE_MV, _FASTEST_BPM = (0.15, 30.0), 210.0
_TACHYCARDIA_BPM = 100.0
# Each costs a backward pass.
_MOST_MAPS = 3
UNCALIBRATED = "needs amplitudes in known units; set input.units"
_WINDOWS_TABLE = "record_class_windows.csv"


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
        lead_set: Which of `LEAD_SETS` the thresholds and the trust are those of.
        numbers: What a regression model predicts.
        traits: The shipped model's estimates of the person: `age` in years, and the probability of `female` and `male`.
        statements: From the most probable down. `called` has their codes, and `likely` those of the likely ones.
        in_part: For a class that only some windows reach with a likely probability, their share.
        outside: Why the record is unlike those that the model learned from; None if nothing says so.
        attention: Where the model looked, by the code of the first few statements but sinus rhythm, likely ones first:
            (lead, time) from 0 to 1, over the record's ECG leads. Only a run that writes reports fills it.
        attention_fs: Its rate. Value `i` stands for the `1 / attention_fs` seconds from `i / attention_fs`.
        attention_start_s: Of the one window that it covers, counted as `start_s` is.
        embedding: What the model's last layer sees. Only `predict` fills it.
    """

    start_s: float
    probabilities: dict[str, float]
    numbers: dict[str, float] = field(default_factory=dict)
    statements: tuple[Statement, ...] = ()
    called: str = ""
    windows: int = 1
    in_part: tuple[tuple[str, float], ...] = ()
    outside: str | None = None
    likely: str = ""
    lead_set: str = "twelve"
    traits: dict[str, float] = field(default_factory=dict)
    targets: Sequence[Target] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    tables: Tables = field(default_factory=dict, repr=False)
    attention: dict[str, Floats] = field(default_factory=dict, repr=False)
    attention_fs: float = field(default=ATTENTION_FS, repr=False)
    attention_start_s: float = field(default=0.0, repr=False)
    embedding: Sequence[float] = field(default=(), repr=False)


class RecordClassesStage(Stage[RecordClassesResult]):
    name, needs, schema = "record_classes", ("limb_leads", "beats"), CheckpointConfig
    humans_only = True

    def __init__(self, config: CheckpointConfig, setup: Setup) -> None:
        super().__init__(config, setup)
        self.own, self.embeds = with_traits(setup.own_network(config.checkpoint, "records")), False
        self.reads_all = self.name in setup.named

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        """Records that fill the model's window give windows of one size."""
        size = round(getattr(self.own, "window_s", _SHIPPED_WINDOW_S) * batch.fs)
        return [(min(length, size), length > LONGEST_STRIP_S * batch.fs) for length in batch.lengths]

    def run(self, batch: Batch) -> list[RecordClassesResult | Skipped]:
        model, leads, duration_s = self._model(batch), [normalise_lead(n) for n in batch.leads], batch.durations_s[0]
        if model is None:
            return [Skipped("a long record of few leads gets them only if record_classes is among the analyses")] * len(
                batch
            )
        if reason := why_unfit(model, leads, duration_s):
            return [Skipped(reason)] * len(batch)
        size = min(round(model.window_s * batch.fs), batch.lengths[0])
        starts = [window_starts(length, size) for length in batch.lengths]
        spans = [Span(row, start, start + size) for row, own in enumerate(starts) for start in own]
        values = np.split(
            self._windows(batch, spans, leads, model), np.cumsum([len(own) for own in starts[:-1]], dtype=int)
        )
        results: list[RecordClassesResult | Skipped] = []
        reads_limbs = any(normalise_lead(name) in LIMB_LEADS for name in model.leads)
        each = zip(batch.records, beats_of(batch), doubts_of(batch), values, starts, strict=True)
        for record, found, doubt, rows, own in each:
            (has_signal, ranges_mv, lead_sets), rows = rows[:, -3:].T, rows[:, :-3]
            if reason := _why_not(record, found, ranges_mv[usable := has_signal > 0], shipped=self.own is None):
                results.append(Skipped(reason))
                continue
            outside = _outside_experience(found) if self.own is None else None
            outside = outside or (doubt.unreliable if reads_limbs else None)
            lead_set = commonest(lead_sets[usable])
            covariates = np.array([stated_number(record.comments, name) for name in covariates_of(model)])
            notes = notes_on(model, leads, duration_s, lead_set, covariates)
            calibrated = _calibrated(model, rows[usable], covariates)
            result = _result(*calibrated, np.array(own)[usable] / batch.fs, targets_in(model, lead_set), outside, notes)
            results.append(_with_traits(replace(result, lead_set=list(LEAD_SETS)[lead_set]), model))
        return self._with_attention(results, batch, size, leads, model) if self.setup.report else results

    def _model(self, batch: Batch) -> Any:
        """None for a Holter, where the shipped model would take longer than all else, and add little."""
        missing = missing_leads([normalise_lead(name) for name in batch.leads], TWELVE_LEADS)
        is_holter = len(missing) > len(TWELVE_LEADS) / 4 and batch.durations_s[0] > LONGEST_STRIP_S
        return self.own or (
            None if is_holter and not self.reads_all else with_traits(shipped_model("records", batch.device))
        )

    def _windows(self, batch: Batch, spans: Sequence[Span], leads: Sequence[str], model: Any) -> Floats:
        """(window, value): the parts of `window_values` side by side."""
        parts = (window_values(x, batch.fs, leads, model, self.embeds) for _, x in _signals(batch, spans))
        return torch.cat([torch.column_stack(own) for own in parts]).numpy(force=True).astype(float)

    def _with_attention(
        self, results: list[RecordClassesResult | Skipped], batch: Batch, size: int, leads: Sequence[str], model: Any
    ) -> list[RecordClassesResult | Skipped]:
        found = {row: own for row, own in enumerate(results) if not isinstance(own, Skipped) and _first_codes(own)}
        codes = {row: _first_codes(own) for row, own in found.items()}
        starts = {row: round(_typical_start_s(own, codes[row]) * batch.fs) for row, own in found.items()}
        for spans, x in _signals(batch, [Span(row, start, start + size) for row, start in starts.items()]):
            most = max(len(codes[span.row]) for span in spans)
            names = [(codes[span.row] * most)[:most] for span in spans]
            try:
                maps = attention_maps(x, batch.fs, leads, names, model).float().numpy(force=True)
            except RuntimeError as error:
                if is_out_of_memory(error):
                    raise
                # A user's model need not have a gradient, and its statements stand without one.
                logging.getLogger(__name__).debug("No attention", exc_info=error)
                break
            for (row, start, *_), own in zip(spans, maps, strict=True):
                attention = {code: each.copy() for code, each in zip(codes[row], own, strict=False) if each.any()}
                results[row] = replace(found[row], attention=attention, attention_start_s=start / batch.fs)
        return results


def window_values(x: Tensor, fs: float, leads: Sequence[str], model: Any, embeds: bool) -> tuple[Tensor, ...]:
    """Of each window: its outputs and any features; whether those count; the tallest lead's range; the set of leads."""
    (outputs, usable, lead_sets), known = window_outputs(x, fs, leads, model, embeds), x.nan_to_num(0, 0, 0)
    ranges_mv = (known.amax(-1) - known.amin(-1)).amax(-1)
    return outputs[:, 0], usable[:, 0] & outputs[:, 0].isfinite().all(-1), ranges_mv, lead_sets[:, 0]


def commonest(lead_sets: Floats) -> int:
    return int(np.bincount(lead_sets.astype(int)).argmax())


def notes_on(
    model: Any, leads: Sequence[str], duration_s: float, lead_set: int = 0, covariates: Sequence[float] | Floats = ()
) -> list[str]:
    unknown = [name for name, value in zip(covariates_of(model), covariates, strict=True) if np.isnan(value)]
    lost = missing_leads(leads_for(model, leads), model.leads)
    if lead_set and len(lost) > len(model.leads) / 2:
        # The report of a strip says so beside the statements, and it is no cause for alarm.
        lost = []
    notes = [f"The statements were made without {', '.join(own)}." for own in (lost, unknown) if own]
    if duration_s < model.window_s / 2:
        notes.append(f"The statements rest on {duration_s:.1f} s, too little to judge the rhythm.")
    return notes


def _signals(batch: Batch, spans: Sequence[Span]) -> Iterator[tuple[Sequence[Span], Tensor]]:
    """As many at a time as the model is given."""
    step = windows_at_once(batch.device)
    # A limb lead of zeros is worked out from the others. Where those are in doubt too, all stay as recorded.
    kept = kept_mask(batch, [Doubt() if own.unreliable else own for own in doubts_of(batch)])
    for some in (spans[first : first + step] for first in range(0, len(spans), step)):
        x = batch.signals(some).x
        if not (own := kept[[span.row for span in some], :, None]).all():
            x = x.where(to_device(own, batch.device), 0)
        yield some, x


def _first_codes(result: RecordClassesResult) -> list[str]:
    """Sinus rhythm is in no one place, and gets no map."""
    ordered = sorted(result.statements, key=lambda own: not own.likely)
    return [own.code for own in ordered if own.code not in SINUS_STATEMENTS][:_MOST_MAPS]


def _typical_start_s(result: RecordClassesResult, codes: Sequence[str]) -> float:
    """Of the window that falls least short of the record's probabilities, and of those is nearest to them."""
    if (table := result.tables.get(_WINDOWS_TABLE)) is None:
        return result.start_s
    excess = np.stack([table[code] - result.probabilities[code] for code in codes])
    return float(table["start_s"][np.maximum(-excess, 0.1 * excess).sum(0).argmin()])


def _why_not(record: AnyRecord, beats: BeatsResult, ranges_mv: Floats, shipped: bool) -> str | None:
    was_rescaled = RESCALED in record.warnings
    # A model of the user's may have learned from such signals.
    if not record.calibrated and (shipped or not was_rescaled):
        return "needs true amplitudes, and the signal was rescaled" if was_rescaled else UNCALIBRATED
    if not len(ranges_mv):
        return "too much of the signal is missing or flat"
    if shipped and (beats.count < 2 or beats.unreadable_s > record.duration_s / 2):
        return "needs a readable ECG with beats"
    if shipped and not RANGE_MV[0] < np.median(ranges_mv) < RANGE_MV[1]:
        return f"the tallest lead spans {np.median(ranges_mv):.3g} mV, which is unlike an ECG; check input.units"
    return None


def _outside_experience(beats: BeatsResult) -> str | None:
    rate_bpm = beats.mean_hr_bpm or 0
    if rate_bpm > _FASTEST_BPM:
        return f"the model has met no rate of {rate_bpm:.0f} a minute"
    if rate_bpm > _TACHYCARDIA_BPM and beats.counts["V"] > 0.6 * beats.count:
        return "most beats are fast and look ventricular, and the model has never met ventricular tachycardia"
    return beats.doubt


def _calibrated(model: Any, rows: Floats, covariates: Floats) -> tuple[Floats, Floats, Floats]:
    """From a record's windows: the predictions of each, those of the record, and its features."""
    (outputs, features), targets = np.hsplit(rows, [len(model.classes)]), targets_in(model, 0)
    each = pooled = torch.from_numpy(outputs)
    if readout := readout_of(model):
        each, known = (torch.from_numpy(own).to(readout.mean.device) for own in (outputs, covariates))
        usable = torch.ones_like(each[:, :1], dtype=torch.bool)
        each, pooled = (
            read_out(model, each[:, None], usable, known)[0][:, 0],
            read_out(model, each, usable[:, 0], known)[0],
        )
    values = predictions(each.cpu(), targets).numpy()
    return values, (predictions(pooled.cpu(), targets).numpy() if readout else values).mean(0), features.mean(0)


def _result(
    values: Floats,
    pooled: Floats,
    features: Floats,
    starts_s: Floats,
    targets: Sequence[Target],
    outside: str | None,
    notes: Sequence[str],
) -> RecordClassesResult:
    mean = pooled.tolist()
    # The shipped model's age and sex are no statements, but a model of nothing else has no others.
    stated = [i for i, t in enumerate(targets) if t.is_class and not t.is_trait]
    stated = stated or [i for i, t in enumerate(targets) if t.is_class]
    winners = [max(members, key=mean.__getitem__) for members in exclusive_groups(targets).values()]
    called = [i for i in stated if i in winners or (targets[i].kind == "binary" and mean[i] >= targets[i].threshold)]
    statements = _statements([(targets[index], mean[index]) for index in called], outside)
    shares = (values >= [max(target.threshold, _LIKELY) for target in targets]).mean(0).tolist()
    in_part = [(targets[i].name, shares[i]) for i in stated if shares[i] and i not in called]
    table: dict[str, Any] = {"start_s": starts_s} | {t.name: own for t, own in zip(targets, values.T, strict=True)}
    return RecordClassesResult(
        start_s=float(starts_s[0]),
        probabilities={t.name: value for t, value in zip(targets, mean, strict=True) if t.is_class},
        numbers={t.name: value for t, value in zip(targets, mean, strict=True) if not t.is_class},
        statements=statements,
        called=" ".join(statement.code for statement in statements),
        windows=len(values),
        in_part=tuple(sorted(in_part, key=lambda pair: -pair[1])),
        outside=outside,
        likely=" ".join(statement.code for statement in statements if statement.likely),
        targets=targets,
        warnings=(*notes, *([f"The statements are not to be relied on: {outside}."] if outside else [])),
        tables={_WINDOWS_TABLE: table} if len(values) > 1 else {},
        embedding=tuple(features.tolist()),
    )


def _with_traits(result: RecordClassesResult, model: Any) -> RecordClassesResult:
    """What the model keeps aside is apart from its classes here too."""
    names, named = getattr(model, "traits", ()), result.probabilities | result.numbers
    probabilities, numbers = (
        {k: v for k, v in own.items() if k not in names} for own in (result.probabilities, result.numbers)
    )
    return replace(result, probabilities=probabilities, numbers=numbers, traits={name: named[name] for name in names})


def _statements(called: Sequence[tuple[Target, float]], outside: str | None) -> tuple[Statement, ...]:
    probable = [target.name for target, chance in called if chance >= 0.5]
    statements = []
    for target, chance in sorted(called, key=lambda pair: -pair[1]):
        doubted = outside or any(contradict(target.name, other) for other in probable)
        likely = target.trusted and chance >= _LIKELY and not doubted
        statements.append(Statement(target.name, target.words or target.name, chance, target.trusted, likely))
    return tuple(statements)
