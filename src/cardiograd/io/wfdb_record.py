"""WFDB records, plain and multi-segment."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb

from cardiograd.errors import InputError, first_line
from cardiograd.io.channels import Channel, channel, distinct_names
from cardiograd.io.wfdb_header import Header, check_signal_files, read_header, stem_of


def read_wfdb(path: Path) -> tuple[list[Channel], list[str]]:
    """The channels and comments of the record with this header. Invalid samples are NaN."""
    header = read_header(path)
    return _join_segments(header) if header.segments else _read_segment(header), header.comments


def _read_segment(header: Header) -> list[Channel]:
    if not header.fields.n_sig or header.fields.sig_len == 0:
        raise InputError(f"{header.path}: holds no samples. Give a record with an ECG.")
    check_signal_files(header)
    try:
        # Unsmoothed, so that a lead with several samples per frame keeps its full rate.
        record = wfdb.rdrecord(stem_of(header.path), smooth_frames=False, return_res=32)
    except Exception as error:  # wfdb raises whatever its decoder happens to hit
        raise InputError(
            f"{header.path}: its signals cannot be decoded ({first_line(error)}). Copy or download it again."
        ) from error
    columns = zip(
        record.sig_name,
        header.units,
        record.samps_per_frame,
        record.e_p_signal,
        header.calibrated,
        strict=True,
    )
    return [
        channel(name or f"signal {index}", units, record.fs * per_frame, values, calibrated)
        for index, (name, units, per_frame, values, calibrated) in enumerate(columns)
    ]


def _join_segments(header: Header) -> list[Channel]:
    """Segments are scaled one by one, since each has its own gains and units."""
    fs, frames = header.fields.fs, sum(length for _, length in header.segments)
    joined: dict[str, Channel] = {}
    start = 0
    for name, length in header.segments:
        if name != "~" and length > 0:
            segment = read_header(header.path.with_name(f"{name}.hea"))
            if segment.segments or segment.fields.fs != fs or segment.fields.sig_len != length:
                raise InputError(f"{segment.path}: does not fit {header.path.name}. Restore both from their source.")
            parts = _read_segment(segment)
            for key, part in zip(distinct_names([part.name for part in parts]), parts, strict=True):
                per_frame = round(part.fs / fs)
                if key not in joined:
                    joined[key] = replace(part, values=np.full(frames * per_frame, np.nan, np.float32))
                if joined[key].fs != part.fs:
                    raise InputError(f"{segment.path}: {key} changes its rate. Analyse the segments one by one.")
                if joined[key].units != part.units:
                    joined[key] = replace(joined[key], units="")
                joined[key].values[start * per_frame : (start + length) * per_frame] = part.values
        start += length
    return list(joined.values())
