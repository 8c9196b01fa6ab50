"""The schema of `conf/analysis/rhythm.yaml`."""

from dataclasses import dataclass

from cardiograd.errors import ConfigError


@dataclass
class RhythmConfig:
    af_threshold: float
    af_shortest_s: float
    vt_bpm: float
    svt_bpm: float
    bradycardia_bpm: float
    tachycardia_bpm: float
    rate_shortest_s: float
    pause_s: float
    pattern_beats: int
    checkpoint: str | None

    def __post_init__(self) -> None:
        if not 0 < self.af_threshold < 1:
            raise ConfigError(f"rhythm.af_threshold is {self.af_threshold}. Give a value between 0 and 1.")
        if not 0 <= self.bradycardia_bpm < self.tachycardia_bpm or min(self.vt_bpm, self.svt_bpm) < 0:
            raise ConfigError("Give rhythm rates from 0, and a bradycardia_bpm below its tachycardia_bpm.")
        if self.pause_s < 1 or self.pattern_beats < 2 or min(self.af_shortest_s, self.rate_shortest_s) < 0:
            raise ConfigError("Give a rhythm.pause_s from 1, pattern_beats from 2, and shortest times from 0.")
