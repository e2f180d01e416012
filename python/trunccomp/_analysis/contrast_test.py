"""The test of one contrast, and the checks of a contrast's values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.checks import check_real
from trunccomp._base.containers import as_outcomes
from trunccomp._base.contrasts import CONTRASTS, Contrast
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.text.number_format import format_exactly, format_number

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]

SIDES = {"two-sided": 0, "less": -1, "greater": 1}
_SIGNS = {"two-sided": "!=", "less": "<", "greater": ">"}


@dataclass(frozen=True)
class ContrastTest:
    """The test of one contrast, from `Fit.test`. It is the inverse of that contrast's interval.

    Attributes
    ----------
    statistic : float
        The signed root of W at `null`, or Wald's ratio. It is positive if the estimate is above
        `null`.
    pvalue : float
    contrast, null, alternative, kind
        What was tested, and how.
    pvalue_is_bound : bool
        Whether no permutation of a calibration was as extreme, so that `pvalue` is an upper bound.
    """

    statistic: float
    pvalue: float
    contrast: str
    null: float
    alternative: str
    kind: str
    pvalue_is_bound: bool = False

    def __str__(self) -> str:
        claim = f"{self.contrast} {_SIGNS[self.alternative]} {format_exactly(self.null)}"
        sides = "two" if self.alternative == "two-sided" else "one"
        return (
            f"Test that {claim} ({self.kind}): statistic {self.statistic:.4g}, "
            f"{sides}-sided p {'<=' if self.pvalue_is_bound else '='} {format_number(self.pvalue)}"
        )


def check_null(contrast: Contrast, null: Any) -> float:
    if null is None:
        return float(contrast.no_effect)
    if not math.isfinite(value := check_real(null, "null")):
        raise ValueError(f"null must be finite, not {value}.")
    if contrast.is_ratio and value <= 0:
        raise ValueError(
            f"{contrast.name} is a ratio, so its null value must be above 0, not {value:g}. "
            "No effect is 1."
        )
    return check_scale(contrast, value, "its null value")


def check_scale(contrast: Contrast, value: float, role: str) -> float:
    """Refuse a risk difference that was given in percentage points."""
    if contrast.scale == "probability" and 1 <= abs(value) < math.inf:
        raise ValueError(
            f"{contrast.name} lies between -1 and 1, so {role} cannot be {value:g}. For "
            f"{value:g} percentage points, write {value / 100:g}."
        )
    return value


def as_contrast_values(values: ArrayLike, name: str) -> NDArray[np.float64]:
    # The values are converted as outcomes are. An atom of 0 makes that conversion change none of
    # them.
    array = as_outcomes(values, name, 0.0)
    # Memory is needed for a contiguous copy, the core's order of the values, and the result.
    require_memory(3 * array.nbytes, f"{array.size:,} values of a contrast", "Ask for fewer.")
    return array


def on_additive_scale(contrast: Contrast, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A ratio's values as their logarithms, and any other contrast's as they are."""
    if not contrast.is_ratio:
        return values
    if np.any(values < 0):
        remedy = f'use the contrast "{contrast.additive_name}"'
        raise ValueError(
            f"{contrast.name} is a ratio, and cannot be negative. For values on the log scale, "
            f"{remedy if contrast.additive_name in CONTRASTS else 'pass their exp'}."
        )
    with np.errstate(divide="ignore"):
        return np.log(values)
