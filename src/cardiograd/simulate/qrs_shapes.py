"""Single complexes of a named shape."""

import numpy as np
from numpy.typing import NDArray

_ANY, _SMALL = (0.09, 1.0), (0.09, 0.4)
_ANY_DOWN, _SMALL_DOWN = (-1.0, -0.09), (-0.4, -0.09)
# The range of the height of each turning point, for each way to make a shape.
CORNERS: dict[str, list[list[tuple[float, float]]]] = {
    "R": [[(1, 1)]],
    "QS": [[(-1, -1)]],
    "RS": [[(1, 1), _ANY_DOWN], [_ANY, (-1, -1)]],
    "QR": [[(-1, -1), _ANY], [_ANY_DOWN, (1, 1)]],
    "QRS": [[_SMALL_DOWN, (1, 1), _ANY_DOWN]],
    "RSR": [[_ANY, _ANY_DOWN, (0.5, 1)], [_SMALL, (-1, -1), _SMALL]],
    "notched R": [
        [(0.6, 1), (0.1, 0.5), (0.6, 1)],
        [(0.85, 1), (0.5, 0.75), (0.85, 1)],
        [(0.3, 0.5), (0.05, 0.2), (1, 1)],
    ],
    "notched S": [[_SMALL, (-0.7, -0.4), (-0.3, -0.1), (-1, -1)], [(-0.8, -0.5), (-0.4, -0.15), (-1, -1)]],
    "other": [[_ANY, _ANY_DOWN, _ANY, _ANY_DOWN], [_ANY_DOWN, _ANY, _ANY_DOWN, _ANY, _ANY_DOWN]],
}


def draw_shape(name: str, points: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Half cosines between turning points at random times, from 0 back to 0."""
    ways = CORNERS[name]
    heights = np.array([0, *(rng.uniform(*span) for span in ways[rng.integers(len(ways))]), 0])
    durations = (0.25 + np.abs(np.diff(heights)) ** 0.5) * rng.uniform(0.5, 1.5, len(heights) - 1)
    leg = np.interp(np.linspace(0, durations.sum(), points), np.append(0, durations.cumsum()), np.arange(len(heights)))
    eased = leg - rng.uniform(0.2, 1) * np.sin(2 * np.pi * leg) / (2 * np.pi)
    return np.interp(eased, np.arange(len(heights)), heights)
