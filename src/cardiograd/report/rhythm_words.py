"""The rhythm in words, the gravest first."""

from cardiograd.analysis.stages.rhythm.result import RhythmResult
from cardiograd.episodes import ASYSTOLE_S, RHYTHM_NAMES, Episode

_THROUGHOUT = 0.97
# A lasting rhythm is in the headline from this share of the readable time.
_NOTABLE = 0.05
_LASTING = ("paced", "bigeminy", "trigeminy", "bradycardia", "tachycardia")
_STRIPS = {"normal": "normal sinus rhythm", "other": "no atrial fibrillation, but not a normal sinus rhythm"}


def rhythm_words(rhythm: RhythmResult) -> str:
    """Such as "Atrial fibrillation or flutter throughout, 81 bpm; ventricular tachycardia, 3 beats at 140 bpm"."""
    if not rhythm.readable_s:
        return "Too noisy to tell"
    parts = [_graver(kind, own, rhythm) for kind in ("vf", "af", "vt", "pause", "svt") if (own := rhythm.of_kind(kind))]
    parts += [
        f"{RHYTHM_NAMES[kind]} {_share(kind, rhythm)}"
        for kind in _LASTING
        if rhythm.total_s(kind) >= _NOTABLE * rhythm.readable_s
    ]
    if rhythm.af_burden_percent is None:
        parts = parts or ["too noisy to tell"]
    elif not parts:
        parts = [_STRIPS.get(str(rhythm.strip), "no atrial fibrillation, run or pause found")]
    if rhythm.basis == "intervals":
        parts = ["regular intervals"] if rhythm.strip == "normal" else parts
        parts[-1] += " (from the intervals alone)"
    words = "; ".join(parts)
    return words[0].upper() + words[1:]


def _graver(kind: str, episodes: list[Episode], rhythm: RhythmResult) -> str:
    longest, count = max(episodes, key=lambda own: own.duration_s), len(episodes)
    if kind == "af":
        return f"{RHYTHM_NAMES[kind]} {_share(kind, rhythm)}"
    if kind == "pause":
        what = "asystole" if longest.duration_s >= ASYSTOLE_S else "a pause"
        return f"{what} of {span_words(longest.duration_s)}" + f", the longest of {count:,} pauses" * (count > 1)
    size = span_words(longest.duration_s)
    if longest.rate_bpm:
        beats = round(longest.duration_s * longest.rate_bpm / 60) + 1
        size = f"{size if longest.duration_s >= 30 else f'{beats} beats'} at {longest.rate_bpm:.0f} bpm"
    return f"{RHYTHM_NAMES[kind]}, " + f"{count:,} episodes, the longest " * (count > 1) + size


def _share(kind: str, rhythm: RhythmResult) -> str:
    share = rhythm.total_s(kind) / rhythm.readable_s
    if share >= _THROUGHOUT:
        return "throughout"
    return f"for {span_words(rhythm.total_s(kind))}" if share < 0.01 else f"for {share:.0%} of the readable time"


def span_words(seconds: float) -> str:
    """
    >>> span_words(3.21), span_words(95), span_words(600), span_words(36_000)
    ('3.2 s', '95 s', '10 min', '10.0 h')
    """
    if seconds < 120:
        return f"{seconds:.{1 if seconds < 20 else 0}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
