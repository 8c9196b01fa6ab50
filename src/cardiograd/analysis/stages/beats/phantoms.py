"""Beats that are none. The detector's gain rises in a flat line, until a ripple or a lone P wave passes for one."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cardiograd.analysis.engine.stage import Floats
from cardiograd.analysis.stages.beats.evidence import Evidence
from cardiograd.analysis.stages.beats.reading import Reading
from cardiograd.episodes import spans_of

# A beat is faint under the first share of the usual slope, or up to the second the more it looks like noise.
_FAINT = (0.08, 0.35)
# The usual slope is the fifth highest of the twelve before.
_USUAL_BEATS, _USUAL_RANK = 12, 7
# So many faint beats in a row stand, unless they look this much like noise.
_FAINT_RHYTHM, _FAINT_NOISE = 4, 0.25
_PHANTOM_GAP_S = 3.0


def without_phantoms(reading: Reading, evidence: Evidence) -> Reading:
    slopes, noise = evidence.at(reading.time_s), evidence.noise[evidence.ticks(reading.time_s)]
    faint, limits = np.zeros(len(noise), bool), np.minimum(_FAINT[0] + noise, _FAINT[1])
    for first, stop in spans_of(np.fmax.reduce(slopes) > 0):
        own = np.pad(np.nan_to_num(slopes[:, first:stop]), ((0, 0), (_USUAL_BEATS, 0)), "symmetric")
        usual = np.sort(sliding_window_view(own[:, :-1], _USUAL_BEATS, -1))[..., _USUAL_RANK]
        own, limit = own[:, _USUAL_BEATS:], limits[first:stop]
        for onset in np.flatnonzero(_is_faint(own, usual, limit)):
            # Phantoms must not become the measure of those that follow.
            if not faint[first + onset]:
                later = _is_faint(own[:, onset:], usual[:, onset, None], limit[onset:])
                faint[first + onset : stop] = np.logical_and.accumulate(later)
    edges_s = np.concatenate([[0], reading.time_s, [reading.duration_s]])
    for first, stop in spans_of(faint):
        # The gain has changed, and the heart beats on; or one beat is simply small.
        beats_on = stop - first >= _FAINT_RHYTHM and noise[first:stop].mean() < _FAINT_NOISE
        faint[first:stop] = not beats_on and edges_s[stop + 1] - edges_s[first] >= _PHANTOM_GAP_S
    return replace(reading, samples=reading.samples[~faint], labels=reading.labels[~faint])


def _is_faint(slopes: Floats, usual: Floats, limit: Floats) -> NDArray[np.bool_]:
    """On the whole, and in every lead, since one that falls off leaves the others as they were."""
    shares = np.where(usual > 0, slopes / usual.clip(1e-9), np.where(slopes > 0, 1, limit))
    return (shares <= _FAINT[1]).all(0) & (shares.prod(0) < limit ** len(shares))
