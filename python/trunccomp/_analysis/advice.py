"""When the χ² approximation is not to be trusted, by the simulations in docs/validation.md."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.reasons import CALIBRATE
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
# A variance this much larger than is assumed turns a level of 5% into about 9%.
_UNDERSTATED_VARIANCE = 1.33
# Chance alone makes this share of trials seem unequally allocated.
_BY_CHANCE = 0.001


def advise(trial: Trial, model: _core.Model, permuted: bool) -> list[str]:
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


def advise_on_spread(fit: Any) -> list[str]:
    """Warn if lrt's assumption of one variance fails.

    Neither permutations nor a large trial mend that.
    """
    lacks_means = fit.status & (Status.MISSING | Status.FEW_OBSERVED)
    if fit.method != "lrt" or fit.trial.cluster is not None or lacks_means:
        return []
    arms = [fit._model.residuals(treated) for treated in (False, True)]
    sizes = np.array([values.size for values in arms])
    if sizes.min() < 2 or not (unit := max(np.ptp(values) for values in arms)):
        return []
    variances = np.array([np.var((values - values[0]) / unit) for values in arms])
    own, pooled = variances @ (1 / sizes), np.average(variances, weights=sizes) * (1 / sizes).sum()
    if own < _UNDERSTATED_VARIANCE * pooled:
        return []
    return [
        "The smaller arm has the wider spread, but lrt assumes one variance, so its p-value may be "
        "too small and its intervals too narrow. The method splrt does not assume that."
    ]


def unequal_allocation(trial: Trial, strata: NDArray[np.int64] | None) -> list[str]:
    """Warn if the strata's shares of treated patients differ by more than covariates explain."""
    if strata is None or not (sizes := np.bincount(strata)).size > 1:
        return []
    shares = np.bincount(strata, trial.treated)[strata] / sizes[strata]
    unexplained = shares - shares.mean()
    if trial.covariates is not None:
        centred = trial.covariates - trial.covariates.mean(axis=0)
        centred /= np.maximum(np.abs(centred).max(axis=0), np.finfo(float).tiny)
        unexplained -= centred @ np.linalg.lstsq(centred, unexplained, rcond=None)[0]
    # Without covariates this is Pearson's χ² for the table of arms by strata.
    threshold = _core.chi_squared_with(math.log(_BY_CHANCE), sizes.size - 1) * trial.treated.var()
    if unexplained @ unexplained <= threshold:
        return []
    return [
        "The share of treated patients differs between the strata, and the formula does not adjust "
        "for them. The estimates then mix the strata's differences with the treatment's, and may "
        "have the wrong sign. Add the strata to the formula."
    ]


def doubts_about_chi_squared(trial: Trial, model: _core.Model) -> str:
    """The reasons as one clause, which is empty if there are none."""
    if model.joint_test().df == 0:
        return ""
    return " and ".join(_reasons(trial, model))


def _reasons(trial: Trial, model: _core.Model) -> Iterator[str]:
    shapes = [_core.describe(values) for values in observed_by_arm(trial)]
    fewest = min(shape.observed for shape in shapes)
    if fewest < _FEWEST_OBSERVED:
        yield f"the sample is small ({fewest} observed in one arm)"
    coefficients = model.report().coefficients
    if Status.FEW_OBSERVED not in Status(model.status):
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
