"""Which of the model's statements go into the headline."""

from dataclasses import replace
from functools import lru_cache

from markupsafe import Markup

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.headline_rules import ABNORMAL_KINDS, ABNORMAL_MS, is_denied
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.record_classes import RecordClassesResult, Statement
from cardiograd.io.statements import contradict
from cardiograd.report.kinds import is_short
from cardiograd.report.measurements import dominant_origin, withheld
from cardiograd.report.numbers import percent

_POSSIBLE = 0.5


def headline_statements(result: Analysis) -> list[Statement]:
    """The likely ones, then those that are more probable than not. The section has the rest."""
    classes = result.record_classes
    if isinstance(classes, Skipped) or classes.outside:
        return []
    kept = [own for own in classes.statements if own.probability >= _POSSIBLE and not _denied(own.code, result)]
    # "Possibly normal" would only reassure.
    kept = [own for own in kept if own.code != "NORM" or (own.likely and _is_normal(result))]
    likely = [own for own in kept if own.likely]
    has_ectopy = result.beats.counts["V"] or result.beats.counts["S"]
    if (normal := next((own for own in likely if own.code == "NORM"), None)) and (has_ectopy or len(likely) > 1):
        likely = [*(own for own in likely if own is not normal), replace(normal, words=f"otherwise {normal.words}")]
    return likely + [own for own in kept if not own.likely and not any(contradict(own.code, o.code) for o in likely)]


def class_rows(classes: RecordClassesResult) -> Markup:
    """The table of every class, from the most probable down. A template would take a tenth of the report's time."""
    chances = classes.probabilities
    targets = sorted((own for own in classes.targets if own.name in chances), key=lambda own: -chances[own.name])
    rows = (
        _row(t.words, t.name, percent(chances[t.name]), t.threshold if t.kind == "binary" else None) for t in targets
    )
    return Markup("".join(rows))


@lru_cache(4096)
def _row(words: str, code: str, chance: str, threshold: float | None) -> Markup:
    form = Markup('<tr><th>{} <span class="muted">{}</span></th><td>{}</td><td>{}</td></tr>')
    return form.format(words, code, chance, "–" if threshold is None else percent(threshold))


def _is_normal(result: Analysis) -> bool:
    """As far as the rhythm and the measurements go. Ten seconds cannot say it of a long record."""
    rhythm, waves = result.rhythm, result.waves
    if not is_short(result):
        return False
    if not isinstance(rhythm, Skipped) and any(own.kind in ABNORMAL_KINDS for own in rhythm.episodes):
        return False
    return isinstance(waves, Skipped) or all((getattr(waves.dominant, k) or 0) < ms for k, ms in ABNORMAL_MS.items())


def _denied(code: str, result: Analysis) -> bool:
    if isinstance(rhythm := result.rhythm, Skipped):
        return False
    return is_denied(code, "p_ms" in withheld(result), bool(dominant_origin(result)), rhythm.af_burden_percent)
