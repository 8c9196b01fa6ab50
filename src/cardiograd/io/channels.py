"""The channels of a file, whatever its format."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Channel:
    """One signal as stored. `units` is empty where the file gives no calibration.

    A value times `gain`, plus `baseline`, is the number in the file.
    """

    name: str
    units: str
    is_ecg: bool
    per_frame: int = 1
    gain: float = 1.0
    baseline: float = 0.0


@dataclass(frozen=True, eq=False)
class Stored:
    """An open file. A frame holds one or more samples of each channel.

    Attributes:
        frame_fs: Frames per second; None where the file does not say.
        load: From the first frame and the one after the last to each channel's samples; NaN marks a missing one.
        start_time: The time of day of the first sample; `device_measurements` are as in `Record`.
    """

    path: Path
    channels: Sequence[Channel]
    frame_fs: float | None
    frames: int
    load: Callable[[int, int], Sequence[Samples]]
    comments: Sequence[str] = ()
    warnings: Sequence[str] = ()
    start_time: time | None = None
    device_measurements: Mapping[str, float] = field(default_factory=dict)


def distinct_names(names: Sequence[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}#{names[: i + 1].count(name)}" for i, name in enumerate(names)]
