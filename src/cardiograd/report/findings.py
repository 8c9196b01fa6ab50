"""The main findings in words, for the top of a report and for the terminal."""

import math
from typing import NamedTuple

from cardiograd.analysis.engine.outputs import plain
from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.engine.table import scalars
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.hrv import HrvResult
from cardiograd.analysis.stages.rhythm.statements import AF_STATEMENTS
from cardiograd.io.statements import contradict
from cardiograd.record import CLASS_NAMES


class Finding(NamedTuple):
    """`value` is None where it could not be measured; `note` then says why."""

    name: str
    value: str | None
    unit: str = ""
    note: str = ""


# Label, unit and decimals of each HRV index.
_HRV_INDICES = {
    "mean_nn_ms": ("Mean NN", "ms", 0),
    "sdnn_ms": ("SDNN", "ms", 1),
    "sdann_ms": ("SDANN", "ms", 1),
    "rmssd_ms": ("RMSSD", "ms", 1),
    "pnn50_percent": ("pNN50", "%", 1),
    "sd1_ms": ("SD1", "ms", 1),
    "sd2_ms": ("SD2", "ms", 1),
    "dfa_alpha1": ("DFA α1", "", 2),
    "dfa_alpha2": ("DFA α2", "", 2),
    "vlf_ms2": ("VLF power", "ms²", 0),
    "lf_ms2": ("LF power", "ms²", 0),
    "hf_ms2": ("HF power", "ms²", 0),
    "lf_hf": ("LF/HF", "", 2),
    "lf_nu": ("LF, normalised", "%", 1),
    "hf_nu": ("HF, normalised", "%", 1),
}


def main_findings(result: Analysis) -> list[Finding]:
    beats = result.beats
    findings = [] if beats.refusal else [Finding("Beats", f"{beats.count:,}")]
    if beats.mean_hr_bpm is None:
        findings.append(Finding("Mean heart rate", None, note=beats.no_rate))
    else:
        findings.append(Finding("Mean heart rate", f"{beats.mean_hr_bpm:.0f}", "bpm"))
    if beats.classified and beats.count:
        for label in "VSQ" if beats.is_paced else "VS":
            count = beats.counts[label]
            findings.append(Finding(CLASS_NAMES[label].capitalize(), f"{count:,}", f"({count / beats.count:.1%})"))
    if isinstance(result.hrv, HrvResult):
        indices = hrv_findings(result.hrv)
        findings += [indices[name] for name in ("sdnn_ms", "rmssd_ms", "lf_hf")]
    if not isinstance(result.waves, Skipped):
        findings.append(Finding("QRS", number(result.waves.dominant.qrs_ms), "ms"))
    if not isinstance(wide := result.wide_complex, Skipped):
        findings += [Finding("Wide, fast runs", f"{wide.episode_count:,}")] * (wide.episode_count > 0)
        if wide.p_vt is not None:
            findings.append(Finding("Probability of VT", percent(wide.p_vt)))
    if not isinstance(late := result.late_potentials, Skipped):
        findings.append(Finding("Late potentials", "present" if late.positive else "absent"))
    return findings


def statement_findings(result: Analysis) -> list[Finding]:
    """Only the likely ones. The section has the rest."""
    if isinstance(result.record_classes, Skipped):
        return []
    named = [own for own in result.record_classes.statements if own.likely and not _denied(own.code, result)]
    likely = [f"{own.words} ({percent(own.probability)})" for own in named]
    return [Finding("Model-labelled:", "; ".join(likely))] * bool(likely)


def _denied(code: str, result: Analysis) -> bool:
    """The rhythm has the last word on the atria, and has heard this model."""
    if isinstance(result.rhythm, Skipped) or (burden := result.rhythm.af_burden_percent) is None:
        return False
    return not burden if code in AF_STATEMENTS else burden > 50 and contradict(code, AF_STATEMENTS[0])


def own_findings(result: object) -> list[Finding]:
    """Of a user's stage: its cells of summary.csv."""
    cells = scalars(tree if isinstance(tree := plain(result), dict) else {"value": tree})
    return [
        Finding(key, "–" if v is None else f"{v:.4g}" if isinstance(v, float) else str(v)) for key, v in cells.items()
    ]


def hrv_findings(hrv: HrvResult) -> dict[str, Finding]:
    return {
        name: Finding(label, None, note=hrv.absent[name])
        if name in hrv.absent
        else Finding(label, f"{getattr(hrv, name):,.{decimals}f}", unit)
        for name, (label, unit, decimals) in _HRV_INDICES.items()
    }


def clock(seconds: float) -> str:
    """
    >>> clock(1805.6), clock(90_061)
    ('0:30:06', '25:01:01')
    """
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def number(value: float | None, decimals: int = 0) -> str:
    """
    >>> number(1234.56, 1), number(None)
    ('1,234.6', '–')
    """
    return "–" if value is None or not math.isfinite(value) else f"{value:,.{decimals}f}"


def percent(chance: float) -> str:
    """
    >>> percent(0.9999), percent(0.417)
    ('>99%', '42%')
    """
    return ">99%" if chance > 0.99 else "<1%" if chance < 0.01 else f"{chance:.0%}"
