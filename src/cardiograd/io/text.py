"""Small text files, however they were saved."""

import codecs
from pathlib import Path

from cardiograd.errors import InputError

_MAX_BYTES = 64 << 20


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 with a mark, or else Windows-1252."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path}: is over {_MAX_BYTES >> 20} MB, too large for this kind of file. Check the path.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path and its permissions.") from error
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw:
        raise InputError(f"{path}: is binary, not text. Check the path, or save it as UTF-8.")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
