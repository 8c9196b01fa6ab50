"""A path to a Record."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiograd.errors import ConfigError, InputError, require_choice
from cardiograd.io.annotations import read_annotations
from cardiograd.io.beat_list import BeatList, beats_of
from cardiograd.io.ecg_leads import digital_steps, to_record
from cardiograd.io.formats.arrays import read_mat, read_npy
from cardiograd.io.formats.edf import open_edf
from cardiograd.io.formats.wfdb.record import open_wfdb
from cardiograd.io.limits import MAX_FILE_BYTES, MAX_RATE_HZ, check_size
from cardiograd.io.tables.columns import Columns, signal_of
from cardiograd.io.tables.delimited import read_text_columns
from cardiograd.record import AnyRecord, Record, StoredRecord

KINDS = ("auto", "signal", "rr", "beat_times")
OPENERS = {".hea": open_wfdb, ".edf": open_edf, ".bdf": open_edf}
ARRAY_READERS: dict[str, Callable[[Path], Columns]] = {".npy": read_npy, ".mat": read_mat}
TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".rr", ".ibi")


@dataclass(frozen=True, eq=False)
class Opened:
    """What a file holds: a signal, its beats, or both. `steps` are each lead's gain and baseline in the file."""

    name: str
    record: AnyRecord | None
    beats: BeatList | None = None
    steps: Sequence[tuple[float, float]] = ()


def read(path: str | os.PathLike[str], fs: float | None = None, units: str | None = None) -> Record:
    """Read the ECG leads of a WFDB record, or of an EDF, BDF, MATLAB, NumPy or text file.

    Other channels and flat leads are passed over; invalid samples become NaN.

    Args:
        fs: For a file that does not say its rate, or says it wrong. Likewise `units`: V, mV, uV or nV.

    Raises:
        CardiogradError: Naming the file, the cause and the remedy.
    """
    record = open_record(Path(path), fs, units)
    return record.whole() if isinstance(record, StoredRecord) else record


def open_record(path: Path, fs: float | None = None, units: str | None = None) -> AnyRecord:
    """As `read`, but that a long signal stays in its file."""
    if (record := open_file(path, fs, units).record) is None:
        raise InputError(f"{path}: lists beats, and holds no signal. Give it to `cardiograd analyze` for HRV.")
    return record


def open_file(
    path: Path, fs: float | None = None, units: str | None = None, kind: str = "auto", annotator: str | None = None
) -> Opened:
    """A long signal stays in its file."""
    require_choice("input.kind", kind, KINDS)
    if fs is not None and not 0 < fs <= MAX_RATE_HZ:
        raise ConfigError(f"input.fs is {fs}. Give a rate in Hz, above 0 and up to {MAX_RATE_HZ:,.0f}.")
    file = record_file(path)
    if not file.exists():
        raise InputError(f"{path}: there is no such file or WFDB record. Check the path.")
    if not file.is_file():
        raise InputError(f"{path}: is a folder without records, or a device. Give a record, or a folder of them.")
    try:
        check_size(file, MAX_FILE_BYTES)
        if (ending := file.suffix.lower()) in OPENERS:
            stored = OPENERS[ending](file)
        else:
            columns = ARRAY_READERS.get(ending, read_text_columns)(file)
            if (beats := beats_of(columns, kind, fs, units)) is not None:
                return Opened(file.stem, None, beats)
            stored = signal_of(columns, fs is not None)
        record = to_record(stored, fs, units)
    except OSError as error:
        raise InputError(
            f"{file}: cannot be read ({error.strerror or error}). Check it and its permissions."
        ) from error
    beats = _annotated(file, annotator, record) if annotator else None
    return Opened(file.stem, record, beats, digital_steps(stored, record, units))


def _annotated(file: Path, annotator: str, record: AnyRecord) -> BeatList:
    marks = read_annotations(file, annotator.lstrip("."), record.fs)
    samples, first = np.unique(marks.samples, return_index=True)
    if len(samples) and not 0 <= samples[0] <= samples[-1] < record.length:
        raise InputError(
            f"{file}: its .{annotator} file marks beats outside the signal. Give the file that belongs to it."
        )
    return BeatList(samples / record.fs, marks.labels[first], np.zeros(len(samples), bool), f".{annotator} annotations")


def record_file(path: Path) -> Path:
    """The file that stands for a record: its WFDB header if it has one, else the path itself."""
    ending = path.suffix.lower()
    if not path.name or (path.is_file() and (ending in OPENERS or ending in (*TEXT_ENDINGS, ".npy"))):
        return path
    headers = [path.with_name(f"{path.name}.hea")]
    if path.is_file():
        headers.append(path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), path)
