"""A file to hand to a library that believes the sizes and counts in it."""

import io
import zlib
from pathlib import Path

from cardiograd.io.limits import check_unpacked, most_unpacked_bytes


class CappedFile(io.BufferedReader):
    """No read allocates more than the file holds. After `reads_left` reads, the next raises EOFError."""

    def __init__(self, path: Path, reads_left: float = float("inf")) -> None:
        super().__init__(io.FileIO(str(path)))
        self.path, self.size, self.reads_left = path, path.stat().st_size, reads_left

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0:
            raise EOFError("its headers do not end")
        return super().read(-1 if size is None or size < 0 else min(size, self.size))

    def inflate(self, size: int, raw: bool = False) -> bytes:
        """What the next `size` bytes unpack to, within the limit. `raw` is for a stream without zlib's header."""
        stream = zlib.decompressobj(-zlib.MAX_WBITS if raw else zlib.MAX_WBITS)
        content = stream.decompress(self.read(size), most_unpacked_bytes(self.size) + 1)
        check_unpacked(self.path, len(content))
        if not stream.eof:
            raise zlib.error("the stream is cut short")
        return content
