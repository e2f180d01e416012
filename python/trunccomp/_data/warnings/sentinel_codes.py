"""Values that look like a code, for death or for a missing value, and not like a measurement."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import counted
from trunccomp._data.trial import Doubt

_SURE_CODE = re.compile(r"99+[6-9]|888+|777+|99+\.9+")
# These codes for missing values are also ordinary ages and scores.
_LIKELY_CODES = ("77", "88", "96", "97", "98", "99")
# Codes come in runs, such as 997, 998 and 999, so a gap may cut off this many values.
_LONGEST_RUN = 3
# A spike needs at least this many equal values, and the rest this many distinct ones to have a
# range.
_FEW = 3
# A value stands apart if its gap from the rest exceeds this many times their range. A ceiling such
# as 28 days can stand a whole range above the rest in a small trial. The second limit is for a
# usual code such as 999, which needs less evidence.
_FAR, _FAR_FOR_A_CODE = 1.5, 0.25
# It follows that a run of codes, its gap and the other values together span less than this many
# times the widest step between neighbouring values.
_MOST_STEPS = _LONGEST_RUN + 1 / _FAR_FOR_A_CODE
# A value is a spike if it makes up this share of all values on its side of the atom.
_MOST_OF_A_SIDE = 0.8


def spike_doubts(
    numbers: NDArray[Any], name: str, *, is_outcome: bool = False, atom: float | None = None
) -> list[str]:
    """Warn of values that look like codes. The atom is given if it marks the dead."""
    ordered = numbers.astype(np.float64)
    ordered.sort()
    if not _may_hold_a_code(ordered, atom):
        return []
    edges = np.concatenate(([True], ordered[1:] != ordered[:-1], [True])).nonzero()[0]
    values, counts = ordered[edges[:-1]], edges[1:] - edges[:-1]
    apart, rest = _apart(values, counts, is_outcome)
    found = dict.fromkeys(apart, "far from the rest")
    if atom is not None and values[0] < atom < values[-1]:
        split = int(values.searchsorted(atom))
        few, many = sorted((range(rest.start, split), range(split, rest.stop)), key=len)
        if few and len(many) >= max(_FEW, len(few) + 1):
            side = counts[few.start : few.stop]
            if side.max() >= max(_FEW, _MOST_OF_A_SIDE * side.sum()):
                found[few[side.argmax()]] = f"on the other side of the atom ({atom:g})"
    remedy = "If it is a code for a missing value, blank it"
    if is_outcome:
        how = "mark those patients as dead" if atom is None else f"give it as {option('atom')}"
        remedy += f"; if it is the code for death, {how}"
    return [
        Doubt(
            f"In {name}, the value {values[index]:.15g} ({counted(counts[index], 'patient')}) lies "
            f"{place}, but counts as {'observed' if is_outcome else 'measured'}. {remedy}."
        )
        for index, place in found.items()
    ]


def _may_hold_a_code(ordered: NDArray[np.float64], atom: float | None) -> bool:
    """Check sorted values quickly for a gap wide enough for a code. Most data have none."""
    if ordered.size < 2:
        return False
    low, high = ordered.item(0), ordered.item(-1)
    if not math.isfinite(high - low):
        return False
    steps = ordered[1:] - ordered[:-1]
    has_gap = _MOST_STEPS * steps.item(steps.argmax()) >= high - low
    if np.count_nonzero(steps) < steps.size:  # Equal values can be a spike, whatever they are.
        return has_gap or (atom is not None and low < atom < high)
    return has_gap and min(_needed_gap(end, 1, False) for end in (low, high)) < math.inf


def _apart(
    values: NDArray[np.float64], counts: NDArray[Any], any_spike: bool
) -> tuple[list[int], range]:
    """The positions of the sorted distinct values that a gap cuts off, and those of the rest."""
    found: list[int] = []
    rest = range(len(values))
    ends = 0  # A code at one end can hide one at the other, which then gets a second look.
    while (ends := ends + 1) <= (4 if found else 2):
        needed = 0.0
        for cut in range(1, min(_LONGEST_RUN, len(rest) // 2) + 1):
            code, near, far, steps = rest[cut - 1], rest[cut], rest[-1], len(rest) - cut - 1
            is_spike = any_spike and steps >= _FEW
            needed = max(needed, _needed_gap(values.item(code), counts.item(code), is_spike))
            if not steps or needed == math.inf:
                break
            gap, spread = abs(values[near] - values[code]), abs(values[far] - values[near])
            if gap > spread * max(needed, 2 / steps):  # Also twice the usual step.
                found += rest[:cut]
                rest = rest[cut:]
                break
        rest = rest[::-1]
    return found, rest


def _needed_gap(value: float, count: int, any_spike: bool) -> float:
    digits = f"{abs(value):.6g}"
    if _SURE_CODE.fullmatch(digits) or count >= {"9": _FEW, "99": 2}.get(digits, math.inf):
        return _FAR_FOR_A_CODE
    return _FAR if digits in _LIKELY_CODES or (any_spike and count >= _FEW) else math.inf
