"""Amplitudes that cannot be true."""

from collections.abc import Iterator

import numpy as np

from cardiograd.analysis.engine.batch import Batch
from cardiograd.analysis.stages.beats.result import BeatsResult

_LIKELY_HEIGHT_MV = (0.03, 20.0)


def amplitude_warnings(batch: Batch, row: int, beats: BeatsResult) -> Iterator[str]:
    if not beats.count:
        return
    record = batch.records[row]
    middle, reach = int(beats.samples[beats.count // 2]), round(0.07 * record.fs)
    start = max(middle - round(5 * record.fs), 0)
    x = batch.samples(row, start, min(start + round(10 * record.fs), record.length))
    marks = beats.samples[(beats.samples >= start) & (beats.samples < start + x.shape[-1])] - start
    complexes = x[:, (marks[:, None] + np.arange(-reach, reach + 1)).clip(0, x.shape[-1] - 1)]
    height = np.median(np.nan_to_num(np.ptp(complexes, axis=-1)), -1).max()
    if record.calibrated and height > 0 and not _LIKELY_HEIGHT_MV[0] < height < _LIKELY_HEIGHT_MV[1]:
        yield f"The QRS is {height:.3g} mV tall, so its stated units are doubtful. input.units sets them."
    lead = record.leads.index(str(beats.lead))
    own = complexes[lead]
    for rail in (np.fmax.reduce(own, None), np.fmin.reduce(own, None)):
        # A bench signal rests on an exactly flat baseline, which is no rail.
        if (x[lead] == rail).mean() > 0.5 or (own[:, [0, -1]] == rail).mean() > 0.9:
            continue
        # A coarse converter also repeats its top value, but not after a steep rise.
        at_rail = (own == rail).sum(-1) >= max(0.02 * record.fs, 3)
        steep = (np.abs(np.diff(own)) * ((own == rail)[:, 1:] | (own == rail)[:, :-1])).max(-1) > 8 * height / record.fs
        if (at_rail & steep).mean() > 0.5:
            yield f"Lead {beats.lead} is clipped, so its amplitudes and the exact times of its peaks are doubtful."
            break
