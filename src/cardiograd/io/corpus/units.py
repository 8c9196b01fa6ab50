"""Whether a corpus's signals can be in mV."""

import numpy as np

from cardiograd.io.corpus.labelling.columns import Rows
from cardiograd.io.corpus.reader import Corpus

_LIKELY_RANGE_MV = (0.05, 50.0)
_RECORDS, _SAMPLES = 32, 10_000


def doubtful_units(corpus: Corpus, rows: Rows) -> str | None:
    """Why they cannot, with the remedy; None if they can."""
    some = rows[:: max(len(rows) // _RECORDS, 1)].tolist()
    span = np.median([np.ptp(np.nan_to_num(corpus.signal(row, 0, _SAMPLES)), -1).max() for row in some])
    if _LIKELY_RANGE_MV[0] < span < _LIKELY_RANGE_MV[1]:
        return None
    return f"its signals span about {span:.3g}, which is no ECG in mV. Scale them, or set input.units"
