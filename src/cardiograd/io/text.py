"""Text files, however they were saved: in any usual encoding, and gzipped or not."""

import codecs
import gzip
import io
import zlib
from pathlib import Path
from typing import Any, BinaryIO

from cardiograd.errors import InputError, first_line
from cardiograd.io.limits import most_unpacked_bytes

GZIP_MAGIC = b"\x1f\x8b\x08"
SMALL_FILE_BYTES = 256 << 20
_PROBE_BYTES = 1 << 20


class _Unpacked(io.RawIOBase):
    """It stops at the limit, whatever size the file claims."""

    def __init__(self, path: Path) -> None:
        self._path, self._limit = path, most_unpacked_bytes(path.stat().st_size)
        self._file = gzip.GzipFile(path)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._file.readinto(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"{self._path}: is a truncated or damaged gzip file ({first_line(error)}). Copy it again."
            ) from error
        if self._file.tell() > self._limit:
            raise InputError(
                f"{self._path}: unpacks to over {self._limit >> 20:,} MB, the limit for its size. Unpack it yourself."
            )
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def open_bytes(path: Path) -> BinaryIO:
    """The content of a file, which is unpacked as it is read if it is gzipped."""
    with path.open("rb") as file:
        gzipped = file.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    return io.BufferedReader(_Unpacked(path), _PROBE_BYTES >> 4) if gzipped else path.open("rb")


def open_text(path: Path, encoding: str | None = None) -> io.TextIOWrapper:
    encoding = encoding or encoding_of(path)
    return io.TextIOWrapper(open_bytes(path), encoding, errors="replace")


def read_text(path: Path) -> str:
    """The whole of a small file, with its line ends made `\\n`."""
    encoding, parts = encoding_of(path), []
    with open_bytes(path) as file:
        while part := file.read(_PROBE_BYTES):
            parts.append(part)
            if len(parts) * _PROBE_BYTES > SMALL_FILE_BYTES:
                raise InputError(f"{path}: is over {SMALL_FILE_BYTES >> 20} MB, too large for its kind. Check it.")
    content = b"".join(parts)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == "utf-8-sig" else encoding, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(path: Path) -> str:
    try:
        with open_bytes(path) as file:
            encoding = guess_encoding(file.read(_PROBE_BYTES))
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path and its permissions.") from error
    if encoding is None:
        raise InputError(f"{path}: is binary, not text. Check the path, or save it as UTF-8.")
    return encoding


def guess_encoding(start: bytes) -> str | None:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252. None for bytes that are no text."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
            if high.count(0) > 0.8 * len(high) and 0 not in low:
                return encoding
        # A serial log may open on a few bytes of noise.
        is_log = len(start) > 2000 and start[500:].isascii() and b"\0" not in start[500:]
        return "cp1252" if is_log else None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
