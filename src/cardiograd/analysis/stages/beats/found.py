"""What the pieces of a record bring."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.pieces import Piece
from cardiograd.ecg.beats.quality import WINDOW_S
from cardiograd.episodes import spans_of
from cardiograd.record import BEAT_LABELS

# Two pieces may mark the beat on their seam this far apart.
_SAME_BEAT_S = 0.15
_LABELS = np.array(list(BEAT_LABELS))


@dataclass
class Found:
    """What the pieces of one record have brought so far."""

    samples: list[NDArray[np.int64]] = field(default_factory=list)
    labels: list[NDArray[np.str_]] = field(default_factory=list)
    chances: list[NDArray[np.float32]] = field(default_factory=list)
    quality: list[NDArray[np.float32]] = field(default_factory=list)
    dead: list[NDArray[np.int64]] = field(default_factory=list)

    def add(
        self, piece: Piece, fs: float, samples: Any, labels: Any, chances: Any, quality: Any, dead: Any = None
    ) -> None:
        at, same = samples + piece.first, _SAME_BEAT_S * fs
        previous = self.samples[-1][-1] if self.samples and len(self.samples[-1]) else -np.inf
        own = (samples >= 0) & (at >= piece.start - same) & (at > previous + same) & (at < piece.stop)
        self.samples.append(at[own])
        self.labels.append(_LABELS[labels[own]])
        self.chances.append(chances[own])
        first, stop = (int(np.ceil(edge / fs / WINDOW_S - 1e-9)) for edge in (piece.start, piece.stop))
        windows = np.arange(first, stop) - round(piece.first / fs / WINDOW_S)
        self.quality.append(quality[windows.clip(0, max(np.isfinite(quality[:, 0]).sum() - 1, 0))])
        if dead is not None:
            self.dead.append(piece.start + spans_of(dead[piece.start - piece.first : piece.stop - piece.first]))

    def confidence(self, samples: NDArray[np.int64], labels: NDArray[np.str_], fs: float) -> NDArray[np.float32]:
        """Of those beats that are left of the ones found. A label that the waveform overruled is a toss-up."""
        at, quality = np.concatenate(self.samples).searchsorted(samples), np.concatenate(self.quality)[:, 0]
        chances = np.where(np.concatenate(self.labels)[at] == labels, np.concatenate(self.chances)[at], np.float32(0.5))
        return chances * np.nan_to_num(quality[(samples / fs // WINDOW_S).astype(int).clip(max=len(quality) - 1)])
