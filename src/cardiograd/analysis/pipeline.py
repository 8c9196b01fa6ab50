"""All analyses of one record."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import lru_cache

from cardiograd.analysis.aiqp import AiqpResult, measure_aiqp
from cardiograd.analysis.beats import BeatFinder
from cardiograd.analysis.composition import compose
from cardiograd.analysis.config import AnalysisConfig
from cardiograd.analysis.hrv import measure_hrv
from cardiograd.analysis.late_potentials import LatePotentialsResult, measure_late_potentials
from cardiograd.analysis.models import own_network
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.results import BeatsResult, HrvResult, Skipped
from cardiograd.analysis.signal_average import average_record
from cardiograd.record import Record

_MANY_REMOVED = 0.2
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
    return Analyzer(_config((overrides,) if isinstance(overrides, str) else tuple(overrides)))(record)


@lru_cache(maxsize=8)
def _config(overrides: tuple[str, ...]) -> AnalysisConfig:
    return compose("analyze", overrides, AnalysisConfig)


class Analyzer:
    """Holds the models between records."""

    def __init__(self, config: AnalysisConfig) -> None:
        self.config = config
        self.find_beats = BeatFinder(config)
        self.notches = own_network(config.aiqp.checkpoint, "notches", self.find_beats.device)

    def __call__(self, record: Record) -> Analysis:
        beats = self.find_beats(record)
        config, device = self.config, self.find_beats.device
        hrv: HrvResult | Skipped = _NOT_ASKED
        if config.wants("hrv"):
            hrv = measure_hrv(beats, record.duration_s, config.hrv, device)
        late: LatePotentialsResult | Skipped = _NOT_ASKED
        aiqp: AiqpResult | Skipped = _NOT_ASKED
        if config.wants("late_potentials") or config.wants("aiqp"):
            averaged = average_record(record, beats, config.late_potentials, device)
            if config.wants("late_potentials"):
                late = (
                    averaged
                    if isinstance(averaged, Skipped)
                    else measure_late_potentials(averaged, config.late_potentials)
                )
            if config.wants("aiqp"):
                aiqp = averaged if isinstance(averaged, Skipped) else measure_aiqp(averaged, config.aiqp, self.notches)
        return Analysis(
            name=record.name,
            fs=record.fs,
            duration_s=record.duration_s,
            leads=record.leads,
            calibrated=record.calibrated,
            comments=record.comments,
            warnings=(*record.warnings, *_warnings(beats, hrv), *getattr(late, "warnings", ())),
            config=asdict(self.config),
            beats=beats,
            hrv=hrv,
            late_potentials=late,
            aiqp=aiqp,
        )


def _warnings(beats: BeatsResult, hrv: HrvResult | Skipped) -> Iterator[str]:
    if beats.count == 0:
        yield f"No beats were found in lead {beats.lead}."
    if beats.unreadable_s:
        yield f"{beats.unreadable_s:,.2f} s of lead {beats.lead} are missing, flat or unreadable."
    if isinstance(hrv, HrvResult) and (share := 1 - hrv.is_nn.mean()) > _MANY_REMOVED:
        yield f"{share:.0%} of the RR intervals were removed, so HRV describes only part of this rhythm."
