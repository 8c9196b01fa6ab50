"""Which channels of a record are an ECG."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from cardiograd.analysis.engine.batch import Batch, Span
from cardiograd.analysis.engine.devices import to_device
from cardiograd.analysis.engine.settings import InputConfig
from cardiograd.analysis.engine.stage import Floats, Setup, Stage
from cardiograd.ecg import channel_kinds
from cardiograd.ecg.beats.detect import MIN_RATE_HZ
from cardiograd.ecg.channels import repetition_rate_bpm
from cardiograd.errors import InputError
from cardiograd.io.leads import lead_position, normalise_lead
from cardiograd.record import TWELVE_LEADS, AnyRecord

_WINDOW_S, _SHORTEST_S = 8.0, 3.0
_WINDOWS, _MOST_WINDOWS, _ONE_MORE_EACH_S = 12, 96, 1800.0
# A lead may be off or noisy for most of a record, so its best windows speak for it.
_BEST_SHARE = 1 / 3
# The chance that is asked of so many windows. The best of many flatter a channel, and one alone may be fibrillation.
_LEAST_CHANCE = {1: 0.2, 4: 0.58, _WINDOWS: 0.8}
# A standard lead beside others that are ECG is far more often noisy than anything else.
_UNLIKELY = 0.005
# The judge knows a fast heart, but not where the limit lies; so the rate of any that may be one is measured.
_MAYBE_FAST, _FASTEST_BPM = 0.2, 320.0
_OVERRULE = "check_channels=false overrules this."


@dataclass
class ChannelsConfig:
    check_channels: bool
    input: InputConfig


@dataclass(frozen=True)
class ChannelsResult:
    """
    Attributes:
        kept_leads: The channels that later stages get; None for all.
        lead: Among those, the one that `input.lead` names.
        refusal: Why the record gets no beats, if it is to get none.
    """

    kept_leads: tuple[int, ...] | None = None
    lead: int | None = None
    refusal: str | None = None
    warnings: tuple[str, ...] = ()


class ChannelsStage(Stage[ChannelsResult]):
    name, schema, section = "channels", ChannelsConfig, ""
    needs_signal, always, reported = False, True, False
    config: ChannelsConfig

    def kinds(self, batch: Batch) -> Sequence[Hashable]:
        return [min(length, round(_WINDOW_S * batch.fs)) for length in batch.lengths]

    def run(self, batch: Batch) -> list[ChannelsResult]:
        if not batch.records:
            return [ChannelsResult()] * len(batch)
        _require_rate(batch.records[0], self.setup)
        choice = self.config.input.lead
        named = [None if choice is None else lead_position(r.name, r.leads, choice) for r in batch.records]
        if not self.config.check_channels or batch.durations_s[0] < _SHORTEST_S:
            return [ChannelsResult(lead=lead) for lead in named]
        standard = np.array([normalise_lead(name) in TWELVE_LEADS for name in batch.leads])
        rows = zip(self._judged(batch), named, strict=True)
        verdicts = [_verdict(*own, batch.leads, standard, lead, self.setup) for own, lead in rows]
        # Beats that came with the file stand.
        pairs = zip(verdicts, batch.listed_beats, strict=True)
        return [ChannelsResult(lead=own.lead) if own.refusal and given else own for own, given in pairs]

    def _judged(self, batch: Batch) -> list[tuple[Floats, Floats]]:
        """For each record, the chances (window, lead, kind), and the rates (window, lead) of those that may be fast."""
        size, starts = min(round(_WINDOW_S * batch.fs), batch.lengths[0]), []
        for length, duration_s in zip(batch.lengths, batch.durations_s, strict=True):
            count = min(round(length / size), _WINDOWS + int(duration_s / _ONE_MORE_EACH_S), _MOST_WINDOWS)
            starts.append(((np.arange(count) + 0.5) / count * (length - size)).astype(int).tolist())
        x = batch.signals([Span(row, at, at + size) for row, own in enumerate(starts) for at in own]).x
        with self.setup.networks():
            chances = channel_kinds(x, batch.fs).numpy(force=True)
        rates_bpm = np.full(chances.shape[:2], np.nan)
        if len(fast := np.flatnonzero(chances[..., 1] > _MAYBE_FAST)):
            own = x.flatten(0, 1)[to_device(fast, batch.device)]
            rates_bpm.flat[fast] = repetition_rate_bpm(own, batch.fs).numpy(force=True)
        ends = np.cumsum([len(own) for own in starts[:-1]], dtype=int)
        return list(zip(np.split(chances, ends), np.split(rates_bpm, ends), strict=True))


def channels_of(batch: Batch) -> list[ChannelsResult]:
    """This stage skips no record."""
    return cast(list[ChannelsResult], batch.results(ChannelsStage))


def _require_rate(record: AnyRecord, setup: Setup) -> None:
    if record.fs < MIN_RATE_HZ:
        whose = "an ECG" if setup.species == "human" else f"the ECG of a {setup.species}"
        raise InputError(
            f"{record.name}: {record.fs * setup.pace:g} Hz is too slow for {whose}. "
            f"Give {MIN_RATE_HZ * setup.pace:g} Hz or more."
        )


def _verdict(
    chances: Floats, rates_bpm: Floats, names: Sequence[str], standard: Floats, lead: int | None, setup: Setup
) -> ChannelsResult:
    judged, species = np.isfinite(chances[..., 0]).sum(0), setup.species
    best = np.arange(len(chances)).reshape(-1, 1, 1) < np.ceil(_BEST_SHARE * judged)[:, None]
    ranked = -np.sort(-np.nan_to_num(chances), 0)
    ecg, fast, _ = ((ranked * best).sum(0) / best.sum(0).clip(1)).T
    is_ecg = ecg + fast > np.interp(judged, list(_LEAST_CHANCE), list(_LEAST_CHANCE.values()))
    asked = np.flatnonzero(judged) if lead is None else np.flatnonzero(judged[lead : lead + 1]) + lead
    if len(asked) and not is_ecg[asked].any():
        hint = "For an animal, set input.species" if species == "human" else f"Check input.species={species}"
        who = f"{names[asked[0]]} does not look" if len(asked) == 1 else "None of the channels looks"
        why = f"{who} like an ECG, but like a pulse wave, another signal or noise, so there is no heart rate."
        why += " Fibrillation and asystole can look so too."
        return ChannelsResult(None, lead, "no ECG was found", (f"{why} Check the sampling rate. {hint}. {_OVERRULE}",))
    leads = asked[is_ecg[asked]]
    too_fast = rates_bpm[:, leads][rates_bpm[:, leads] > _FASTEST_BPM]
    if 2 * len(too_fast) > (chances[:, leads, 2] < 0.5).sum():
        why = f"The heart beats about {np.median(too_fast) * setup.pace:.0f} times a minute, too fast for a {species}."
        hint = "Set input.species to dog, rabbit, rat or mouse, or check the sampling rate."
        return ChannelsResult(None, lead, "the heart rate is out of range", (f"{why} {hint} {_OVERRULE}",))
    kept = is_ecg | (judged == 0) | (standard & (ecg + fast > _UNLIKELY))
    if kept.all():
        return ChannelsResult(lead=lead)
    lost = [name for name, own in zip(names, kept, strict=True) if not own]
    who = (
        f"{lost[0]} does not look like an ECG, and is"
        if len(lost) == 1
        else f"{', '.join(lost)} do not look like an ECG, and are"
    )
    left = tuple(np.flatnonzero(kept).tolist())
    return ChannelsResult(left, None if lead is None else left.index(lead), None, (f"{who} passed over. {_OVERRULE}",))
