"""What a channel's name and units say about it."""

import re

_STANDARD = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "X", "Y", "Z", "V")
_MODIFIED = ("MLI", "MLII", "MLIII", "MCL1", "MCL6", "V7", "V8", "V9", "V3R", "V4R")
_NAMES = {name.lower(): name for name in _STANDARD + _MODIFIED} | {"vx": "X", "vy": "Y", "vz": "Z"}
_PREFIX = re.compile(r"^(?:ecg|ekg)?[\s_:-]*(?:lead)?[\s_:-]*", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"^(?:a?bp|art|nbp|pap|cvp|icp|resp|pleth|ppg|s[pa]o2|co2|eeg|e[mo]g|eda|gsr|temp|acc|pcg|scg|hr|pulse"
    r"|airflow|flow|sound)(?![a-z])|^(?:respirat|plethysm|pressure|accelero)|.*\bnoise",
    re.IGNORECASE,
)
_MV_PER_UNIT = {"v": 1000.0, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_NO_UNIT = ("", "nu", "adu", "au", "?", "counts")


def normalise_lead(name: str) -> str:
    """The usual spelling of a standard lead; any other name as it is.

    >>> [normalise_lead(name) for name in ("avr", "ECG II", "Lead_v1", "vx", "ECG1")]
    ['aVR', 'II', 'V1', 'X', 'ECG1']
    """
    return _NAMES.get(_PREFIX.sub("", name.strip()).lower(), name.strip())


def millivolts_per_unit(units: str) -> float | None:
    return _MV_PER_UNIT.get(units.strip().lower())


def is_ecg(name: str, units: str) -> bool:
    """A voltage that is not named as something else, or a channel without units that is named as an ECG."""
    if _OTHER_SIGNAL.match(name.strip()):
        return False
    named_ecg = normalise_lead(name) in _NAMES.values() or re.search("e[ck]g", name, re.IGNORECASE) is not None
    return millivolts_per_unit(units) is not None or (named_ecg and units.strip().lower() in _NO_UNIT)
