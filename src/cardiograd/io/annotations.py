"""WFDB beat annotations."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from cardiograd.errors import InputError, first_line
from cardiograd.io.wfdb_header import stem_of

# Atrial and junctional escape beats (e, j) are N here, as in most papers; EC57 has them as S.
_CLASS_OF_SYMBOL = {
    symbol: label
    for label, symbols in {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}.items()
    for symbol in symbols
}
ESCAPE_SYMBOLS = ("e", "j", "n")
_END_OF_FILE = b"\0\0"


@dataclass(frozen=True, eq=False)
class Annotations:
    """Reference beats.

    Attributes:
        samples: At the rate of the record's ECG.
        symbols: As WFDB has them. `labels` are their AAMI classes.
        flutter: (span, 2), the first and last sample of ventricular flutter or fibrillation.
    """

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    labels: NDArray[np.str_]
    flutter: NDArray[np.int64]


def read_annotations(header: Path, annotator: str, fs: float) -> Annotations:
    samples, symbols, _ = read_marks(header.with_name(f"{header.stem}.{annotator}"), fs)
    return beats_among(samples, symbols)


def read_marks(file: Path, fs: float) -> tuple[NDArray[np.int64], NDArray[np.str_], list[str]]:
    """Sample at `fs`, symbol and note of every annotation in a file."""
    if not file.is_file():
        raise InputError(f"{file}: there is no such annotation file. Name the right ending with annotator=.")
    try:
        if not file.read_bytes().endswith(_END_OF_FILE):
            raise ValueError("it has no end mark")
        marks = wfdb.rdann(stem_of(file), file.suffix[1:])
    except Exception as error:  # wfdb raises whatever its parser happens to hit
        raise InputError(f"{file}: is truncated or no WFDB annotation ({first_line(error)}). Restore it.") from error
    samples = np.round(marks.sample * (fs / (marks.fs or fs))).astype(np.int64)
    return samples, np.array(marks.symbol, dtype=str), [note.strip("\0") for note in marks.aux_note]


def beats_among(samples: NDArray[np.int64], symbols: NDArray[np.str_]) -> Annotations:
    beats = np.isin(symbols, list(_CLASS_OF_SYMBOL))
    starts, stops = samples[symbols == "["], np.append(samples[symbols == "]"], np.iinfo(np.int64).max)
    return Annotations(
        samples=samples[beats],
        symbols=symbols[beats],
        labels=np.array([_CLASS_OF_SYMBOL[symbol] for symbol in symbols[beats]], dtype=str),
        flutter=np.stack([starts, stops[np.searchsorted(stops, starts)]], -1),
    )


def annotation_bytes(samples: NDArray[np.int64], labels: Sequence[str], fs: float) -> bytes:
    """The content of a WFDB annotation file."""
    if len(samples) == 0:
        return _END_OF_FILE
    # wfdb writes only to a folder, and only under plain names.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann("beats", "qrs", samples, symbol=list(labels), fs=fs, write_dir=folder)
        return Path(folder, "beats.qrs").read_bytes()
