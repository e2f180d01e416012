"""Advice on a fit that is not to be trusted. cpp/answers/advice.cpp has the rules on χ²."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.reasons import CALIBRATE
from trunccomp._base.status import Status
from trunccomp._data.trial import Trial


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
    if not _core.pooling_understates_variance(fit._model):
        return []
    return [
        "The smaller arm has the wider spread, but lrt assumes one variance, so its p-value may be "
        "too small and its intervals too narrow. The method splrt does not assume that."
    ]


def unequal_allocation(trial: Trial, strata: NDArray[np.int64] | None) -> list[str]:
    """Warn if the strata's shares of treated patients differ by more than covariates explain."""
    if strata is None or not _core.allocation_differs(trial.treated, trial.covariates, strata):
        return []
    return [
        "The share of treated patients differs between the strata, and the formula does not adjust "
        "for them. The estimates then mix the strata's differences with the treatment's, and may "
        "have the wrong sign. Add the strata to the formula."
    ]


def doubts_about_chi_squared(trial: Trial, model: _core.Model) -> str:
    """The reasons as one clause, which is empty if there are none."""
    doubts, reasons = _core.chi_squared_doubts(model), []
    if doubts.few_observed is not None:
        reasons.append(f"the sample is small ({doubts.few_observed} observed in one arm)")
    if doubts.skewness is not None:
        reasons.append(f"the outcome is skewed (skewness {doubts.skewness:.1f} in one arm)")
    if (count := doubts.many_coefficients) is not None:
        observed = np.count_nonzero(trial.has_value)
        reasons.append(f"the model has {count} coefficients for {observed} observed patients")
    return " and ".join(reasons)
