"""The run of `prepare`: store, describe, and say what came of it."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cardiograd.analysis.composition import compose
from cardiograd.cli.terminal import exit_status, print_error, printable, progress_bar
from cardiograd.cores import usable_cores
from cardiograd.errors import InputError, OutputError, some_of
from cardiograd.io.corpus.describe import describe, earlier_index
from cardiograd.io.corpus.index import Index, write_index
from cardiograd.io.corpus.known_labels import at_one_rate
from cardiograd.io.corpus.label_table import read_labels
from cardiograd.io.corpus.labels import LabelColumn, Selection
from cardiograd.io.corpus.sources import ArraySource, FileSource, SourceOptions
from cardiograd.io.corpus.writer import Source, Stored, remove_shards, sources_of, store_records
from cardiograd.io.corrections import FILE_NAME
from cardiograd.io.discovery import PassedOver, find_records, members_of
from cardiograd.io.formats.table import import_formats
from cardiograd.review.folder import ResultsFolder


@dataclass
class PrepareConfig:
    """The schema of `conf/prepare.yaml`."""

    input: SourceOptions
    seed: int
    workers: int | None


def prepare(args: Namespace) -> int:
    config = compose("prepare", args.words, PrepareConfig)
    config.input.annotator = (args.annotator or config.input.annotator).lstrip(".")
    stored = make_corpus(args.database, args.out, args.labels, config, args.rate, args.corrections)
    if stored.records:
        annotated = sum(record.mark_count > 0 for record in stored.records)
        print(
            f"{args.out} holds {len(stored.records):,} records{f', {annotated:,} annotated' * bool(annotated)}; "
            f"{stored.fresh:,} were written now."
        )
    return exit_status(len(stored.records), len(stored.errors))


def make_corpus(
    source: Path,
    out: Path,
    labels: Path | None,
    config: PrepareConfig,
    rate: int = 100,
    corrections: Path | None = None,
) -> Stored:
    """Prints the errors, and what it made of the labels."""
    if labels is None and (earlier := earlier_index(out)) and earlier.table:
        raise OutputError(f"{out}: has its labels from {earlier.table}, and would lose them. Give --labels again.")
    import_formats(config.input.formats)
    if source.is_dir() and (source / "summary.csv").is_file() and any(source.glob("*/**/summary.json")):
        sources: Sequence[Source] = _reviewed(ResultsFolder(source))
    else:
        sources = sources_of(_records(source, labels, rate))
        sources = _with_corrections(sources, ResultsFolder(corrections)) if corrections else sources
    names = [name for own in sources for name in own.names]
    # Before the long work, so that a fault in the table is told at once.
    table = read_labels(labels, names) if labels else None
    database = source.resolve().name if source.is_dir() else source.stem
    with progress_bar() as bar:
        task = bar.add_task("", total=len(names))

        def show(count: int, errors: Sequence[str]) -> None:
            bar.advance(task, count)
            for error in errors:
                print_error(error)

        stored = store_records(sources, out, database, config.input, config.workers or usable_cores(), show)
    if stored.records:
        if table is not None and len(stored.records) < len(names):
            row_of = {name: row for row, name in enumerate(names)}
            table = table.take(np.array([row_of[record.name] for record in stored.records]))
        index, notes = describe(stored.records, database, source, out, table, config.seed)
        write_index(out, replace(index, table=labels.name if labels else None))
        remove_shards(out, stored.superseded)
        if not config.input.leads and any(isinstance(own, ArraySource) for own in sources):
            notes.append(
                f"The leads were taken to be {', '.join(index.lead_sets[0])}. input.leads names them otherwise."
            )
        for line in (*_account(index), *notes):
            print(printable(line))
    return stored


def _records(source: Path, labels: Path | None, rate: int) -> dict[str, Path]:
    if not source.is_dir() and not (source.is_file() and (source.suffix.lower() == ".npy" or members_of(source))):
        raise InputError(f"{source}: is not a folder, or a file of many records. Give the folder of a database.")
    found = find_records([source], [labels] if labels else [], passed_over := PassedOver())
    for line in passed_over.lines():
        print(printable(line))
    records = at_one_rate(found, rate)
    if len(records) < len(found):
        print(
            f"{len(found) - len(records):,} ECGs are there at two rates, and are stored at {rate} Hz. --rate chooses."
        )
    return records


def _corrected(results: ResultsFolder) -> dict[str, Path]:
    if not (names := results.corrected()):
        raise InputError(f"{results.root}: holds results, but no corrections. Make some with `cardiograd review`.")
    print(f"Corrections label the beats of {len(names):,} of the {len(results.names):,} records in {results.root}.")
    return {name: results.root / name / FILE_NAME for name in names}


def _reviewed(results: ResultsFolder) -> list[Source]:
    sources: list[Source] = []
    for name, file in _corrected(results).items():
        options = results.summary(name)["config"]["input"]
        sources.append(FileSource(name, results.record_path(name), file, options["fs"], options["units"]))
    return sources


def _with_corrections(sources: Sequence[Source], results: ResultsFolder) -> list[Source]:
    files = _corrected(results)
    if strangers := sorted(files.keys() - {own.name for own in sources if isinstance(own, FileSource)}):
        raise InputError(
            f"{results.root}: has corrections of {some_of(strangers)}, which SOURCE lacks. Give the results as SOURCE."
        )
    return [replace(own, corrections=files.get(own.name)) if isinstance(own, FileSource) else own for own in sources]


def _account(index: Index) -> Iterator[str]:
    rows = np.arange(len(index.records))
    if unknown := int((~index.records["calibrated"]).sum()):
        yield f"{unknown:,} records have amplitudes in unknown units. input.units sets them."
    if not (columns := [column for column in index.columns if column.default]):
        return
    labelled = Selection(columns).labelled(rows)
    without = [index.names[row] for row in rows[~labelled][:10]]
    yield f"{labelled.sum():,} of {len(rows):,} records got a label." + (
        f" Without one: {some_of(without)}." if without else ""
    )
    yield from (f"  {column.name}: {_contents(column)}" for column in columns)
    if index.folds != "given" and (index.records["side"] < 0).all():
        how = "by a hash of their names" if index.folds == "hashed" else f"by patient, {index.folds}"
        yield f"The records are in ten folds, {how}: 1 to 8 train, 9 validates and 10 tests."


def _contents(column: LabelColumn) -> str:
    known = column.values[column.known]
    if not len(known):
        return "no record has it"
    if column.kind == "number":
        return f"a number to predict, from {known.min():g} to {known.max():g}"
    if column.kind == "choice":
        counts = zip(column.classes, np.bincount(known, minlength=len(column.classes)), strict=True)
        return f"one of {some_of([f'{name} ({count:,})' for name, count in counts], 12)}"
    if column.classes == [column.name]:
        return f"a class, in {np.count_nonzero(known):,} of {len(known):,} records"
    return f"any of {len(column.classes)} classes"
