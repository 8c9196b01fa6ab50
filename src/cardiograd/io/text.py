"""Text files, however they were saved."""

import codecs
from pathlib import Path

from cardiograd.errors import InputError

SMALL_FILE_BYTES = 256 << 20
_PROBE_BYTES = 1 << 20


def read_text(path: Path) -> str:
    """The whole of a small file, with its line ends made `\\n`."""
    encoding = encoding_of(path)
    if path.stat().st_size > SMALL_FILE_BYTES:
        raise InputError(f"{path}: is over {SMALL_FILE_BYTES >> 20} MB, too large for its kind. Check the path.")
    try:
        return path.read_text(encoding)
    except UnicodeDecodeError:
        return path.read_text("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")


def encoding_of(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252."""
    try:
        with path.open("rb") as file:
            start = file.read(_PROBE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path and its permissions.") from error
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
            if high.count(0) > 0.8 * len(high) and 0 not in low:
                return encoding
        raise InputError(f"{path}: is binary, not text. Check the path, or save it as UTF-8.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
