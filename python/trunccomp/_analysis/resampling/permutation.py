"""The permutation test: its result, and what the core's count calls for a warning of."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from trunccomp import _core
from trunccomp._analysis.resampling.plan import ResamplingPlan, by_cluster
from trunccomp._base.reasons import Reason, heed
from trunccomp._base.status import Status, warn
from trunccomp._data.trial import Trial


@dataclass(frozen=True)
class PermutationResult:
    """The result of `Fit.permutation_test`.

    Attributes
    ----------
    pvalue : float
        The share of assignments of the arm labels that are at least as extreme as the data's,
        which counts as one of them.
    standard_error : float
        The Monte Carlo standard error of `pvalue`, and 0 if it is exact.
    n_resamples : int
        How many assignments were tested.
    exact : bool
        Whether those are all the assignments that there are.
    strata : str or None
        The strata within which the labels moved.
    seed : int or None
        The `rng` that repeats the result, unless it is exact or a generator was given.
    """

    pvalue: float
    standard_error: float
    n_resamples: int
    exact: bool
    strata: str | None = field(default=None, compare=False, repr=False)
    seed: int | None = field(default=None, compare=False, repr=False)
    _source: str | None = field(default=None, compare=False, repr=False)
    """A mark of the fit that was tested."""

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data."""
        names = ("pvalue", "standard_error", "n_resamples", "exact", "strata", "seed")
        return {name: getattr(self, name) for name in names}


_NOT_TESTED = PermutationResult(math.nan, math.nan, 0, False)


def permute(
    model: _core.Model, trial: Trial, status: Status, plan: ResamplingPlan, source: str
) -> PermutationResult:
    if Status.MISSING in status:
        return _NOT_TESTED
    plan, is_clustered = by_cluster(plan, trial), trial.cluster is not None
    if is_clustered and math.isnan(model.joint_test().statistic):
        warn("The data have no joint statistic to compare permutations with.")
        return _NOT_TESTED
    if Status.NOT_CONVERGED in status:
        heed(Reason.not_converged, "the data, so there is nothing to compare permutations with")
        return _NOT_TESTED
    count = model.permute(*plan.for_core)
    tried, exact = count.tried, count.exhaustive
    if unconverged := count.not_converged:
        warn(
            f"The {'jackknife failed' if is_clustered else 'solver did not converge'} for "
            f"{unconverged:,} of {tried:,} permutations. They "
            "count as at least as extreme as the data, so the p-value may be too large."
        )
    elif exact and tried == 1:
        warn(
            "No stratum holds patients of both arms, so no labels can be exchanged and p = 1 "
            "whatever the outcomes. Use the strata within which patients were randomised."
        )
    seed = None if exact else plan.seed
    return PermutationResult(
        count.pvalue, count.standard_error, tried, exact, plan.strata, seed, source
    )
