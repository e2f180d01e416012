"""When the χ² approximation is not to be trusted, by the simulations in docs/validation.md."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from trunccomp import _core
from trunccomp._base.status import Status

if TYPE_CHECKING:
    from trunccomp._analysis.fitted import Fit

# Cochran's rule, as revised by Sugden, Smith and Jones (2000): the interval for a mean needs
# about 28 + 25 * skewness**2 values. With 50 patients an arm, normal outcomes already fall short by
# a point or so, hence the higher floor.
_FEWEST_OBSERVED = 40
_COCHRAN_BASE, _COCHRAN_PER_SQUARED_SKEWNESS = 28, 25
# Below this, Cochran's rule asks for no more than the floor does.
_NOTABLE_SKEWNESS = 0.7
_FEWEST_OBSERVED_PER_COEFFICIENT = 30


def advise(fit: Fit, shapes: Sequence[_core.ArmShape]) -> list[str]:
    if Status.MISSING in fit.status or fit.df == 0:
        return []
    reasons = " and ".join(_reasons(fit, shapes))
    if not reasons:
        return []
    return [
        f"The chi-squared approximation may be poor, as {reasons}. Prefer the permutation test's "
        "p-value, and read the intervals with caution: they may be too narrow."
    ]


def _reasons(fit: Fit, shapes: Sequence[_core.ArmShape]) -> Iterator[str]:
    fewest = min(shape.observed for shape in shapes)
    if fewest < _FEWEST_OBSERVED:
        yield f"the sample is small ({fewest} observed in one arm)"
    model = fit._model
    if isinstance(model, _core.AdjustedModel) and Status.FEW_OBSERVED not in fit.status:
        shapes = [_core.describe(model.residuals(treated)) for treated in (False, True)]
    skewed = [
        shape.skewness
        for shape in shapes
        if shape.observed < _COCHRAN_BASE + _COCHRAN_PER_SQUARED_SKEWNESS * shape.skewness**2
        and abs(shape.skewness) >= _NOTABLE_SKEWNESS
    ]
    if skewed:
        yield f"the outcome is skewed (skewness {max(skewed, key=abs):.1f} in one arm)"
    observed = sum(shape.observed for shape in shapes)
    coefficients = 2 + len(fit._trial.covariate_names)
    if coefficients > 2 and observed < _FEWEST_OBSERVED_PER_COEFFICIENT * coefficients:
        yield f"the model has {coefficients} coefficients for {observed} observed patients"
