"""From the channels of a file, whatever its format, to a Record."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiograd.errors import InputError
from cardiograd.io.leads import is_ecg, millivolts_per_unit, normalise_lead
from cardiograd.record import Record


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal as stored. `units` is empty where the amplitude is not calibrated."""

    name: str
    units: str
    fs: float
    values: NDArray[np.float32]
    is_ecg: bool


def channel(name: str, units: str, fs: float, values: NDArray[np.float32], calibrated: bool) -> Channel:
    """A channel with its name normalised and a voltage in mV."""
    scale = millivolts_per_unit(units)
    if scale not in (None, 1.0) and calibrated:
        values = values * np.float32(scale)
    known_units = units if scale is None else "mV"
    return Channel(normalise_lead(name), known_units if calibrated else "", fs, values, is_ecg(name, units))


def to_record(path: Path, channels: Sequence[Channel], comments: Sequence[str]) -> Record:
    """Keep the live ECG leads, and say what was passed over."""
    leads = [c for c in channels if c.is_ecg]
    if not leads:
        names = ", ".join(c.name for c in channels) or "none"
        raise InputError(f"{path}: holds no ECG lead (channels: {names}). Give a record with an ECG.")
    live = [c for c in leads if np.fmax.reduce(c.values) > np.fmin.reduce(c.values)]
    if not live:
        raise InputError(f"{path}: every ECG lead is flat or missing. Check the electrodes and the export.")
    fs = max(c.fs for c in live)
    kept = [c for c in live if c.fs == fs]

    warnings = [f"Lead {c.name} is flat or missing, and was passed over." for c in leads if c not in live]
    warnings += [f"Lead {c.name} has a lower rate than the others, and was passed over." for c in live if c.fs < fs]
    calibrated = all(c.units == "mV" for c in kept)
    if not calibrated:
        warnings.append("The file gives no calibration, so amplitudes are in unknown units.")
    return Record(
        np.stack([c.values for c in kept]),
        fs,
        distinct_names([c.name for c in kept]),
        name=path.stem,
        calibrated=calibrated,
        comments=comments,
        warnings=warnings,
    )


def distinct_names(names: Sequence[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}#{names[: i + 1].count(name)}" for i, name in enumerate(names)]
