"""The schema of `conf/train.yaml`. The values, and what they mean, live there."""

from dataclasses import dataclass, field
from typing import Any

from cardiograd.analysis.composition import validate
from cardiograd.errors import ConfigError, require_choice
from cardiograd.record import BEAT_LABELS


@dataclass
class CorpusConfig:
    """Each side lists splits from `data/splits`, text files of names, record names, `folds/1-8`, or `all`."""

    path: str
    train: list[str]
    validation: list[str] = field(default_factory=list)
    test: list[str] = field(default_factory=list)
    weight: float = 1.0
    first_lead_share: float | None = None


@dataclass
class DataConfig:
    root: str | None
    corpora: dict[str, CorpusConfig]
    simulated_weight: float
    simulated_records: int
    noise: str | None
    workers: int


@dataclass
class AugmentConfig:
    stretch: list[float]
    rhythm: float
    tachycardia: float
    dropout: float
    blocked_beats: float
    bandwidth: float
    gain_change: float
    noise: float
    snr_db: list[float]
    mains: float
    artefact: float
    wrong_beats: float


@dataclass
class TaskConfig:
    name: str
    batch_size: int
    learning_rate: float
    weight_decay: float

    def __post_init__(self) -> None:
        if self.batch_size < 1 or getattr(self, "window_s", 2) < 2:
            raise ConfigError("Give a task.batch_size of 1 or more, and a task.window_s of 2 or more.")


@dataclass
class BeatTaskConfig(TaskConfig):
    window_s: float
    balance: dict[str, float]
    lead_mix: float
    augment: AugmentConfig

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := set(self.balance) - set(BEAT_LABELS):
            raise ConfigError(f"task.balance has no class {min(unknown)!r}. Use any of {', '.join(BEAT_LABELS)}.")


@dataclass
class NarxTaskConfig(BeatTaskConfig):
    free_run: bool


@dataclass
class DelineationConfig(TaskConfig):
    window_s: float
    lead_mix: float
    wide: float
    fast: float
    augment: AugmentConfig


@dataclass
class ForecastConfig(TaskConfig):
    episode: dict[str, Any]
    hrv: bool
    validation_share: float


@dataclass
class RecordsConfig(TaskConfig):
    classes: list[str]
    leads: list[str]
    window_s: float
    lead_dropout: float


_SCHEMAS: dict[str, type[TaskConfig]] = {
    "detection": BeatTaskConfig,
    "classification": BeatTaskConfig,
    "narx": NarxTaskConfig,
    "notches": TaskConfig,
    "delineation": DelineationConfig,
    "shapes": TaskConfig,
    "records": RecordsConfig,
    "forecast": ForecastConfig,
}


@dataclass
class TrainConfig:
    task: Any
    model: dict[str, Any]
    data: DataConfig
    trainer: dict[str, Any]
    seed: int
    steps_per_epoch: int
    validation_batches: int
    resume: str | None
    init: str | None
    out: str

    def __post_init__(self) -> None:
        require_choice("task.name", self.task["name"], _SCHEMAS)
        self.task = validate(self.task, _SCHEMAS[self.task["name"]])
