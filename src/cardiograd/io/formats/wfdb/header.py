"""WFDB headers, with checks on what the `wfdb` package would assume in silence."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiograd.errors import InputError, first_line
from cardiograd.io.formats.wfdb.plain import plain_fields
from cardiograd.io.limits import check_shape
from cardiograd.io.text import read_text

_BYTES_PER_SAMPLE = {"8": 1, "16": 2, "24": 3, "32": 4, "61": 2, "80": 1, "160": 2, "212": 1.5}
_BYTES_PER_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RATE = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:/\S+)?")
_GAIN = re.compile(rf"(?P<gain>{_NUMBER})(?:\(-?\d+\))?(?:/(?P<units>\S*))?")


@dataclass(frozen=True)
class Header:
    """A parsed header.

    Attributes:
        fields: As `wfdb` reads them.
        units: Per signal. `wfdb` drops non-ASCII bytes, which turns µV into V.
        calibrated: Per signal. `wfdb` reads a missing gain, or 0, as 200.
    """

    path: Path
    fields: Any
    units: list[str]
    calibrated: list[bool]
    comments: list[str]

    @property
    def segments(self) -> list[tuple[str, int]]:
        """Name and length of each segment; none for a plain record."""
        if not hasattr(self.fields, "seg_name"):
            return []
        return list(zip(self.fields.seg_name, self.fields.seg_len, strict=True))


def read_header(path: Path) -> Header:
    lines = [line.strip() for line in read_text(path).splitlines()]
    rows = [line.split() for line in lines if line and not line.startswith("#")]
    fields = plain_fields(rows) or _any_fields(path)
    if len(rows[0]) < 3 or not _RATE.fullmatch(rows[0][2]) or fields.fs <= 0:
        raise InputError(f"{path}: gives no readable sampling rate. Put it third on the first line, as in 360.5.")
    if len(rows[0]) > 3 and not rows[0][3].isdecimal():
        raise InputError(f"{path}: the length {rows[0][3]!r} is not a whole number. Correct the first line.")
    check_shape(path, fields.n_sig, fields.fs, 0)
    comments = [line.lstrip("# \t") for line in lines if line.startswith("#")]
    if hasattr(fields, "seg_name"):
        return Header(path, fields, [], [], comments)
    if len(rows) - 1 != fields.n_sig:
        raise InputError(f"{path}: declares {fields.n_sig} signals but lists {len(rows) - 1}. Restore the header.")

    units, calibrated = [], []
    for row in rows[1:]:
        gain = _GAIN.fullmatch(row[2] if len(row) > 2 else "0")
        if gain is None:
            raise InputError(f"{path}: cannot read the gain {row[2]!r}. Write it as in 200.5(0)/mV.")
        units.append(gain["units"] or "mV")
        calibrated.append(float(gain["gain"]) != 0)
    return Header(path, fields, units, calibrated, comments)


def _any_fields(path: Path) -> Any:
    import wfdb

    try:
        return wfdb.rdheader(stem_of(path))
    except Exception as error:  # wfdb raises whatever its parser happens to hit
        raise InputError(f"{path}: is not a WFDB header ({first_line(error)}). Restore it from its source.") from error


def check_signal_files(header: Header) -> None:
    """Refuse a header that promises more than its files hold, before anything is allocated."""
    f = header.fields
    for name in dict.fromkeys(f.file_name):
        file = header.path.with_name(name)
        if not file.is_file():
            raise InputError(f"{header.path}: its signal file {name} is missing. Put it beside the header.")
        signals = [i for i, other in enumerate(f.file_name) if other == name]
        frame_bytes = sum(_BYTES_PER_SAMPLE.get(f.fmt[i], 0) * (f.samps_per_frame[i] or 1) for i in signals)
        needed = (f.byte_offset[signals[0]] or 0) + math.floor(frame_bytes * (f.sig_len or 1))
        if (size := file.stat().st_size) < needed:
            raise InputError(
                f"{header.path}: {name} is truncated, with {size:,} of {needed:,} bytes. Copy or download it again."
            )


def stem_of(path: Path) -> str:
    """The record name for `wfdb`; absolute, so that it is never taken for a URL."""
    return str(path.absolute().with_suffix(""))
