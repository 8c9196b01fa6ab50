"""Analyse ECG records; write their results and reports."""

import re
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cardiograd.cli.each_record import for_each_record
from cardiograd.cli.terminal import exit_status, printable
from cardiograd.errors import InputError

if TYPE_CHECKING:
    from cardiograd.analysis.record_result import Analysis

_OVERRIDE = re.compile(r"[+~]*[A-Za-z_][\w.@]*=")


def configure(parser: ArgumentParser) -> None:
    parser.usage = "cardiograd analyze PATH... --out DIR [key=value ...]"
    parser.add_argument("words", nargs="+", metavar="PATH", help="files, WFDB records or folders")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the results go")
    parser.epilog = "Options include analyses=[beats,hrv], detector=pan_tompkins, input.lead=II and report=false."


def run(args: Namespace) -> int:
    from cardiograd.analysis.composition import compose
    from cardiograd.analysis.config import AnalysisConfig
    from cardiograd.analysis.outputs import failed_row, summary_row, write_summary_table
    from cardiograd.analysis.pipeline import Analyzer
    from cardiograd.io import read
    from cardiograd.io.discovery import find_records

    overrides = [word for word in args.words if _OVERRIDE.match(word) and not Path(word).exists()]
    records = find_records(Path(word) for word in args.words if word not in overrides)
    if not records:
        raise InputError("No PATH was given. Name a record or a folder of records.")
    config = compose("analyze", overrides, AnalysisConfig)
    analyzer = Analyzer(config)

    def work(name: str, path: Path) -> dict[str, Any]:
        result = replace(analyzer(read(path)), name=name)
        save(result, args.out / name, config.report)
        rate = "" if result.beats.mean_hr_bpm is None else f", {result.beats.mean_hr_bpm:.0f} bpm"
        print(printable(f"{name}: {result.beats.count:,} beats{rate}. {' '.join(result.warnings)}".strip()))
        return summary_row(result)

    rows, errors = for_each_record(records, work)
    # A run that did nothing leaves an earlier run's table alone.
    if rows or not (args.out / "summary.csv").exists():
        write_summary_table({name: rows.get(name) or failed_row(errors[name]) for name in records}, args.out)
    if rows:
        print(f"Analysed {len(rows)} of {len(records)} records. The results are in {args.out}")
    return exit_status(len(rows), len(errors))


def save(result: "Analysis", folder: Path, report: bool) -> None:
    from cardiograd.analysis.outputs import write_record

    html = None
    if report:
        from cardiograd.report.page import render_report

        html = render_report(result)
    write_record(result, folder, html)
