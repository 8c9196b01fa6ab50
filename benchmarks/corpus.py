"""Whole commands at scale, each in a process of its own: `python -m benchmarks.corpus`."""

import os
import sys
import tempfile
import time
from pathlib import Path

import neurokit2
import numpy as np
import wfdb

import cardiograd
from benchmarks.timing import measured
from cardiograd.cli.terminal import print_table

NEUROKIT_SCRIPT = """
import sys, pathlib, neurokit2 as nk, wfdb
for header in sorted(pathlib.Path(sys.argv[1]).glob("*.hea")):
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
    peaks = nk.ecg_peaks(nk.ecg_clean(record.p_signal[:, 0], record.fs), record.fs)[1]
    nk.hrv_time(peaks, record.fs), nk.hrv_frequency(peaks, record.fs)
"""


def analyze(path: Path, *options: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        return measured("-m", "cardiograd", "analyze", path, "--out", out, *options)


def holter(data: Path, folder: Path, hours: float) -> Path:
    """The records of mitdb, end to end."""
    length = round(hours * 3600 * 360)
    with (folder / "holter.dat").open("wb") as file:
        for header in sorted((data / "mitdb").glob("*.hea")):
            (wfdb.rdrecord(str(header.with_suffix("")), physical=False).d_signal - 1024).astype("<i2").tofile(file)
    lines = [f"holter 2 360 {length}", *(f"holter.dat 16 200/mV 16 0 0 0 0 {lead}" for lead in ("MLII", "V1"))]
    (folder / "holter.hea").write_text("\n".join([*lines, ""]))
    return folder / "holter"


def strips(data: Path, folder: Path, count: int) -> Path:
    """Links to the records of ptbxl, over and over."""
    headers = sorted((data / "ptbxl").rglob("*.hea"))
    for index in range(count):
        own, header = folder / str(count) / str(index // len(headers)), headers[index % len(headers)]
        own.mkdir(parents=True, exist_ok=True)
        for file in (header, header.with_suffix(".dat")):
            (own / file.name).symlink_to(file.resolve())
    return folder / str(count)


def ecg_process_s(data: Path) -> float:
    """For the 12 leads of one record."""
    records = [cardiograd.read(header) for header in sorted((data / "ptbxl").rglob("*.hea"))[:3]]
    neurokit2.ecg_process(records[0].signal[1].numpy(), 500)
    start = time.perf_counter()
    for lead in np.concatenate([record.signal for record in records]):
        neurokit2.ecg_process(lead, 500)
    return (time.perf_counter() - start) / len(records)


def main(counts: list[int]) -> None:
    data, rows = Path(os.environ["CARDIOGRAD_DATA"]), []
    ours, theirs = (
        analyze(data / "mitdb", "analyses=[beats,hrv]", "report=false"),
        measured("-W", "ignore", "-c", NEUROKIT_SCRIPT, data / "mitdb"),
    )
    rows.append(["mitdb: beats, labels, HRV", *ours, theirs[0] / ours[0]])
    with tempfile.TemporaryDirectory() as folder:
        for hours in (2.4, 24):
            rows.append(
                [
                    f"{hours} hours: beats, labels, HRV, report",
                    *analyze(holter(data, Path(folder), hours), "analyses=[beats,hrv]"),
                    None,
                ]
            )
        for count in counts:
            ours = analyze(strips(data, Path(folder), count), "analyses=[beats,waves]", "report=false")
            rows.append([f"{count:,} records of 12 leads: beats, waves", *ours, count * ecg_process_s(data) / ours[0]])
    print_table(["command", "seconds", "peak MB", "NeuroKit2 / ours"], rows)


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [2000, 20_000])
