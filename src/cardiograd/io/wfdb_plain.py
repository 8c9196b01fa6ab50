"""The commonest WFDB record, one file of 16-bit samples, read without the `wfdb` package.

That package takes milliseconds over a header, which is most of the time that a corpus of short records needs.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_MISSING = -32768
_RECORD = re.compile(r"[\w-]+ (\d+) (\d+(?:\.\d+)?) ([1-9]\d*)(?: \d[\d:.]*)?(?: \d[\d/]*)?", re.ASCII)
_SIGNAL = re.compile(
    r"([\w-]+\.\w+) 16(?:x1)?(?:\+(\d+))? ([1-9]\d*(?:\.\d*)?)(?:\((-?\d+)\))?(?:/\S+)?"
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
        count, offset = (stop - start) * self.n_sig, self.byte_offset[0] + 2 * start * self.n_sig
        digital = np.fromfile(folder / self.file_name[0], "<i2", count, offset=offset).reshape(-1, self.n_sig).T
        if digital.size != count:
            raise ValueError("the file ends early")
        x = digital.astype(np.float32, order="C")
        x[x == _MISSING] = np.nan
        x -= np.array(self.baseline, np.float32)[:, None]
        x /= np.array(self.adc_gain, np.float32)[:, None]
        return x


def plain_fields(rows: Sequence[Sequence[str]]) -> PlainFields | None:
    """From the words of a header's lines; None for any other kind of record."""
    first = _RECORD.fullmatch(" ".join(rows[0])) if rows else None
    signals = [match.groups() for row in rows[1:] if (match := _SIGNAL.fullmatch(" ".join(row)))]
    if first is None or not len(signals) == len(rows) - 1 == int(first[1]) or len({s[:2] for s in signals}) != 1:
        return None
    files, offsets, gains, baselines, zeros, names = zip(*signals, strict=True)
    return PlainFields(
        n_sig=len(signals),
        fs=float(first[2]),
        sig_len=int(first[3]),
        file_name=files,
        fmt=["16"] * len(signals),
        samps_per_frame=[1] * len(signals),
        byte_offset=[int(offset or 0) for offset in offsets],
        adc_gain=[float(gain) for gain in gains],
        baseline=[int(baseline or zero) for baseline, zero in zip(baselines, zeros, strict=True)],
        sig_name=names,
    )
