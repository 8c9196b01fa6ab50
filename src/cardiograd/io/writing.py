"""Files that appear whole or not at all."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cardiograd.errors import OutputError


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder, and turn a failure to write in it into a clear error."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write there ({error.strerror or error}). Free some space or choose another folder."
        ) from error


def write_files(folder: Path, contents: Mapping[str, bytes], remove: Sequence[str] = ()) -> None:
    """Write all files under other names first, so that a full disk leaves earlier ones as they were."""
    staged = {name: folder / f".{name}.{os.getpid()}.part" for name in contents}
    with writing_to(folder):
        try:
            for name, path in staged.items():
                path.write_bytes(contents[name])
            for name in remove:
                (folder / name).unlink(missing_ok=True)
            for name, path in staged.items():
                path.replace(folder / name)
        finally:
            for path in staged.values():
                with suppress(OSError):
                    path.unlink()


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """CSV in which None is an empty cell, and no text is a formula to a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(f"'{c}" if isinstance(c, str) and c.startswith(tuple("=+-@\t\r")) else c for c in row)
    return text.getvalue().encode(errors="replace")


def json_bytes(tree: Any) -> bytes:
    return (json.dumps(tree, indent=2, allow_nan=False) + "\n").encode()
