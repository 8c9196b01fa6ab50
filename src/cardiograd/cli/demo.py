"""Analyse a simulated record, and say where its report is."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cardiograd.cli.terminal import ALL_DONE
from cardiograd.errors import OutputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("results/demo"), metavar="DIR", help="default: %(default)s")


def run(args: Namespace) -> int:
    from cardiograd import simulate
    from cardiograd.analysis import analyze
    from cardiograd.analysis.engine.running import Failure
    from cardiograd.cli.analyze_records import saver, write_overview
    from cardiograd.report.findings import main_findings

    rhythm = simulate.Rhythm(s_share=0.01, v_share=0.02)
    noise = simulate.Noise(mains_uv=10, baseline_uv=80, muscle_uv=12)
    truth = simulate.ecg(duration_s=600, fs=360, rhythm=rhythm, noise=noise)
    result = analyze(truth.record())
    if isinstance(saved := saver(args.out, report=True)(result), Failure):
        raise OutputError(saved.message)
    write_overview([result.name], {}, args.out, report=True)

    ratio = rhythm.lf_ms2 / rhythm.hf_ms2
    print(f"Simulated 10 minutes with {int(truth.mask.sum())} beats and an LF/HF of {ratio:.2f}. Found:")
    for finding in main_findings(result):
        print(f"  {finding.name:<20}{finding.value or finding.note} {finding.unit}".rstrip())
    print(f"Report: {(args.out / result.name / 'report.html').resolve()}")
    return ALL_DONE
