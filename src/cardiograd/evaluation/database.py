"""The annotated records that an evaluation runs on."""

from dataclasses import dataclass
from pathlib import Path

from cardiograd.analysis.stages.beats.config import BeatsConfig
from cardiograd.errors import ConfigError, InputError
from cardiograd.io.discovery import find_records
from cardiograd.io.splits import split_records

RULES = ("whole_record", "ec57")


@dataclass
class LeadConfig:
    lead: int | str


@dataclass
class RecordsConfig:
    """The schema of `conf/records.yaml`."""

    split: str | None
    records: list[str] | None
    annotator: str
    out: str | None


@dataclass
class EvaluationConfig(BeatsConfig, RecordsConfig):
    """The schema of `conf/evaluate.yaml`."""

    rules: str

    def __post_init__(self) -> None:
        if self.rules not in RULES:
            raise ConfigError(f"There are no rules {self.rules!r}. Use one of: {', '.join(RULES)}.")


def chosen_records(folder: Path, config: RecordsConfig) -> dict[str, Path]:
    """The records asked for, or else all."""
    if config.split and config.records:
        raise ConfigError("Both split and records are set. Give one of them.")
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the folder of a database.")
    found = find_records([folder])
    if (wanted := split_records(config.split) if config.split else config.records) is not None:
        if missing := [name for name in wanted if name not in found]:
            raise InputError(f"{folder}: lacks the records {', '.join(missing)}. Fetch them, or set records=[...].")
        return {name: found[name] for name in wanted}
    return found


def annotated_records(folder: Path, config: RecordsConfig, also: str | None = None) -> dict[str, Path]:
    """The records asked for, or else all that have the annotator's file, or one with the ending `also`."""
    found = chosen_records(folder, config)
    if config.split or config.records is not None:
        return found
    annotated = {
        name: path
        for name, path in found.items()
        if path.suffix == ".hea"
        and any(path.with_name(f"{path.stem}.{end}").is_file() for end in (config.annotator, also))
    }
    if not annotated:
        raise InputError(f"{folder}: holds no record with a .{config.annotator} file. Name the ending with annotator=.")
    return annotated
