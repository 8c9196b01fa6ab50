"""The records under the paths that a user gave, each with a name of its own."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from cardiograd.errors import InputError
from cardiograd.io.formats.wfdb.header import read_header
from cardiograd.io.leads import names_ecg
from cardiograd.io.reader import ARRAY_READERS, OPENERS, TEXT_ENDINGS, record_file
from cardiograd.io.tables.delimited import text_layout
from cardiograd.io.text import read_text

_NO_RECORD = re.compile(
    r"\.|(readme|licen[cs]e|sha256sums|records|annotators|summary|changelog|metadata|labels|reference)\.(txt|csv)$",
    re.IGNORECASE,
)
_FEWEST_ROWS = 60


def find_records(paths: Iterable[Path], ignore: Iterable[Path] = ()) -> dict[str, Path]:
    """Name to file. Folders are searched in depth; a path without a record stays, to fail when read.

    The name is the file's without its ending, or the relative path where two would collide.
    """
    files: dict[Path, Path] = {}
    for path in paths:
        for file in (_in_folder(path) if path.is_dir() else []) or [record_file(path)]:
            files.setdefault(Path(os.path.normpath(file.absolute())), file)
    for path in ignore:
        files.pop(Path(os.path.normpath(path.absolute())), None)
    # Case is folded because some file systems do.
    stems = defaultdict(list)
    for absolute in files:
        stems[absolute.stem.casefold()].append(absolute)
    roots = {stem: os.path.commonpath([twin.parent for twin in twins]) for stem, twins in stems.items() if twins[1:]}
    beside = Counter(twin.with_suffix("") for stem in roots for twin in stems[stem])
    named: dict[str, Path] = {}
    for absolute, file in files.items():
        name = absolute.stem
        if name.casefold() in roots:
            relative = absolute.relative_to(roots[name.casefold()])
            name = (relative if beside[absolute.with_suffix("")] > 1 else relative.with_suffix("")).as_posix()
        while name in named or name.strip(".") == "" or name in ("summary.csv", "index.html"):
            name += "_"
        named[name] = file
    return named


def _in_folder(folder: Path) -> list[Path]:
    """Beside recordings, a text file counts only if it looks like one. Our own results never do."""
    files = []
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        if "summary.json" not in names:
            files += [Path(root, name) for name in names if not _NO_RECORD.match(name)]
    headers = {path for path in files if path.suffix == ".hea"}
    segments = {path.with_name(f"{name}.hea") for path in headers for name in _segment_names(path)}
    binary = [
        path
        for path in files
        if path.suffix.lower() in (*OPENERS, *ARRAY_READERS) and path not in segments and record_file(path) == path
    ]
    text = [path for path in files if path.suffix.lower() in TEXT_ENDINGS]
    return sorted(binary + [path for path in text if not binary or _looks_like_signal(path)])


def _looks_like_signal(path: Path) -> bool:
    with suppress(OSError, InputError):
        layout, encoding = text_layout(path)
        if any(names_ecg(name) and len(name) < 16 and not name.lower().endswith("id") for name in layout.names):
            return True
        with path.open(encoding=encoding, errors="replace") as file:
            rows = list(islice(file, layout.start, layout.start + _FEWEST_ROWS))
        return len(rows) == _FEWEST_ROWS and re.search("[a-df-su-y]", re.sub("nan", "", "".join(rows).lower())) is None
    return False


def _segment_names(path: Path) -> list[str]:
    # A bad header is reported when it is read as a record.
    with suppress(OSError, InputError), path.open("rb") as file:
        first = next((line.split()[0] for line in file if line.strip() and not line.startswith(b"#")), b"")
        if b"/" in first:
            return [name for name, _ in read_header(path).segments]
    return []


def source_files(path: Path) -> list[Path]:
    """A record's file, and those that a WFDB header names. It reads only the first word of each line."""
    if path.suffix != ".hea":
        return [path]
    rows = [
        line.split()[0] for line in read_text(path).splitlines() if line.strip() and not line.lstrip().startswith("#")
    ]
    named = [path.parent / Path(name).name for name in dict.fromkeys(rows[1:])]
    if rows and "/" in rows[0]:
        return [path, *(file.with_name(file.name + ending) for file in named for ending in (".hea", ".dat"))]
    return [path, *named]


def fingerprint(files: Iterable[Path]) -> list[int]:
    """The size and modification time of each that exists."""
    return [n for file in files if file.is_file() for n in (file.stat().st_size, file.stat().st_mtime_ns)]
