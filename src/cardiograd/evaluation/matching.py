"""Pairing detected beats with reference beats."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]

MATCH_WINDOW_MS = 150.0


def match_beats(
    reference: Indices, detected: Indices, fs: float, window_ms: float = MATCH_WINDOW_MS
) -> tuple[Indices, Indices]:
    """Pair rising sample numbers one to one, nearest first, within `window_ms`.

    Returns:
        The indices of the pairs in `reference` and in `detected`.

    >>> match_beats(np.array([100, 400, 700]), np.array([90, 130, 705]), fs=360)
    (array([0, 2]), array([0, 2]))
    """
    partner = np.full(len(reference), -1)
    open_reference, open_detected = np.arange(len(reference)), np.arange(len(detected))
    while len(open_reference) and len(open_detected):
        ours, theirs = reference[open_reference], detected[open_detected]
        nearest = _nearest(theirs, ours)
        mutual = _nearest(ours, theirs)[nearest] == np.arange(len(ours))
        paired = mutual & (np.abs(theirs[nearest] - ours) <= window_ms * fs / 1000)
        if not paired.any():
            break
        partner[open_reference[paired]] = open_detected[nearest[paired]]
        open_reference, open_detected = open_reference[~paired], np.delete(open_detected, nearest[paired])
    matched = np.flatnonzero(partner >= 0)
    return matched, partner[matched]


def _nearest(points: Indices, queries: Indices) -> Indices:
    after = np.searchsorted(points, queries).clip(max=len(points) - 1)
    before = (after - 1).clip(min=0)
    return np.where(queries - points[before] <= np.abs(points[after] - queries), before, after)
