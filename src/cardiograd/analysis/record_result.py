"""What `analyze` returns."""

from dataclasses import dataclass
from typing import Any

from cardiograd.analysis.aiqp import AiqpResult
from cardiograd.analysis.hypotension import HypotensionResult
from cardiograd.analysis.late_potentials import LatePotentialsResult
from cardiograd.analysis.record_classes import RecordClassesResult
from cardiograd.analysis.results import BeatsResult, HrvResult, Skipped
from cardiograd.analysis.waves import WavesResult
from cardiograd.analysis.wide_complex import WideComplexResult


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything found in one record. `config` holds the options that it was found with."""

    name: str
    fs: float
    duration_s: float
    leads: tuple[str, ...]
    calibrated: bool
    comments: tuple[str, ...]
    warnings: tuple[str, ...]
    config: dict[str, Any]
    beats: BeatsResult
    hrv: HrvResult | Skipped
    late_potentials: LatePotentialsResult | Skipped
    aiqp: AiqpResult | Skipped
    waves: WavesResult | Skipped
    wide_complex: WideComplexResult | Skipped
    hypotension: HypotensionResult | Skipped
    record_classes: RecordClassesResult | Skipped
