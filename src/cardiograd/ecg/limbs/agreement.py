"""Which limb leads of one record agree, from its `LimbRelations` in plain numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiograd.ecg.waves.axes import LIMB_LEADS

# Rounding, filters and noise leave less.
MOST_MISFIT = 0.1
# A fault of wiring or naming is in every window, and an artefact is not. So the better windows speak for a record.
_QUANTILE = 1 / 3
# A set of leads stands out if the next of its size fits this many times worse, and by more than rounding.
_CLEARLY, _ROUNDING = 2.0, 0.005
_STANDARD, _AUGMENTED, _ALL = 0b000111, 0b111000, 0b111111
# Leads that were recorded together are sums of each other, however they are named or scaled.
_LEAST_EXPLAINED = 0.9
_SETS = np.arange(_ALL + 1)
_SIZES = np.array([own.bit_count() for own in range(_ALL + 1)])


class Agreement(NamedTuple):
    """
    Attributes:
        misfit: Of all the limb leads.
        left_out: Those that disagree with the rest; all, where it cannot be told which do.
        told: The others agree, and can stand for them.
        simultaneous: False where aVR, aVL and aVF are of another moment than I, II and III.
        upright: False where it cannot be told, unless II is a sum of I and III at some gains.
    """

    misfit: float
    left_out: tuple[str, ...] = ()
    told: bool = True
    simultaneous: bool = True
    upright: bool = True


def agreement(
    misfit: NDArray[np.floating], live: NDArray[np.int64], products: NDArray[np.floating]
) -> Agreement | None:
    """The arguments have a row for each window. None if no three leads were recorded together."""
    kinds, counts = np.unique(live[_SIZES[live] >= 3], return_counts=True)
    if not len(kinds):
        return None
    # A printout has other leads in each column. The few windows in which a lead comes off say nothing.
    kinds = kinds[2 * counts >= counts.max()]
    ranked = [np.sort(misfit[live == kind], 0)[:, _SETS & kind] for kind in kinds]
    misfits = np.max([own[int(_QUANTILE * (len(own) - 1))] for own in ranked], 0)
    if (whole := float(misfits[_ALL])) <= MOST_MISFIT:
        return Agreement(whole)
    total = products[live & _STANDARD == _STANDARD].sum(0, dtype=np.float64)
    if _ALL in kinds and misfits[[_STANDARD, _AUGMENTED]].max() <= MOST_MISFIT and _are_apart(total):
        return Agreement(whole, _names(_ALL), told=False, simultaneous=False, upright=False)
    present = int(np.bitwise_or.reduce(kinds))
    # Any two leads fit, and three can by chance; so those that agree must be most.
    for size in range(_SIZES[present] - 1, max(_SIZES[present] // 2, 2), -1):
        sets = _SETS[(size == _SIZES) & (_SETS & ~present == 0)]
        best, second = sets[misfits[sets].argsort()[:2]]
        if misfits[best] <= MOST_MISFIT / 2 and misfits[second] > _CLEARLY * misfits[best] + _ROUNDING:
            return Agreement(whole, _names(present & ~best))
    return Agreement(whole, _names(present), told=False, upright=_only_gains_differ(total))


def _are_apart(total: NDArray[np.floating]) -> bool:
    explained = total[3:, :2] @ np.linalg.pinv(total[:2, :2]) @ total[:2, 3:]
    return bool(explained.trace() < _LEAST_EXPLAINED * total[3:, 3:].trace())


def _only_gains_differ(total: NDArray[np.floating]) -> bool:
    """Between I, II and III."""
    gains = np.linalg.pinv(total[:3:2, :3:2]) @ total[:3:2, 1]
    return bool((gains > 0).all() and gains @ total[:3:2, 1] > _LEAST_EXPLAINED * total[1, 1])


def _names(leads: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(LIMB_LEADS) if leads >> bit & 1)
