"""Score a method against the annotations of a database."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from cardiograd.cli.each_record import for_each_record
from cardiograd.cli.terminal import exit_status, print_table

if TYPE_CHECKING:
    from cardiograd.evaluation.matching import Indices


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("task", choices=["detection", "classification"])
    parser.add_argument("database", type=Path, metavar="DATABASE_DIR")
    parser.add_argument("words", nargs="*", default=[], metavar="key=value", help="such as rules=ec57 split=mitdb/DS2")


def run(args: Namespace) -> int:
    from cardiograd.analysis.beats import BeatFinder
    from cardiograd.analysis.composition import compose
    from cardiograd.evaluation.confusion import confusion_matrix
    from cardiograd.evaluation.database import EvaluationConfig, annotated_records
    from cardiograd.evaluation.tables import classification_tables, detection_tables
    from cardiograd.io import read
    from cardiograd.io.annotations import read_annotations
    from cardiograd.io.writing import csv_bytes, write_files

    detects = args.task == "detection"
    config = compose("evaluate", [*args.words, *(["classifier=none"] if detects else [])], EvaluationConfig)
    records = annotated_records(args.database, config)
    find_beats = BeatFinder(config)

    def work(_: str, path: Path) -> "Indices":
        record = read(path)
        reference = read_annotations(path, config.annotator, record.fs)
        beats = find_beats(record)
        return confusion_matrix(reference, beats.samples, beats.labels, record.fs, config.rules)

    matrices, errors = for_each_record(records, work)
    if matrices:
        tables = detection_tables(matrices) if detects else classification_tables(matrices, config.rules)
        print(f"{len(matrices)} of {len(records)} records; rules={config.rules} detector={config.detector['method']}")
        for table in tables:
            print()
            print_table(*table)
        if config.out:
            write_files(Path(config.out).parent, {Path(config.out).name: csv_bytes(*tables[0])})
    return exit_status(len(matrices), len(errors))
