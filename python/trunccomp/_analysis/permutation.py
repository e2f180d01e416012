"""The permutation test: the core counts assignments, and this turns the count into a p-value."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from trunccomp import _core
from trunccomp._analysis.resampling_plan import ResamplingPlan
from trunccomp._base.status import warn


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


NOT_TESTED = PermutationResult(math.nan, math.nan, 0, False)


def permute(
    model: _core.Model, plan: ResamplingPlan, source: str, clustered: bool
) -> PermutationResult:
    count = model.permute(plan.codes, plan.n_resamples, plan.core_seed, plan.workers)
    extreme, tried, exact = count.extreme, count.tried, count.exhaustive
    if unconverged := count.not_converged:
        warn(
            f"The {'jackknife failed' if clustered else 'solver did not converge'} for "
            f"{unconverged:,} of {tried:,} permutations. They "
            "count as at least as extreme as the data, so the p-value may be too large."
        )
    elif exact and tried == 1:
        warn(
            "No stratum holds patients of both arms, so no labels can be exchanged and p = 1 "
            "whatever the outcomes. Use the strata within which patients were randomised."
        )
    if exact:
        return PermutationResult(extreme / tried, 0.0, tried, True, plan.strata, None, source)
    pvalue = (extreme + 1) / (tried + 1)
    error = math.sqrt(pvalue * (1 - pvalue) / tried)
    return PermutationResult(pvalue, error, tried, False, plan.strata, plan.seed, source)
