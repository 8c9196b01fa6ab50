"""All analyses, for a batch of records."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import torch

from cardiograd.analysis.aiqp import measure_aiqp
from cardiograd.analysis.amplitude import amplitude_warnings
from cardiograd.analysis.beats import LIST_FS, BeatFinder, listed_beats
from cardiograd.analysis.composition import compose
from cardiograd.analysis.config import ANALYSES, AnalysisConfig
from cardiograd.analysis.hrv import measure_hrv
from cardiograd.analysis.hypotension import assess_hypotension
from cardiograd.analysis.late_potentials import measure_late_potentials
from cardiograd.analysis.models import own_network
from cardiograd.analysis.record_classes import classify_records
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import BeatsResult, HrvResult, Skipped
from cardiograd.analysis.signal_average import average_record
from cardiograd.analysis.waves import WaveModels, measure_waves
from cardiograd.analysis.wide_complex import judge_wide_complexes
from cardiograd.io.reader import Opened
from cardiograd.record import AnyRecord, Record

_MANY_REMOVED = 0.2
_LEAST_WAVES_HZ = 100.0
_NOT_ASKED = Skipped("not among the analyses asked for")


def analyze(record: Record, overrides: Sequence[str] = ()) -> Analysis:
    """Run the analyses of `cardiograd analyze` on a record, with the same `key=value` overrides.

    >>> from cardiograd import simulate
    >>> record = simulate.ecg(duration_s=60, fs=250, rhythm=simulate.Rhythm(heart_rate_bpm=80)).record()
    >>> result = analyze(record, ["detector=pan_tompkins"])
    >>> round(result.beats.mean_hr_bpm), result.hrv.lf_ms2, result.hrv.absent["lf_ms2"]
    (80, None, 'needs 110 s of NN intervals')
    """
    if not isinstance(record, Record):
        raise TypeError(f"Expected a Record, got {type(record).__name__}. Use read(path) or Record(signal, fs).")
    config = _config((overrides,) if isinstance(overrides, str) else tuple(overrides))
    config.input.require_no_file_options()
    return Analyzer(config)([Opened(record.name, record)])[0]


@lru_cache(maxsize=8)
def _config(overrides: tuple[str, ...]) -> AnalysisConfig:
    return compose("analyze", overrides, AnalysisConfig)


def batch_key(opened: Opened) -> Hashable:
    """Those with equal keys can be one batch."""
    record = opened.record
    return None if record is None else (record.fs, record.length, record.leads)


class Analyzer:
    """Holds the models between batches."""

    def __init__(self, config: AnalysisConfig) -> None:
        self.config, self.options = config, asdict(config)
        self.find_beats = BeatFinder(config, strips=config.report)
        self.device = device = self.find_beats.device
        delineator = own_network(config.delineator.checkpoint, "delineation", device) or config.delineator.method
        shapes = own_network(config.wide_complex.shapes_checkpoint, "shapes", device)
        self.wave_models = WaveModels(delineator, shapes, config.wide_complex.min_qrs_ms, device)
        self.notches = own_network(config.aiqp.checkpoint, "notches", device)
        self.forecaster = own_network(config.hypotension.checkpoint, "forecast", device)
        self.labeller = own_network(config.record_classes.checkpoint, "records", device)

    @torch.no_grad()
    def __call__(self, batch: Sequence[Opened]) -> list[Analysis]:
        config, records = self.config, [opened.record for opened in batch if opened.record is not None]
        if not records:
            no_signal = dict.fromkeys(ANALYSES[2:], Skipped("the file lists beats, and holds no signal"))
            return [self._result(own.name, None, listed_beats(own.beats), no_signal) for own in batch if own.beats]
        waves: list[Any] = [_NOT_ASKED] * len(records)
        classes: list[Any] = [_NOT_ASKED] * len(records)
        with torch.autocast(
            self.device.type, torch.float16, enabled=config.half_precision and self.device.type == "cuda"
        ):
            beats = self.find_beats.batch(records, [opened.beats for opened in batch])
            if config.wants("waves") or config.wants("wide_complex"):
                waves = [Skipped(f"needs {_LEAST_WAVES_HZ:g} Hz or more")] * len(records)
                if records[0].fs >= _LEAST_WAVES_HZ:
                    waves = measure_waves(records, beats, self.wave_models, config.report)
        if config.wants("record_classes"):
            classes = classify_records(records, beats, self.labeller, self.device)
        return [
            self._result(opened.name, record, own, self._others(record, own, own_waves) | {"record_classes": labels})
            for opened, record, own, own_waves, labels in zip(batch, records, beats, waves, classes, strict=True)
        ]

    def _others(self, record: AnyRecord, beats: BeatsResult, waves: Any) -> dict[str, Any]:
        """The analyses that batch over one record's beats, windows or leads."""
        config, found = self.config, dict.fromkeys(ANALYSES[2:], _NOT_ASKED) | {"waves": waves}
        if config.wants("wide_complex"):
            judged = record.fs >= _LEAST_WAVES_HZ
            found["wide_complex"] = (
                judge_wide_complexes(record, beats, waves, config.wide_complex, self.wave_models) if judged else waves
            )
        if config.wants("late_potentials") or config.wants("aiqp"):
            averaged = average_record(record, beats, config.late_potentials, self.device)
            if config.wants("late_potentials"):
                found["late_potentials"] = (
                    averaged
                    if isinstance(averaged, Skipped)
                    else measure_late_potentials(averaged, config.late_potentials)
                )
            if config.wants("aiqp"):
                found["aiqp"] = (
                    averaged if isinstance(averaged, Skipped) else measure_aiqp(averaged, config.aiqp, self.notches)
                )
        if config.analyses is None and record.pressure_fs is None:
            found["hypotension"] = Skipped(
                "the record holds no arterial pressure; analyses=[hypotension] runs it anyway"
            )
        elif config.wants("hypotension"):
            found["hypotension"] = assess_hypotension(record, beats, config.hypotension, self.forecaster, self.device)
        return found

    def _result(self, name: str, record: AnyRecord | None, beats: BeatsResult, others: dict[str, Any]) -> Analysis:
        duration_s = record.duration_s if record else float(beats.time_s[-1])
        hrv = measure_hrv(beats, duration_s, self.config.hrv, self.device) if self.config.wants("hrv") else _NOT_ASKED
        own = [warning for result in others.values() for warning in getattr(result, "warnings", ())]
        return Analysis(
            name=name,
            fs=record.fs if record else LIST_FS,
            duration_s=duration_s,
            leads=record.leads if record else (),
            calibrated=bool(record and record.calibrated),
            comments=record.comments if record else (),
            warnings=(
                *(record.warnings if record else ()),
                *amplitude_warnings(record, beats),
                *_warnings(beats, hrv),
                *own,
            ),
            config=self.options,
            beats=beats,
            hrv=hrv,
            **others,
        )


def _warnings(beats: BeatsResult, hrv: HrvResult | Skipped) -> Iterator[str]:
    if beats.count == 0:
        yield f"No beats were found in lead {beats.lead}."
    if beats.unreadable_s:
        yield f"{beats.unreadable_s:,.2f} s of lead {beats.lead} are missing, flat or unreadable."
    if isinstance(hrv, HrvResult) and (share := 1 - hrv.is_nn.mean()) > _MANY_REMOVED:
        yield f"{share:.0%} of the RR intervals were removed, so HRV describes only part of this rhythm."
