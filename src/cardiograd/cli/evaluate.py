"""Score a method against the annotations of a database."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cardiograd.cli.each_record import for_each_record
from cardiograd.cli.terminal import exit_status, print_table
from cardiograd.errors import InputError

if TYPE_CHECKING:
    from cardiograd.evaluation.tables import Table


class _Outcome(NamedTuple):
    """`out` gets the first table."""

    tables: list["Table"]
    setting: str
    done: int
    failed: int
    out: str | None


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("task", choices=list(_TASKS))
    parser.add_argument("database", type=Path, metavar="DATABASE_DIR")
    parser.add_argument("words", nargs="*", default=[], metavar="key=value", help="such as rules=ec57 split=mitdb/DS2")


def run(args: Namespace) -> int:
    from cardiograd.io.writing import csv_bytes, write_files

    outcome = _TASKS[args.task](args)
    if outcome.done:
        print(f"{outcome.done} of {outcome.done + outcome.failed} records; {outcome.setting}")
        for table in outcome.tables:
            print()
            print_table(*table)
        if outcome.out:
            write_files(Path(outcome.out).parent, {Path(outcome.out).name: csv_bytes(*outcome.tables[0])})
    return exit_status(outcome.done, outcome.failed)


def _beats(args: Namespace) -> _Outcome:
    from cardiograd.analysis.beats import BeatFinder
    from cardiograd.analysis.composition import compose
    from cardiograd.evaluation.confusion import confusion_matrix
    from cardiograd.evaluation.database import EvaluationConfig, annotated_records
    from cardiograd.evaluation.tables import classification_tables, detection_tables
    from cardiograd.io import read
    from cardiograd.io.annotations import read_annotations

    detects = args.task == "detection"
    config = compose("evaluate", [*args.words, *(["classifier=none"] if detects else [])], EvaluationConfig)
    find_beats = BeatFinder(config)

    def work(_: str, path: Path) -> Any:
        record = read(path)
        reference = read_annotations(path, config.annotator, record.fs)
        beats = find_beats(record)
        return confusion_matrix(reference, beats.samples, beats.labels, record.fs, config.rules)

    matrices, errors = for_each_record(annotated_records(args.database, config), work)
    tables = (
        [] if not matrices else detection_tables(matrices) if detects else classification_tables(matrices, config.rules)
    )
    setting = f"rules={config.rules} detector={config.detector['method']}"
    return _Outcome(tables, setting, len(matrices), len(errors), config.out)


def _monitor(args: Namespace) -> _Outcome:
    from cardiograd.analysis.composition import compose
    from cardiograd.analysis.lead_choice import lead_index
    from cardiograd.analysis.monitor import build_monitor
    from cardiograd.evaluation import monitor
    from cardiograd.evaluation.database import annotated_records
    from cardiograd.io import read
    from cardiograd.io.annotations import read_annotations

    config = compose("evaluate_monitor", args.words, monitor.MonitorEvaluationConfig)

    def load(_: str, path: Path) -> Any:
        record = read(path)
        x = record.signal[lead_index(record, config.input.lead)].clone()
        x = monitor.with_gaussian_noise(x, config.snr) if config.snr else x
        return record.fs, x, read_annotations(path, config.annotator, record.fs)

    loaded, errors = for_each_record(annotated_records(args.database, config), load)
    matrices = {}
    for fs in {fs for fs, _, _ in loaded.values()}:
        names = [name for name in loaded if loaded[name][0] == fs]
        _, signals, references = zip(*map(loaded.__getitem__, names), strict=True)
        matrices |= dict(
            zip(names, monitor.monitor_matrices(build_monitor(config, fs), signals, references), strict=True)
        )
    tables = monitor.monitor_tables({name: matrices[name] for name in loaded}) if loaded else []
    setting = f"gate={config.gate['method']}; detection over whole records, the rest after enrolment"
    return _Outcome(tables, setting, len(loaded), len(errors), config.out)


def _averages(database: Path) -> tuple[dict[str, Any], int]:
    """The signal average of each record, and how many gave none."""
    from cardiograd.analysis.beats import BeatFinder
    from cardiograd.analysis.composition import compose
    from cardiograd.analysis.config import AnalysisConfig
    from cardiograd.analysis.results import Skipped
    from cardiograd.analysis.signal_average import average_record
    from cardiograd.io import read
    from cardiograd.io.discovery import find_records

    config = compose("analyze", ["classifier=none", "late_potentials.window_s=3600"], AnalysisConfig)
    find_beats = BeatFinder(config)

    def work(_: str, path: Path) -> Any:
        record = read(path)
        averaged = average_record(record, find_beats(record), config.late_potentials, find_beats.device)
        if isinstance(averaged, Skipped):
            raise InputError(f"{path}: cannot be averaged ({averaged.reason}). Give high-resolution records.")
        return averaged

    averages, errors = for_each_record(find_records([database]), work)
    return averages, len(errors)


def _late_potentials(args: Namespace) -> _Outcome:
    from cardiograd.analysis.composition import compose
    from cardiograd.ecg.highres.beat_to_beat import low_tail
    from cardiograd.evaluation.late_potentials import LatePotentialTrials, detection_rates, rate_table

    config = compose("evaluate_late_potentials", args.words, LatePotentialTrials)
    averages, failed = _averages(args.database)
    plain = [a for a in averages.values() if not low_tail(a.average.signal, a.found, a.fs)[2]]
    if averages and not plain:
        raise InputError(f"{args.database}: every record has a late potential of its own. Give some without.")
    rates = [detection_rates(averaged, config, config.seed + index) for index, averaged in enumerate(plain)]
    setting = f"potentials added to the {len(plain)} that have none; the share of beats whose size is told right"
    return _Outcome([rate_table(rates, config)] if rates else [], setting, len(averages), failed, config.out)


_TASKS = {"late_potentials": _late_potentials, "detection": _beats, "classification": _beats, "monitor": _monitor}
