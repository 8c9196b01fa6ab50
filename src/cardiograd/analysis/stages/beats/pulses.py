"""Whether the heart is seen to beat in the arterial pressure."""

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.stages.beats.evidence import TICK_S
from cardiograd.record import AnyRecord

# A pulse rises by this much within a tick, and by this share of what those just before did.
_PULSE_MMHG, _PULSE_SHARE, _PULSES_BEFORE_S = 6.0, 0.35, 8.0
_LONGEST_PRESSURE_S = 3600.0


def pulses(record: AnyRecord, ticks: slice) -> NDArray[np.bool_]:
    """(tick,), True where the arterial pressure rises as it does with a beat."""
    fs, count, before = record.pressure_fs, ticks.stop - ticks.start, min(round(_PULSES_BEFORE_S / TICK_S), ticks.start)
    if not fs or fs * TICK_S < 2 or count * TICK_S > _LONGEST_PRESSURE_S:
        return np.zeros(count, bool)
    edges = (np.arange(ticks.start - before, ticks.start + count + 1) * TICK_S * fs).astype(int)
    mmhg, lag = record.pressure_piece(int(edges[0]), int(edges[-1])).numpy(force=True), round(TICK_S * fs)
    rises = np.zeros(edges[-1] - edges[0])
    rises[lag : len(mmhg)] = np.nan_to_num(mmhg[lag:] - mmhg[:-lag])
    rises = np.maximum.reduceat(rises, edges[:-1] - edges[0])
    return rises[before:] > max(_PULSE_MMHG, _PULSE_SHARE * np.quantile(rises[: max(before, 1)], 0.85))
