"""Which measurements of the dominant beat mean nothing in its rhythm."""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.headline_rules import FASTEST_FOR_QT_BPM
from cardiograd.analysis.result import Analysis
from cardiograd.episodes import RHYTHM_NAMES, inside, spans_among

# Between the quartiles of the beats' own PR intervals.
_STEADY_PR_MS = 60.0
_WIDEST_QRS_MS = 300.0
_OF_P, _OF_QT = ("p_ms", "pr_ms", "p_axis_deg"), ("qt_ms", "qtc_ms", "qtcf_ms")
# Several parts of a page ask.
_KNOWN: WeakKeyDictionary[Analysis, dict[str, str]] = WeakKeyDictionary()


def dominant_origin(result: Analysis) -> str | None:
    """`ventricular` or `paced`, if most of the beats that the dominant one was made of are."""
    if isinstance(result.waves, Skipped) or not result.beats.classified:
        return None
    labels = result.beats.labels[_members(result)].tolist()
    return next(
        (name for own, name in (("V", "ventricular"), ("Q", "paced")) if 2 * labels.count(own) >= len(labels)), None
    )


def withheld(result: Analysis) -> dict[str, str]:
    """The reason, by the measurement's name. A delineator marks waves in any rhythm."""
    if result not in _KNOWN:
        _KNOWN[result] = _reasons(result)
    return _KNOWN[result]


def _reasons(result: Analysis) -> dict[str, str]:
    if isinstance(result.waves, Skipped):
        return {}
    members, rhythm, intervals = _members(result), result.rhythm, result.waves.intervals
    reasons: dict[str, str] = {}
    pr_ms, rr_ms = (np.sort(own[np.isfinite(own)]) for own in (intervals[key][members] for key in ("pr_ms", "rr_ms")))
    if len(pr_ms) > 3 and pr_ms[-1 - len(pr_ms) // 4] - pr_ms[len(pr_ms) // 4] > _STEADY_PR_MS / result.pace:
        reasons["pr_ms"] = "it varies from beat to beat"
    if len(rr_ms) and 60_000 / rr_ms[len(rr_ms) // 2] > FASTEST_FOR_QT_BPM * result.pace:
        reasons |= dict.fromkeys(_OF_QT, "too fast to tell where the T wave ends")
    if origin := dominant_origin(result):
        reasons |= dict.fromkeys(_OF_P, f"the beat is {origin}")
    if result.waves.dominant.qrs_ms * result.pace > _WIDEST_QRS_MS:
        reasons |= dict.fromkeys(("qrs_ms", *_OF_QT), "the waves run into each other")
    if isinstance(rhythm, Skipped):
        return reasons
    for kind in filter(rhythm.of_kind, ("svt", "af", "vt", "unreadable")):
        if inside(result.beats.time_s[members], spans_among(rhythm.episodes, kind)).mean() >= 0.5:
            keys = _OF_P if kind in ("svt", "af") else _OF_P + _OF_QT
            reasons |= dict.fromkeys(keys, f"none in {RHYTHM_NAMES[kind]}")
    return reasons


def _members(result: Analysis) -> NDArray[np.intp]:
    assert not isinstance(result.waves, Skipped)
    return result.beats.samples.searchsorted(result.waves.dominant.members).clip(max=result.beats.count - 1)
