"""Other hearts. A record is slowed until it beats as a human's does, and its results are sped up again."""

import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

from cardiograd.io.reader import Opened

# How many times faster than ours each heart lives. The rat's gives its customary bands: LF from 0.2 to 0.75 Hz.
PACES = {"human": 1.0, "dog": 1.5, "rabbit": 2.5, "rat": 5.0, "mouse": 8.0}
# The power of time in the unit that a name ends with.
_POWERS = {"ms2_hz": 3, "ms2": 2, "ms": 1, "s": 1, "bpm": -1, "hz": -1, "fs": -1}
_UNIT_OF_NAME = re.compile(rf"(?:^(?=fs$)|.+?_)({'|'.join(_POWERS)})$")
_QUANTITY = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?) (s|ms|bpm|Hz)\b")
_NAMES = ("name", "lead", "leads", "source")


def slowed(opened: Opened, pace: float) -> Opened:
    record, beats = opened.record, opened.beats
    if pace == 1:
        return opened
    if record is not None:
        rates: dict[str, Any] = {
            "fs": record.fs / pace,
            "pressure_fs": record.pressure_fs and record.pressure_fs / pace,
        }
        record = replace(record, **rates)
    if beats is not None:
        unreadable_s = None if beats.unreadable_s is None else beats.unreadable_s * pace
        beats = replace(beats, time_s=beats.time_s * pace, unreadable_s=unreadable_s)
    conditions = {name: spans_s * pace for name, spans_s in opened.conditions.items()}
    return replace(opened, record=record, beats=beats, conditions=conditions)


def in_real_time(value: Any, pace: float, power: int = 0) -> Any:
    """A result of a slowed record. Numbers go by the unit in their name, and those in text by the one after them."""
    if pace == 1 or value is None:
        return value
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **in_real_time({f.name: getattr(value, f.name) for f in fields(value) if f.init}, pace))
    if isinstance(value, dict):
        return {k: v if k in _NAMES else in_real_time(v, pace, _power(k) or power) for k, v in value.items()}
    if type(value) in (list, tuple):
        return type(value)(in_real_time(item, pace, power) for item in value)
    if isinstance(value, str):
        return _QUANTITY.sub(lambda found: _quantity(found[1], found[2], pace), value)
    return value / pace**power if power else value


def _power(name: Any) -> int:
    found = _UNIT_OF_NAME.match(str(name))
    return _POWERS[found[1]] if found else 0


def _quantity(number: str, unit: str, pace: float) -> str:
    value = float(number.replace(",", "")) / pace ** _POWERS[unit.lower()]
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
