"""Which of the model's statements are findings. The other analyses have the last word."""

from collections.abc import Iterator, Sequence

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.findings.finding import Finding
from cardiograd.analysis.findings.kinds import is_short
from cardiograd.analysis.findings.measurements import LONGEST_PR_MS, WIDE_MS
from cardiograd.analysis.result import Analysis
from cardiograd.episodes import AF_STATEMENTS, AV_BLOCKS
from cardiograd.io.databases.statements import SINUS_STATEMENTS, contradict, statements

_POSSIBLE = 0.5
# No ECG is normal with a finding other than these.
_HARMLESS = (
    "sinus",
    "bradycardia",
    "tachycardia",
    "ventricular_ectopy",
    "supraventricular_ectopy",
    "no_late_potentials",
)
# The statements that a finding of ours already makes, or overrules.
_SAID_BY = {"av_block_1": ("1AVB", "LPR"), "long_qt": ("LNGQT",), "low_voltage": ("LVOLT",), "st_elevation": ("STE_",)}
_SAID_BY |= {"st_depression": ("STD_",), "high_voltage": ("HVOLT",), "svt": ("SVTAC", "PSVT"), "flutter": ("AFLT",)}
_SAID_BY |= dict.fromkeys(AV_BLOCKS, ("1AVB", "LPR", "2AVB", "3AVB", "PAC"))
# With one lead, the networks that have met Holters and hand-held recorders decide these.
_OF_STRIPS = (*AF_STATEMENTS, "PACE", "PAC", "PVC", "PRC(S)", "BIGU", "TRIGU", "SVARR")


def statement_findings(result: Analysis, others: Sequence[Finding]) -> Iterator[Finding]:
    """The likely ones, then those that are more probable than not."""
    classes = result.record_classes
    if isinstance(classes, Skipped) or classes.outside:
        return
    kept = [own for own in classes.statements if own.probability >= _POSSIBLE and not _is_denied(own.code, result)]
    said = {code for own in others for code in _SAID_BY.get(own.code, ())}
    said |= set(_OF_STRIPS) if classes.lead_set in ("I", "II") and not isinstance(result.rhythm, Skipped) else set()
    kept = [own for own in kept if own.code not in said]
    # "Possibly normal" would only reassure.
    kept = [own for own in kept if own.code != "NORM" or (own.likely and _is_normal(result, others))]
    likely = [own for own in kept if own.likely]
    possible = [own for own in kept if not own.likely and not any(contradict(own.code, o.code) for o in likely)]
    has_more = result.beats.counts["V"] or result.beats.counts["S"] or len(likely) > 1
    for own in likely + possible:
        before = "otherwise " * bool(has_more) if own.code == "NORM" else "possibly " * (not own.likely)
        words = before + own.words
        yield Finding(
            own.code, words, "info" if own.code == "NORM" else "notable", words, "statement", "", own.probability
        )


def _is_normal(result: Analysis, others: Sequence[Finding]) -> bool:
    """As far as the rhythm and the measurements go. Ten seconds cannot say it of a long record."""
    if not is_short(result) or any(own.code not in _HARMLESS or "undetermined" in own.text for own in others):
        return False
    return isinstance(result.waves, Skipped) or result.waves.dominant.width_ms < WIDE_MS


def _is_denied(code: str, result: Analysis) -> bool:
    """The classes of a user's model are not ours to judge."""
    if isinstance(rhythm := result.rhythm, Skipped) or code not in statements():
        return False
    beat = None if isinstance(result.waves, Skipped) else result.waves.dominant
    # The rhythm has its own findings, and has heard this model.
    if code in SINUS_STATEMENTS or (beat and "p_ms" in beat.withheld and code in ("1AVB", "LPR", "LAO/LAE", "RAO/RAE")):
        return True
    if beat and beat.pr_ms and code in ("1AVB", "LPR") and beat.pr_ms < LONGEST_PR_MS:
        return True
    # The shape of a paced or ventricular beat says nothing of block or infarction.
    if beat and beat.origin and "diagnostic" in statements()[code].kinds and code not in ("2AVB", "3AVB"):
        return True
    if (burden := rhythm.af_burden_percent) is None:
        return False
    return not burden if code in AF_STATEMENTS else burden > 50 and contradict(code, "AFIB")
