"""What a channel's name and units say about it."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cardiograd.errors import InputError
from cardiograd.record import TWELVE_LEADS

_STANDARD = (*TWELVE_LEADS, "X", "Y", "Z", "V")
_MODIFIED = ("MLI", "MLII", "MLIII", "MCL1", "MCL6", "V7", "V8", "V9", "V3R", "V4R")
_NAMES = {name.lower(): name for name in _STANDARD + _MODIFIED} | {"vx": "X", "vy": "Y", "vz": "Z"}
_PREFIX = re.compile(r"^(?:ecg|ekg)?[\s_:-]*(?:lead)?[\s_:-]*", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"^(?:a?bp|art|nbp|pap|cvp|icp|resp|pleth|ppg|s[pa]o2|co2|eeg|e[mo]g|eda|gsr|temp|acc|pcg|scg|hr|pulse"
    r"|airflow|flow|sound|marker|event|label|annotation|status|trigger|rr|ibi|bpm|quality|battery)(?![a-z])"
    r"|^(?:respirat|plethysm|pressure|accelero|gyro|heart.?rate)|.*\bnoise"
    r"|^(?:fp[12z]|[fcpo]z|[fcp][34]|o[12]|f[78]|t[3-8]|[lr]oc|chin)(?![a-z0-9])",
    re.IGNORECASE,
)
_MV_PER_UNIT = {"v": 1000.0, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_MV_PER_UNIT |= {
    f"{prefix}volt{s}": mv for prefix, mv in (("", 1000.0), ("milli", 1.0), ("micro", 1e-3)) for s in ("", "s")
}
_ARTERIAL = re.compile(r"(?:[aiu]?bp|art\w*|uap|aop?|map)(?:[ _]?m(?:ean)?|\d)?$", re.IGNORECASE)
_NO_UNIT = ("raw", "a.u.", "adc", "", "nu", "adu", "au", "?", "counts")


@lru_cache(maxsize=4096)
def normalise_lead(name: str) -> str:
    """The usual spelling of a standard lead; any other name as it is.

    >>> [normalise_lead(name) for name in ("avr", "ECG II", "Lead_v1", "vx", "ECG1")]
    ['aVR', 'II', 'V1', 'X', 'ECG1']
    """
    return _NAMES.get(_PREFIX.sub("", name.strip()).lower(), name.strip())


def assumed_leads(count: int) -> Sequence[str]:
    """Names for the leads of an array that has none."""
    return TWELVE_LEADS if count == len(TWELVE_LEADS) else [f"ECG{index + 1}" for index in range(count)]


def lead_position(source: str, leads: Sequence[str], lead: int | str) -> int:
    """The index of a lead that a user gave by its name or its index."""
    names = [normalise_lead(name).casefold() for name in leads]
    if isinstance(lead, int) and 0 <= lead < len(names):
        return lead
    if (name := normalise_lead(str(lead)).casefold()) in names:
        return names.index(name)
    raise InputError(
        f"{source}: has no live ECG lead {lead!r}. Set input.lead to one of {', '.join(leads)}, "
        f"or to an index from 0 to {len(names) - 1}."
    )


def millivolts_per_unit(units: str) -> float | None:
    return _MV_PER_UNIT.get(units.strip().lower())


@lru_cache(maxsize=4096)
def is_ecg(name: str, units: str) -> bool:
    """A voltage that is not named as something else, or a channel without units that is named as an ECG."""
    if _OTHER_SIGNAL.match(name.strip()):
        return False
    return millivolts_per_unit(units) is not None or (names_ecg(name) and units.strip().lower() in _NO_UNIT)


def names_ecg(name: str) -> bool:
    return normalise_lead(name) in _NAMES.values() or re.search(r"e[ck]g|^lead", name, re.IGNORECASE) is not None


def ecg_among(names: Sequence[str], units: Sequence[str]) -> list[bool]:
    """For formats that hold anything: the channels named as ECG, or else all that could be one."""
    could = [
        is_ecg(name, unit) or (unit.strip().lower() in _NO_UNIT and not _OTHER_SIGNAL.match(name))
        for name, unit in zip(names, units, strict=True)
    ]
    named = [ok and names_ecg(name) for name, ok in zip(names, could, strict=True)]
    # Beside a channel that says ECG, X, Y and Z without a voltage are an accelerometer's.
    if any(ok and re.search("e[ck]g", name, re.IGNORECASE) for name, ok in zip(names, named, strict=True)):
        named = [
            ok and (n.upper() not in tuple("XYZ") or bool(millivolts_per_unit(u)))
            for ok, n, u in zip(named, names, units, strict=True)
        ]
    return named if any(named) else could


def is_arterial_pressure(name: str, units: str) -> bool:
    return units.strip().lower() in ("mmhg", "mm hg") and _ARTERIAL.match(name.strip()) is not None
