"""All findings of a record."""

from collections.abc import Iterator
from dataclasses import replace

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.findings.finding import URGENCIES, Finding
from cardiograd.analysis.findings.kinds import is_short, kind_of
from cardiograd.analysis.findings.measurements import measurement_findings
from cardiograd.analysis.findings.numbers import number
from cardiograd.analysis.findings.rhythm import rhythm_findings
from cardiograd.analysis.findings.statements import statement_findings
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.channels import NO_HEARTBEAT
from cardiograd.io.databases.vocabulary import snomed_of_finding


def findings_of(result: Analysis) -> tuple[Finding, ...]:
    """The gravest first."""
    if (refusal := result.beats.refusal) == NO_HEARTBEAT:
        why = "asystole, fibrillation, or a lead that shows only noise"
        return (Finding("no_heartbeat", f"{refusal}: {why}", "urgent", "no heartbeat", "episode"),)
    if refusal:
        return (Finding("not_analysed", f"not analysed: {refusal}", "notable", "not analysed", "episode"),)
    if not result.beats.count and result.beats.unreadable_s >= 0.999 * result.duration_s:
        words, why = "no part of the signal can be read", "it is missing, flat or too noisy"
        return (Finding("unreadable", words, "notable", "too noisy to tell", "episode", why),)
    parts = _late_potentials, rhythm_findings, _wide_complex, measurement_findings
    found = [own for part in parts for own in part(result)]
    found += [*statement_findings(result, found), *_electrodes(result)]
    # The kind `af` covers flutter.
    same = {"af": "flutter"} if any(own.code == "flutter" for own in found) else {}
    found = [replace(own, snomed=snomed_of_finding(same.get(own.code, own.code))) for own in found]
    return tuple(sorted(found, key=lambda own: URGENCIES.index(own.urgency)))


def has_vt_criteria(result: Analysis) -> bool:
    """In a long record the criteria for VT judge one episode, which their section shows."""
    return is_short(result) and getattr(result.wide_complex, "p_vt", None) is not None


def _wide_complex(result: Analysis) -> Iterator[Finding]:
    wide, rhythm, words = result.wide_complex, result.rhythm, "wide-complex tachycardia"
    if not isinstance(wide, Skipped) and wide.p_vt is not None and has_vt_criteria(result):
        # Lau's ratios have not held up on our records, and so decide nothing here.
        has_p = getattr(getattr(result.waves, "dominant", None), "pr_ms", None) is not None
        is_vt = not isinstance(rhythm, Skipped) and bool(rhythm.of_kind("vt"))
        is_vt |= (getattr(wide.verdict, "p_ventricular", None) or 0) >= 0.5 and not has_p
        detail = (
            f"QRS {number(wide.qrs_ms)} ms"
            + "; its shape is that of ventricular beats" * is_vt
            + ", after a P wave" * has_p
        )
        yield Finding("wide_complex", words, "urgent" if is_vt else "notable", words, "episode", detail)


def _late_potentials(result: Analysis) -> Iterator[Finding]:
    """In a record that was not made for them, only those count that are clear."""
    if isinstance(late := result.late_potentials, Skipped) or late.positive is None:
        return
    is_sought, detail = kind_of(result) == "high_resolution", f"{sum(late.abnormal.values())} of the 3 criteria are met"
    detail += ", but the noise is too high to rely on them" * (late.noise_uv > late.limits["noise_uv"])
    if late.positive and (is_sought or not late.warnings):
        yield Finding("late_potentials", "late potentials are present", "notable", "late potentials", "episode", detail)
    elif is_sought:
        yield Finding("no_late_potentials", "no late potentials", "info", "", "episode", detail)


def _electrodes(result: Analysis) -> Iterator[Finding]:
    if getattr(result.limb_leads, "arms_reversed", False):
        yield Finding("arms_reversed", words := "reversed arm electrodes", "notable", words, "record")
