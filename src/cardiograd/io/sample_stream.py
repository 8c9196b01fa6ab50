"""Samples as text from a pipe, handed on as soon as they arrive."""

from collections.abc import Iterator
from io import BufferedIOBase

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError

_READ_BYTES = 1 << 16
_LONGEST_LINE = 200


def read_samples(pipe: BufferedIOBase) -> Iterator[NDArray[np.float32]]:
    """One number per line, with `nan` for a missing one. Blank lines and a first line of words are passed over.

    The samples before a bad line are handed on before it is reported.
    """
    rest, number = b"", 0
    while True:
        block = pipe.read1(_READ_BYTES)
        lines = (rest + block).splitlines(keepends=True)
        rest = lines.pop() if block and not lines[-1].endswith(b"\n") and len(lines[-1]) < _LONGEST_LINE else b""
        values = []
        for line in lines:
            number += 1
            text = line.removeprefix(b"\xef\xbb\xbf").strip().strip(b'"')
            try:
                values += [float(text)] if text else []
            except ValueError:
                if number == 1 and text[:1].isalpha():
                    continue
                yield np.array(values, np.float32)
                raise InputError(
                    f"standard input: line {number:,} is {text[:30].decode(errors='replace')!r}, not a number. "
                    "Send one sample per line as UTF-8, with a decimal point."
                ) from None
        with np.errstate(over="ignore"):
            samples = np.array(values, np.float32)
        yield samples
        if not block:
            return
