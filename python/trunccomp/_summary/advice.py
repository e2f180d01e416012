"""When the χ² approximation is not to be trusted, by the simulations in docs/validation.md."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from trunccomp import _core
from trunccomp._status import Status

if TYPE_CHECKING:
    from trunccomp._fit import Fit

# Cochran's rule, as revised by Sugden, Smith and Jones (2000): the interval for a mean needs
# about 28 + 25 * skewness**2 values.
_FEWEST_OBSERVED = 28
_OBSERVED_PER_SQUARED_SKEWNESS = 25


def advise(fit: Fit, shapes: Sequence[_core.ArmShape]) -> list[str]:
    if Status.MISSING in fit.status or fit.df == 0:
        return []
    reasons = []
    fewest = min(shape.observed for shape in shapes)
    if fewest < _FEWEST_OBSERVED:
        reasons.append(f"the sample is small ({fewest} observed in one arm)")
    if not reasons:
        return []
    return [
        f"The chi-squared approximation may be poor, as {' and '.join(reasons)}. Prefer the "
        "permutation test's p-value, and read the intervals with caution: they may be too narrow."
    ]
