"""Lau's Bayesian method: each criterion multiplies the odds of VT by its likelihood ratio."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cardiograd.ecg.tachycardia.complexes import LeadQrs, v1_pattern

# A finding's key among the criterion's ratios, and what was measured; or None where a lead is missing.
_Finding = tuple[str, str] | None


@dataclass(frozen=True)
class Criterion:
    name: str
    measured: str
    ratio: float


def lau(
    qrs_ms: float,
    axis_deg: float | None,
    leads: Mapping[str, LeadQrs],
    prior_odds: float,
    ratios: Mapping[str, Mapping[str, float]],
) -> tuple[float, list[Criterion], list[str]]:
    """The probability of VT, the criteria that gave it, and those left out for want of a lead."""
    pattern, v6 = v1_pattern(leads), leads.get("V6")
    findings: dict[str, _Finding] = {
        "width": ("up_to_140" if qrs_ms <= 140 else "up_to_160" if qrs_ms <= 160 else "over_160", f"{qrs_ms:.0f} ms"),
        "axis": None if axis_deg is None else (_axis_key(axis_deg), f"{axis_deg:.0f}°"),
    }
    if pattern == "left":
        findings["v1_left"] = slow_start(leads, r_ms=40) or ("other", "a quick, smooth descent")
    else:
        findings["v1_right"] = _v1_right(leads["V1"]) if pattern else None
    findings |= {"v6_intrinsicoid": None, "v6_shape": None}
    if v6:
        findings["v6_intrinsicoid"] = "from_80" if v6.intrinsicoid_ms >= 80 else "other", f"{v6.intrinsicoid_ms:.0f} ms"
        findings["v6_shape"] = _v6_key(v6), v6.shape
    criteria = [Criterion(name, found[1], ratios[name][found[0]]) for name, found in findings.items() if found]
    odds = prior_odds * math.prod(criterion.ratio for criterion in criteria)
    return (
        odds / (1 + odds),
        criteria,
        [name if name != "v1_right" else "v1" for name, found in findings.items() if not found],
    )


def slow_start(leads: Mapping[str, LeadQrs], r_ms: float) -> _Finding:
    """In a left-block pattern, conduction through muscle makes the start of V1 or V2 slow."""
    for name in ("V1", "V2"):
        if qrs := leads.get(name):
            if qrs.first_sign > 0 and qrs.first_ms >= r_ms:
                return "slow_start", f"r of {qrs.first_ms:.0f} ms in {name}"
            if qrs.notched_descent:
                return "slow_start", f"a notched descent in {name}"
            if qrs.nadir_ms > 60:
                return "slow_start", f"nadir at {qrs.nadir_ms:.0f} ms in {name}"
    return None


def _axis_key(axis_deg: float) -> str:
    return (
        "right_superior" if axis_deg < -90 else "left" if axis_deg <= -60 else "right" if axis_deg >= 120 else "other"
    )


def _v1_right(v1: LeadQrs) -> tuple[str, str]:
    if v1.kind == "notched R" and v1.left_peak_taller:
        return "taller_left_peak", "two peaks, the left taller"
    if v1.kind == "QR" or (v1.kind == "RS" and v1.r_mv > v1.s_mv):
        return "rs_or_qr", v1.shape
    return "triphasic" if v1.kind == "RSR" else "other", v1.shape


def _v6_key(v6: LeadQrs) -> str:
    if v6.kind in ("QS", "RS", "notched S") and v6.r_mv < max(v6.q_mv, v6.s_mv):
        return "rs" if v6.s_mv else "qs"
    return "qrs" if v6.kind == "QRS" and v6.r_mv > v6.s_mv else "other"
