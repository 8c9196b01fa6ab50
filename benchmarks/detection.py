"""Beat detection on the 48 MIT-BIH records in memory, first lead, one call per record."""

from collections.abc import Iterator
from pathlib import Path

import cardiograd
from benchmarks.peers import PEERS
from benchmarks.timing import Comparison, best_times
from cardiograd.ecg import detect_beats

METHODS = ("pan_tompkins", "learned")


def speed(data: Path) -> Iterator[Comparison]:
    leads = [cardiograd.read(path).signal[:1, None] for path in sorted((data / "mitdb").glob("*.hea"))]
    arrays = [lead.flatten().double().numpy() for lead in leads]
    peers = ("sleepecg", "NeuroKit2")
    times = best_times(
        *(lambda m=method: [detect_beats(x, 360, m) for x in leads] for method in METHODS),
        *(lambda p=peer: [PEERS[p](x, 360) for x in arrays] for peer in peers),
        repeats=4,
    )
    for method, ours in zip(METHODS, times, strict=False):
        for peer, theirs in zip(peers, times[len(METHODS) :], strict=True):
            yield Comparison(f"{method}, {len(leads)} records", peer, ours, theirs)
