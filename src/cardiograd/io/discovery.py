"""The records under the paths that a user gave, each with a name of its own."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cardiograd.errors import InputError
from cardiograd.io.reader import record_file
from cardiograd.io.wfdb_header import read_header


def find_records(paths: Iterable[Path]) -> dict[str, Path]:
    """Name to file. Folders are searched in depth; a path without a record stays, to fail when read.

    The name is the file's without its ending, or the relative path where two would collide.
    """
    files: dict[Path, Path] = {}
    for path in paths:
        for file in (_in_folder(path) if path.is_dir() else []) or [record_file(path)]:
            files.setdefault(Path(os.path.normpath(file.absolute())), file)
    # Case is folded because some file systems do.
    stems = Counter(file.stem.casefold() for file in files)
    named: dict[str, Path] = {}
    for absolute, file in files.items():
        name = absolute.stem
        if stems[name.casefold()] > 1:
            root = os.path.commonpath([twin.parent for twin in files if twin.stem.casefold() == name.casefold()])
            name = absolute.relative_to(root).with_suffix("").as_posix()
        while name in named or name.strip(".") == "":
            name += "_"
        named[name] = file
    return named


def _in_folder(folder: Path) -> list[Path]:
    headers = sorted(path for path in folder.rglob("*.hea") if not path.name.startswith("."))
    segments = {path.with_name(f"{name}.hea") for path in headers for name in _segment_names(path)}
    return [path for path in headers if path not in segments]


def _segment_names(path: Path) -> list[str]:
    # A bad header is reported when it is read as a record.
    with suppress(OSError, InputError), path.open("rb") as file:
        first = next((line.split()[0] for line in file if line.strip() and not line.startswith(b"#")), b"")
        if b"/" in first:
            return [name for name, _ in read_header(path).segments]
    return []
