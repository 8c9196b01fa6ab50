"""The decision rules of Pan-Tompkins, over the candidate peaks of one record."""

from typing import NamedTuple

_PEAK_WEIGHT = 0.125
_SEARCH_BACK_WEIGHT = 0.25
_SECOND_THRESHOLD = 0.3
# The signal level stays within these multiples of the local level.
_LEVEL_FLOOR, _LEVEL_CEILING = 0.1, 2.0
# A peak with under this share of the slope of a beat just before or after it is that beat's T or P wave.
_WAVE_SLOPE = 0.5
_P_WAVE_S = 0.3
# Bounds the work of searching back through a long span without beats.
_SEARCH_BACK_PEAKS = 12


class Candidates(NamedTuple):
    """Peaks of the integrated signal, in order of time.

    Attributes:
        level: The usual height of beats around each peak.
        credible: Whether that level comes from beats rather than from noise.
    """

    time_s: list[float]
    height: list[float]
    slope: list[float]
    level: list[float]
    credible: list[float]


def decide(peaks: Candidates, threshold_weight: float, t_wave_s: float, search_back_rr: float) -> list[int]:
    """The indices of the candidates that are beats."""
    times, heights, slopes, levels, credible = peaks
    if not times:
        return []
    signal = next((level for level, ok in zip(levels, credible, strict=True) if ok), max(levels)) / 2
    noise = 0.0
    beats: list[int] = []
    last, last_s, wave_slope, usual_rr_s = -1, -t_wave_s, 0.0, 1.0
    index, weight = 0, _PEAK_WEIGHT

    while index < len(times):
        level = levels[index]
        if credible[index]:
            if signal > _LEVEL_CEILING * level:
                noise *= _LEVEL_CEILING * level / signal
                signal = _LEVEL_CEILING * level
            elif signal < _LEVEL_FLOOR * level:
                signal = _LEVEL_FLOOR * level
        threshold = noise + threshold_weight * (signal - noise)

        found = -1
        if times[index] - last_s > search_back_rr * usual_rr_s:
            best, weight = _SECOND_THRESHOLD * threshold, _SEARCH_BACK_WEIGHT
            for earlier in range(max(last + 1, index - _SEARCH_BACK_PEAKS), index):
                is_t_wave = times[earlier] - last_s < t_wave_s and slopes[earlier] < wave_slope
                is_p_wave = _is_p_wave(times, slopes, earlier)
                if heights[earlier] > best and not is_t_wave and not is_p_wave:
                    found, best = earlier, heights[earlier]
        if found < 0:
            height, weight = heights[index], _PEAK_WEIGHT
            is_t_wave = times[index] - last_s < t_wave_s and slopes[index] < wave_slope
            if height > threshold and not is_t_wave and not _is_p_wave(times, slopes, index):
                found = index
            else:
                noise += _PEAK_WEIGHT * ((height if height < signal else signal) - noise)
            index += 1
        if found >= 0:
            # Capped, so that one artefact or one pause cannot blind the detector.
            height, tallest = heights[found], _LEVEL_CEILING * level
            rr_s, longest_s = times[found] - last_s, 1.5 * usual_rr_s
            signal += weight * ((height if height < tallest else tallest) - signal)
            usual_rr_s += _PEAK_WEIGHT * ((rr_s if rr_s < longest_s else longest_s) - usual_rr_s)
            beats.append(found)
            last, last_s, wave_slope = found, times[found], _WAVE_SLOPE * slopes[found]
    return beats


def _is_p_wave(times: list[float], slopes: list[float], index: int) -> bool:
    after = index + 1
    return (
        after < len(times) and times[after] - times[index] < _P_WAVE_S and slopes[index] < _WAVE_SLOPE * slopes[after]
    )
