"""A path to a Record."""

import os
from pathlib import Path

from cardiograd.errors import InputError
from cardiograd.io.channels import to_record
from cardiograd.io.wfdb_record import read_wfdb
from cardiograd.record import Record


def read(path: str | os.PathLike[str]) -> Record:
    """Read the ECG leads of a WFDB record, given its name, its header or its signal file.

    Other channels and flat leads are passed over; invalid samples become NaN.

    Raises:
        CardiogradError: Naming the file, the cause and the remedy.
    """
    file = record_file(Path(path))
    if not file.exists():
        raise InputError(f"{path}: there is no such file or WFDB record. Check the path.")
    if file.is_dir():
        raise InputError(f"{path}: is a folder. Give one record in it.")
    if file.suffix != ".hea":
        raise InputError(f"{path}: is not a WFDB record, and has no .hea file beside it. Give a WFDB record.")
    return to_record(file, *read_wfdb(file))


def record_file(path: Path) -> Path:
    """The file that stands for a record: its WFDB header if it has one, else the path itself."""
    if not path.name:
        return path
    headers = [path.with_name(f"{path.name}.hea")]
    if path.is_file():
        headers.append(path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), path)
