"""Turn a folder of records into a corpus for training; run it again to resume or update."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cardiograd.cli.each_record import for_each_record
from cardiograd.cli.terminal import exit_status
from cardiograd.errors import InputError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("database", type=Path, metavar="DATABASE_DIR")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the corpus folder")
    parser.add_argument("--annotator", default="atr", help="the ending of the annotation files; default: %(default)s")


def run(args: Namespace) -> int:
    from cardiograd.io.corpus_writer import CorpusWriter
    from cardiograd.io.discovery import find_records
    from cardiograd.io.record_labels import ptb_xl_rows

    if not args.database.is_dir():
        raise InputError(f"{args.database}: is not a folder. Give the folder of a database.")
    described = ptb_xl_rows(args.database)
    writer = CorpusWriter(args.out, args.database.resolve().name, args.annotator.lstrip("."))
    try:
        stored, errors = for_each_record(find_records([args.database]), writer.add)
    except KeyboardInterrupt:
        writer.close_shard()
        raise
    if stored:
        writer.finish(stored, described)
        annotated = sum(writer.entries[name].mark_count > 0 for name in stored)
        print(
            f"{args.out} holds {len(stored)} records, {annotated} annotated; {sum(stored.values())} were written now."
        )
    return exit_status(len(stored), len(errors))
