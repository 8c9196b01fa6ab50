"""The schemas of `conf/analysis/late_potentials.yaml` and `aiqp.yaml`. The values live there."""

from collections.abc import Callable
from dataclasses import dataclass

from cardiograd.ecg.highres.averaging import METHODS
from cardiograd.ecg.highres.frank import MATRICES
from cardiograd.ecg.highres.intra_qrs import MODELS
from cardiograd.errors import ConfigError, require_choice

# From whether QRSD, RMS40 and LAS40 are abnormal.
RULES: dict[str, Callable[[bool, bool, bool], bool]] = {
    "any": lambda qrsd, rms, las: qrsd or rms or las,
    "two_of_three": lambda qrsd, rms, las: qrsd + rms + las >= 2,
    "qrsd_and_rms40": lambda qrsd, rms, _: qrsd and rms,
    "rms40_and_las40": lambda _, rms, las: rms and las,
}


@dataclass
class Limits:
    qrsd_ms: float
    rms40_uv: float
    las40_ms: float
    noise_uv: float


@dataclass
class LatePotentialsConfig:
    min_correlation: float
    highpass_hz: float
    max_beat_noise_uv: float
    xyz: str
    start_s: float
    duration_s: float
    min_beats: int
    averaging: str
    target_noise_uv: float | None
    onset_ms: float | None
    offset_ms: float | None
    rule: str
    limits: dict[str, Limits]
    variability: list[float]
    window_s: float
    step_s: float
    window_averaging: str

    def __post_init__(self) -> None:
        require_choice("late_potentials.xyz", self.xyz, MATRICES)
        require_choice("late_potentials.rule", self.rule, RULES)
        require_choice("late_potentials.averaging", self.averaging, METHODS)
        require_choice("late_potentials.window_averaging", self.window_averaging, METHODS)
        require_choice("late_potentials.highpass_hz", f"{self.highpass_hz:g}", [key[2:] for key in self.limits])
        if not (self.start_s >= 0 and 5 <= self.duration_s <= 3600 and 5 <= self.window_s <= 3600 and self.step_s >= 1):
            raise ConfigError("Give late_potentials a start_s from 0, a step_s from 1, and spans of 5 to 3600 s.")
        if self.min_beats < 3 or len(self.variability) != 2:
            raise ConfigError("Give late_potentials a min_beats of 3 or more, and two limits of variability.")

    @property
    def own_limits(self) -> Limits:
        return self.limits[f"hz{self.highpass_hz:g}"]


@dataclass
class AiqpConfig:
    rate_hz: float
    window_ms: float
    restarts: int
    models: list[str]
    window_models: list[str]
    orders: dict[str, dict[str, list[int]]]
    differentiate: bool
    seed: int
    checkpoint: str | None

    def __post_init__(self) -> None:
        for model in self.models + self.window_models:
            require_choice("aiqp.models", model, MODELS)
