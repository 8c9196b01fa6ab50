"""Write a model as ONNX, from raw samples to decisions."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cardiograd.cli.terminal import ALL_DONE


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="monitor, detector, classifier, delineator, rhythm, waveform, forecaster, records, or a checkpoint",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the files go")
    parser.add_argument(
        "words", nargs="*", default=[], metavar="key=value", help="such as input.fs=360 int8=true c=true"
    )


def run(args: Namespace) -> int:
    from cardiograd.analysis.composition import compose
    from cardiograd.deploy.export import export_files
    from cardiograd.deploy.graphs import ExportConfig
    from cardiograd.io.writing import write_files

    files = export_files(args.model, compose("export", args.words, ExportConfig))
    write_files(args.out, files)
    print(f"ONNX Runtime agrees with torch. Wrote {', '.join(files)} in {args.out}")
    return ALL_DONE
