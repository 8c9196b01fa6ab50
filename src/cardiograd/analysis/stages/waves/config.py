"""The options of the waves, and of the wide complexes that are told by them."""

from dataclasses import dataclass

from cardiograd.errors import ConfigError


@dataclass
class DelineatorConfig:
    method: str
    checkpoint: str | None = None


@dataclass
class WideComplexConfig:
    """The schema of `conf/analysis/wide_complex.yaml`."""

    min_rate_bpm: float
    min_qrs_ms: float
    min_beats: int
    join_s: float
    irregular: float
    shapes_checkpoint: str | None
    prior_odds: float
    ratios: dict[str, dict[str, float]]
    ptbxl_ratios: dict[str, dict[str, list[float]]]
    slow_shape_ratio: float
    origin_checkpoint: str | None

    def __post_init__(self) -> None:
        ratios = [self.slow_shape_ratio, *(ratio for own in self.ratios.values() for ratio in own.values())]
        if not min(self.min_rate_bpm, self.min_qrs_ms, self.prior_odds, *ratios) > 0 or self.min_beats < 3:
            raise ConfigError("Give wide_complex limits, odds and ratios above 0, and a min_beats of 3 or more.")


@dataclass
class WavesConfig:
    delineator: DelineatorConfig
    wide_complex: WideComplexConfig
