"""The findings on the rhythm."""

from collections.abc import Iterator

from cardiograd.analysis.engine.stage import Skipped
from cardiograd.analysis.findings.clock import clock_of
from cardiograd.analysis.findings.finding import URGENT_PAUSE_S, Finding
from cardiograd.analysis.findings.kinds import is_short, kind_of
from cardiograd.analysis.findings.numbers import counted, number
from cardiograd.analysis.findings.rhythm_words import episode_words, share_words, span_words
from cardiograd.analysis.result import Analysis
from cardiograd.analysis.stages.rhythm.result import RhythmResult
from cardiograd.episodes import AF_STATEMENTS, ASYSTOLE_S, NOT_CONDUCTED, RHYTHM_NAMES, inside, spans_among
from cardiograd.io.databases.statements import SINUS_STATEMENTS

_SUSTAINED_S, _MOSTLY_READ = 30.0, 0.9
# Of the sinus statements together: where P waves were found, and from where that needs none.
_SINUS, _SURELY_SINUS, _DOUBT = 0.7, 0.9, 0.5
_SINUS_P_DEG = (-30, 105)
_GRAVE = ("vf", "vt", "av_block_3", "no_capture", "pause", "av_block_2", "escape", "af", "svt")
_URGENT = ("vf", "vt", "av_block_3", "no_capture")
# Under this rate, a block of the second degree or an escape rhythm is urgent too.
_URGENT_BPM = 40.0
# These count from a share of the readable time.
_LASTING, _NOTABLE = ("paced", "bigeminy", "trigeminy", "bradycardia", "tachycardia"), 0.05
_SOUGHT = {
    "vt": "ventricular tachycardia",
    "pause": "pause",
    "av_block_2": "second- or third-degree AV block",
    "af": "atrial fibrillation",
}
_FROM_INTERVALS = "from the intervals alone"
_RARE_PR_MS = 260.0


def rhythm_findings(result: Analysis) -> Iterator[Finding]:
    if isinstance(rhythm := result.rhythm, Skipped):
        return
    grave = [_grave(result, rhythm, kind) for kind in _GRAVE if rhythm.of_kind(kind)]
    if not rhythm.readable_s or (rhythm.af_burden_percent is None and not grave):
        yield Finding("unreadable", "too noisy to tell the rhythm", "notable", "too noisy to tell", "episode")
        return
    lasting = {kind for kind in _LASTING if rhythm.total_s(kind) >= _NOTABLE * rhythm.readable_s}
    yield from grave
    if rhythm.flutter_s > 0:
        words = "flutter waves" + f" for {span_words(rhythm.flutter_s)}" * (not is_short(result))
        yield Finding("flutter", words, "notable", "atrial flutter", "pattern")
    is_strip = is_short(result) and rhythm.basis == "signal"
    if is_strip and not (
        any(map(rhythm.of_kind, ("af", *NOT_CONDUCTED))) or rhythm.other_than_sinus or rhythm.af_burden_percent is None
    ):
        # The name of the underlying rhythm holds its rate.
        rate = next((k for k in ("bradycardia", "tachycardia") if rhythm.total_s(k) > rhythm.readable_s / 2), None)
        lasting.discard(rate)
        yield _underlying(result, rhythm, rate)
    for kind in filter(lasting.__contains__, _LASTING):
        yield Finding(
            kind, f"{RHYTHM_NAMES[kind]} {share_words(kind, rhythm)}", "notable", RHYTHM_NAMES[kind], "pattern"
        )
    if is_strip:
        yield from _ectopics(result, rhythm)
    elif rhythm.strip == "normal" and rhythm.basis == "intervals":
        yield Finding("regular", words := "regular intervals", "info", words, "episode", _FROM_INTERVALS)
    elif absent := [w for k, w in _SOUGHT.items() if _is_absent(k, result, rhythm)]:
        words = " or ".join(filter(None, (", ".join(absent[:-1]), absent[-1])))
        is_part = rhythm.readable_s < _MOSTLY_READ * result.duration_s
        where = f" in the {rhythm.readable_s / result.duration_s:.0%} that can be read" * is_part
        yield Finding(
            "not_found",
            f"no {words} was found{where}",
            "info",
            "",
            "episode",
            _FROM_INTERVALS * (rhythm.basis != "signal"),
        )


def _is_absent(kind: str, result: Analysis, rhythm: RhythmResult) -> bool:
    """Only what was looked for can be."""
    if kind == "av_block_2":
        return rhythm.atrial_bpm is not None and not any(map(rhythm.of_kind, NOT_CONDUCTED))
    return not rhythm.of_kind(kind) and (kind != "vt" or (result.beats.classified and not rhythm.of_kind("vf")))


def _grave(result: Analysis, rhythm: RhythmResult, kind: str) -> Finding:
    longest = max(rhythm.of_kind(kind), key=lambda own: own.duration_s)
    fastest = max(rhythm.of_kind(kind), key=lambda own: own.rate_bpm or 0)
    is_urgent = kind in _URGENT or (kind == "pause" and longest.duration_s >= URGENT_PAUSE_S)
    is_urgent |= kind in NOT_CONDUCTED and any(
        (own.rate_bpm or _URGENT_BPM) < _URGENT_BPM for own in rhythm.of_kind(kind)
    )
    is_pattern = kind in ("af", "svt") and is_short(result) and rhythm.basis == "signal"
    is_timed = kind != "af" and kind_of(result) != "twelve_lead" and not is_pattern
    detail = f"from {clock_of(result)(longest.start_s)}" * is_timed
    if kind in ("vt", "svt") and detail and (fastest.rate_bpm or 0) > 1.1 * (longest.rate_bpm or 0):
        detail += f"; the fastest is at {number(fastest.rate_bpm)} bpm, from {clock_of(result)(fastest.start_s)}"
    if rhythm.basis == "intervals":
        # A missed beat looks the same.
        is_urgent, detail = False, ", ".join(filter(None, (detail, _FROM_INTERVALS)))
    # A run may go on beyond the end of a strip, or turn into fibrillation.
    is_brief = kind == "vt" and longest.duration_s < _SUSTAINED_S and not (is_short(result) or rhythm.of_kind("vf"))
    before = "non-sustained " * is_brief
    label = "asystole" if kind == "pause" and longest.duration_s >= ASYSTOLE_S else before + RHYTHM_NAMES[kind]
    text, group = before + episode_words(kind, rhythm), "pattern" if is_pattern else "episode"
    return Finding(kind, text, "urgent" if is_urgent else "notable", label, group, detail)


def _underlying(result: Analysis, rhythm: RhythmResult, rate: str | None) -> Finding:
    """It is called sinus only where a model says so and the P waves do not deny it."""
    waves, classes, sinus = result.waves, result.record_classes, f"sinus {rate or 'rhythm'}"
    pr_ms = None if isinstance(waves, Skipped) else waves.dominant.pr_ms
    has_p = pr_ms is not None
    axis_deg = None if isinstance(waves, Skipped) else waves.dominant.p_axis_deg
    # A strip has a verdict of its own, from a network that has met hand-held recorders.
    is_heard = not isinstance(classes, Skipped) and not classes.outside and classes.lead_set in ("twelve", "printout")
    chances = getattr(classes, "probabilities", {}) if is_heard else {}

    def said(code: str, words: str, label: str | None = None) -> Finding:
        is_usual = not rate and code in ("sinus", "no_af")
        return Finding(
            rate or code, words, "info" if is_usual else "notable", words if label is None else label, "underlying"
        )

    if set(SINUS_STATEMENTS) <= chances.keys():
        chance = sum(chances[code] for code in SINUS_STATEMENTS)
        is_doubted = any(chances.get(code, 0) >= _DOUBT for code in (*AF_STATEMENTS, "SVTAC", "PSVT", "3AVB", "PACE"))
        is_upright = axis_deg is None or _SINUS_P_DEG[0] <= axis_deg <= _SINUS_P_DEG[1]
        if not is_doubted and has_p and is_upright and chance >= _SINUS:
            return said("sinus", sinus + " with sinus arrhythmia" * (chances["SARRH"] >= _SINUS))
        # The model has met too few very long PRs to know them.
        if (not is_doubted and chance >= _SURELY_SINUS) or (is_upright and (pr_ms or 0) > _RARE_PR_MS):
            return said("sinus", f"probably {sinus}")
        return said("undetermined", f"{rate or 'rhythm'} of undetermined origin")
    if rhythm.strip == "normal":
        return said("sinus", sinus if has_p else f"probably {sinus}")
    if rate:
        return said(rate, f"{rate}, with no atrial fibrillation", rate)
    if any(_ectopics(result, rhythm)):
        return said("no_af", "no atrial fibrillation", "")
    return said(
        "undetermined", "no atrial fibrillation, but not a normal sinus rhythm", "rhythm of undetermined origin"
    )


def _ectopics(result: Analysis, rhythm: RhythmResult) -> Iterator[Finding]:
    """Those that are in no tachycardia. In fibrillation no beat is early."""
    beats = result.beats
    for label, name, kinds in (("V", "ventricular", ("vt",)), ("S", "supraventricular", ("svt", "af"))):
        if beats.classified and beats.counts[label] and rhythm.other_than_sinus not in ("vt", "vf"):
            spans_s, noun = spans_among(rhythm.episodes, *kinds, "unreadable"), f"{name} ectopic beat"
            if count := int((~inside(beats.time_s[beats.labels == label], spans_s)).sum()):
                yield Finding(f"{name}_ectopy", counted(count, noun), "notable", f"{noun}s", "pattern")
