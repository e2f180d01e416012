"""Checks of the arguments that the planning functions share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from trunccomp._base.checks import check_count

# An arm needs two patients to have a variance.
SMALLEST_ARM = 2
# Far beyond any trial, and small enough for the core to count ranks in 32 bits.
LARGEST_ARM = 10**8


class Sizes(NamedTuple):
    """The patients, or the clusters, in each arm of one trial."""

    control: int
    treated: int

    def at(self, fraction: float) -> Sizes:
        """Those that a look takes."""
        return self if fraction == 1 else Sizes(*(treated_size(n, fraction) for n in self))

    def in_clusters(self, mean_size: Fraction | int) -> Sizes:
        return Sizes(*(-(-n // mean_size) for n in self))

    def in_patients(self, mean_size: Fraction | int) -> Sizes:
        """Rounding down here, and up in `in_clusters`, gives the same clusters again."""
        return Sizes(*(math.floor(n * mean_size) for n in self))


def check_number(value: object, name: str) -> float:
    """A finite real number, as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r:.60}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {number}.")
    return number


def check_ratio(ratio: object) -> float:
    value = check_number(ratio, "ratio")
    if value <= 0:
        raise ValueError(
            f"ratio must be positive, not {value:g}: it is the number of treated patients for "
            "each control."
        )
    return value


def treated_size(n: int, ratio: float) -> int:
    """`ratio` times `n`, to the nearest patient, with halves rounded up."""
    # Rounding first lets 0.35 * 90 = 31.499999999999996 count as the half that was meant.
    return math.floor(round(min(ratio * n, LARGEST_ARM + 1), 6) + 0.5)


def arm_sizes(n: object, ratio: float, name: str = "n") -> Sizes:
    control = check_count(n, name, SMALLEST_ARM, LARGEST_ARM)
    treated = treated_size(control, ratio)
    if not SMALLEST_ARM <= treated <= LARGEST_ARM:
        raise ValueError(
            f"{name}={control} with ratio={ratio:g} gives {ratio * control:g} treated patients, "
            f"but an arm must have from {SMALLEST_ARM} to {LARGEST_ARM:,}. Change either."
        )
    return Sizes(control, treated)


def several_sizes(n: object, ratio: float) -> tuple[Sizes, ...]:
    """Return both arms' sizes for one value of `n`, or for each of several."""
    if isinstance(n, np.ndarray):
        n = n.tolist()
    given = n if isinstance(n, Iterable) and not isinstance(n, str | bytes | dict) else [n]
    # A size given twice would only repeat its row.
    sizes = tuple(dict.fromkeys(arm_sizes(size, ratio) for size in given))
    if not sizes:
        raise ValueError("n is empty. Give the control arm's size, or several.")
    return sizes
