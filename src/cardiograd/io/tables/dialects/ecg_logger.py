"""The app ECGLogger, for the Polar H10. Its headings name no units: they are ns and mV."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiograd.io.tables.columns import Columns
from cardiograd.io.tables.delimited import read_delimited

NAME = "ECGLogger"
SIGN = re.compile(r"(?:.*\n){0,8}?\W?time\W+ecg\W+hr\W+rr\W+marker.*\n\W*\d{19}\W", re.IGNORECASE)
# Other apps have copied the headings, but write µV.
_USUAL_MV = 3.0


def read(path: Path) -> Columns:
    stamps, ecg, *others = (table := read_delimited(path)).columns
    units = "mV" if (ecg.values != ecg.values.round()).any() and np.nanmedian(np.abs(ecg.values)) < _USUAL_MV else ""
    return replace(table, columns=[replace(stamps, units="ns"), replace(ecg, units=units), *others])
