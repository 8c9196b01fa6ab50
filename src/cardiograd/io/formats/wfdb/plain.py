"""The commonest WFDB record, one file of 16-bit or 12-bit samples, read without the `wfdb` package.

That package takes milliseconds over a header, which is most of the time that a corpus of short records needs.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_MISSING = {"16": -32768, "212": -2048}
_RECORD = re.compile(r"[\w-]+ (\d+) (\d+(?:\.\d+)?) ([1-9]\d*)(?: \d[\d:.]*)?(?: \d[\d/]*)?", re.ASCII)
_SIGNAL = re.compile(
    r"([\w-]+\.\w+) (16|212)(?:x1)?(?:\+(\d+))? ([1-9]\d*(?:\.\d*)?)(?:\((-?\d+)\))?(?:/\S+)?"
    r" \d+ (-?\d+) -?\d+ -?\d+ 0 (\w+)",
    re.ASCII,
)


@dataclass(frozen=True)
class PlainFields:
    """The fields of a header, under the names that `wfdb` gives them."""

    n_sig: int
    fs: float
    sig_len: int
    file_name: Sequence[str]
    fmt: Sequence[str]
    samps_per_frame: Sequence[int]
    byte_offset: Sequence[int]
    adc_gain: Sequence[float]
    baseline: Sequence[int]
    sig_name: Sequence[str]

    def decode(self, folder: Path, start: int, stop: int) -> NDArray[np.float32]:
        """(signal, time), in the signals' units."""
        first, count = start * self.n_sig, (stop - start) * self.n_sig
        read = _sixteen_bits if self.fmt[0] == "16" else _twelve_bits
        digital = read(folder / self.file_name[0], self.byte_offset[0], first, count)
        if digital.size != count:
            raise ValueError("the file ends early")
        x = digital.reshape(-1, self.n_sig).T.astype(np.float32, order="C")
        if digital.size and digital.min() == _MISSING[self.fmt[0]]:
            x[x == _MISSING[self.fmt[0]]] = np.nan
        x -= np.array(self.baseline, np.float32)[:, None]
        x /= np.array(self.adc_gain, np.float32)[:, None]
        return x


def _sixteen_bits(file: Path, offset: int, first: int, count: int) -> NDArray[np.int16]:
    return np.fromfile(file, "<i2", count, offset=offset + 2 * first)


def _twelve_bits(file: Path, offset: int, first: int, count: int) -> NDArray[np.int16]:
    """Two samples lie in three bytes, of which the middle one holds the top four bits of each."""
    skipped = first % 2
    size = (3 * (count + skipped) + 1) // 2
    stored = np.fromfile(file, np.uint8, size, offset=offset + 3 * (first // 2))
    low, tops, other = np.pad(stored, (0, -len(stored) % 3)).reshape(-1, 3).T.astype(np.int16, order="C")
    # Shifted up to the sign bit and back, which extends the sign.
    pairs = np.stack([tops << 12 >> 4 | low, tops >> 4 << 12 >> 4 | other], -1)
    return pairs.ravel()[skipped : min(skipped + count, 2 * len(stored) // 3)]


def plain_fields(rows: Sequence[Sequence[str]]) -> PlainFields | None:
    """From the words of a header's lines; None for any other kind of record."""
    first = _RECORD.fullmatch(" ".join(rows[0])) if rows else None
    signals = [match.groups() for row in rows[1:] if (match := _SIGNAL.fullmatch(" ".join(row)))]
    if first is None or not len(signals) == len(rows) - 1 == int(first[1]) or len({s[:3] for s in signals}) != 1:
        return None
    files, formats, offsets, gains, baselines, zeros, names = zip(*signals, strict=True)
    return PlainFields(
        n_sig=len(signals),
        fs=float(first[2]),
        sig_len=int(first[3]),
        file_name=files,
        fmt=formats,
        samps_per_frame=[1] * len(signals),
        byte_offset=[int(offset or 0) for offset in offsets],
        adc_gain=[float(gain) for gain in gains],
        baseline=[int(baseline or zero) for baseline, zero in zip(baselines, zeros, strict=True)],
        sig_name=names,
    )
