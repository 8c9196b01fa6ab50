"""The run of `analyze`: what is still to do, in batches, with each record's results written as they come."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cardiograd.analysis.batching import Failure, analyses_of
from cardiograd.analysis.config import AnalysisConfig
from cardiograd.analysis.outputs import failed_row, summary_row, write_record, write_summary_table
from cardiograd.analysis.record_result import Analysis
from cardiograd.analysis.resume import is_done, record_key, run_key
from cardiograd.cli.terminal import print_error, printable, progress_bar
from cardiograd.io.writing import write_files


def analyze_records(records: Mapping[str, Path], out: Path, config: AnalysisConfig) -> dict[str, str]:
    """Gives the errors by name, and prints them as they happen."""
    run = run_key(config)
    keys = {name: record_key(run, path, config.input.annotator) for name, path in records.items()}
    todo = {name: path for name, path in records.items() if not is_done(out / name, keys[name])}
    if len(todo) < len(records):
        print(f"{len(records) - len(todo):,} records already have these results.")
    errors = {}
    with progress_bar() as progress:
        task = progress.add_task("", total=len(records), completed=len(records) - len(todo))
        for result in analyses_of(todo, config):
            if isinstance(result, Failure):
                errors[result.name] = result.message
                print_error(result.message)
            else:
                save(result, out / result.name, config.report, keys[result.name])
                rate = "" if result.beats.mean_hr_bpm is None else f", {result.beats.mean_hr_bpm:.0f} bpm"
                print(
                    printable(f"{result.name}: {result.beats.count:,} beats{rate}. {' '.join(result.warnings)}".strip())
                )
            progress.update(task, advance=1, description=printable(result.name))
    return errors


def save(result: Analysis, folder: Path, report: bool, key: str | None = None) -> None:
    html = None
    if report:
        from cardiograd.report.page import render_report

        html = render_report(result)
    write_record(result, folder, html, key)


def write_overview(names: Sequence[str], errors: Mapping[str, str], out: Path, report: bool) -> None:
    """The rows are read back from the records' folders, so that memory does not grow with their number."""

    def rows() -> Iterator[dict[str, Any]]:
        for name in names:
            own = (
                failed_row(errors[name])
                if name in errors
                else summary_row(json.loads((out / name / "summary.json").read_bytes()))
            )
            yield {"record": name, **own}

    write_summary_table(rows, out)
    if report:
        from cardiograd.report.page import render_index

        write_files(out, {"index.html": render_index(rows())})
    else:
        write_files(out, {}, remove=["index.html"])
