"""When the χ² approximation is not to be trusted, by the simulations in docs/validation.md."""

from __future__ import annotations

from collections.abc import Iterator

from trunccomp import _core
from trunccomp._base.status import Status
from trunccomp._data.arrays import observed_by_arm
from trunccomp._data.trial import Trial

# Cochran's rule, as revised by Sugden, Smith and Jones (2000): the interval for a mean needs
# about 28 + 25 * skewness**2 values. With 50 patients an arm, normal outcomes already fall short by
# a point or so, hence the higher floor.
_FEWEST_OBSERVED = 40
_COCHRAN_BASE, _COCHRAN_PER_SQUARED_SKEWNESS = 28, 25
# Below this, Cochran's rule asks for no more than the floor does.
_NOTABLE_SKEWNESS = 0.7
_FEWEST_OBSERVED_PER_COEFFICIENT = 30
# A summary reads the same from Python and from the command line.
CALIBRATE = "calibrate() or --calibrate"


def advise(trial: Trial, model: _core.Model | None, permuted: bool) -> list[str]:
    """Advice on a plain fit, which may already come with a permutation test."""
    if not (reasons := doubts_about_chi_squared(trial, model)):
        return []
    doubt = f"The chi-squared approximation may be poor, as {reasons}."
    if permuted:
        return [
            f"{doubt} The permutation p-value does not rest on it, but the intervals do, and may "
            f"be too narrow. Use {CALIBRATE} for calibrated intervals."
        ]
    return [
        f"{doubt} The p-value may be too small, and the intervals too narrow. Use {CALIBRATE} for "
        "calibrated ones."
    ]


def doubts_about_chi_squared(trial: Trial, model: _core.Model | None) -> str:
    """The reasons as one clause, which is empty if there are none."""
    if model is None or model.test().df == 0:
        return ""
    return " and ".join(_reasons(trial, model))


def _reasons(trial: Trial, model: _core.Model) -> Iterator[str]:
    shapes = [_core.describe(values) for values in observed_by_arm(trial)]
    fewest = min(shape.observed for shape in shapes)
    if fewest < _FEWEST_OBSERVED:
        yield f"the sample is small ({fewest} observed in one arm)"
    coefficients = 2
    if isinstance(model, _core.AdjustedModel):
        coefficients += len(trial.covariate_names) - len(model.report().dropped)
        if Status.FEW_OBSERVED not in Status(model.test().status):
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
    if coefficients > 2 and observed < _FEWEST_OBSERVED_PER_COEFFICIENT * coefficients:
        yield f"the model has {coefficients} coefficients for {observed} observed patients"
