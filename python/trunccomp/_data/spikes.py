"""Values that look like a code, for death or for a missing value, and not like a measurement."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.options import option
from trunccomp._base.wording import counted
from trunccomp._data.trial import Doubt

_USUAL_CODE = re.compile(r"9|9+[6-9]|88+|77+|99+\.9+")
# Codes come in runs, such as 997, 998 and 999, so a gap may cut off this many values.
_MOST_CODES = 3
# Fewer equal values than this may be chance.
_SPIKE = 3
# The gap that sets a value apart, over the range of the rest. A ceiling such as 28 days can stand
# a whole range above the rest in a small trial; a usual code needs less evidence.
_FAR, _FAR_FOR_A_CODE = 1.5, 0.25
# The share of the values beyond the atom that makes one of them a spike.
_MOST_OF_A_SIDE = 0.8


def spike_doubts(observed: NDArray[np.float64], atom: float | None, name: str) -> list[str]:
    """On an outcome's observed values. `atom` is None if a column tells who was observed."""
    values, counts = np.unique(observed, return_counts=True)
    apart = _apart(values, counts, usual_only=False)
    found = dict.fromkeys(np.flatnonzero(apart), "far from the rest")
    if atom is not None:
        below, above = ~apart & (values < atom), ~apart & (values > atom)
        few, many = sorted((below, above), key=np.count_nonzero)
        if 0 < few.sum() < many.sum() and many.sum() >= _SPIKE:
            spike = (counts * few).argmax()
            if counts[spike] >= max(_SPIKE, _MOST_OF_A_SIDE * counts[few].sum()):
                found[spike] = f"on the other side of the atom ({atom:g}) from the rest"
    death = f"make it the atom with {option('atom')}"
    if atom is None:
        death = "mark those patients as not observed"
    return [
        Doubt(
            f"In {name}, {counted(counts[index], 'patient')} with the value {values[index]:.15g}, "
            f"{place}, counted as observed. If that is the code for death, {death}; if it is a "
            "code for a missing value, blank it."
        )
        for index, place in found.items()
    ]


def code_doubts(covariate: NDArray[Any], name: str) -> list[str]:
    """On a numeric covariate."""
    values, counts = np.unique(covariate.astype(np.float64), return_counts=True)
    return [
        Doubt(
            f"In {name}, {counted(counts[index], 'patient')} with the value {values[index]:.15g}, "
            "far from the rest, counted as measured. If that is a code for a missing value, "
            "blank it."
        )
        for index in np.flatnonzero(_apart(values, counts, usual_only=True))
    ]


def _apart(values: NDArray[np.float64], counts: NDArray[Any], *, usual_only: bool) -> NDArray[Any]:
    """Which of the sorted distinct values are cut off from the rest, at either end."""
    size = len(values)
    best = np.zeros(size, dtype=np.bool_)

    def needed_gap(index: int) -> float:
        """For this value to be a code; infinite if it does not look like one."""
        usual = _USUAL_CODE.fullmatch(f"{abs(values[index]):.6g}")
        if usual and counts[index] >= (_SPIKE if abs(values[index]) < 10 else 2):
            return _FAR_FOR_A_CODE
        lone_code = usual and abs(values[index]) > 10
        return _FAR if lone_code or (counts[index] >= _SPIKE and not usual_only) else np.inf

    def cuts(indices: range) -> list[float]:
        """The gap needed to cut off none, one, two... of these values."""
        gaps = [0.0]
        while len(gaps) <= min(_MOST_CODES, size) and gaps[-1] < np.inf:
            gaps.append(max(gaps[-1], needed_gap(indices[len(gaps) - 1])))
        return [gap for gap in gaps if gap < np.inf]

    high_cuts = cuts(range(size - 1, -1, -1))
    for low, low_gap in enumerate(cuts(range(size))):
        for high, high_gap in enumerate(high_cuts):
            last = size - 1 - high
            # The rest must be most of the patients' kinds of value, and have a range to speak of.
            if low + high <= np.count_nonzero(best) or last - low < max(_SPIKE, low + high):
                continue
            spread, step = values[last] - values[low], (values[last] - values[low]) / (last - low)
            gaps = [(values[low] - values[low - 1], low_gap)] if low else []
            gaps += [(values[last + 1] - values[last], high_gap)] if high else []
            if all(gap > max(share * spread, 2 * step) for gap, share in gaps):
                best[:] = True
                best[low : last + 1] = False
    return best
