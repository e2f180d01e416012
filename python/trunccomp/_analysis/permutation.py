"""The permutation test: the core counts assignments, and this turns the count into a p-value."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.status import warn

# Far beyond any useful precision, and every count is still exact in a double.
MAX_RESAMPLES = 10**12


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
    """

    pvalue: float
    standard_error: float
    n_resamples: int
    exact: bool


NOT_TESTED = PermutationResult(math.nan, math.nan, 0, False)


def permute(
    model: _core.Model, strata: NDArray[np.int64] | None, n_resamples: int, seed: int, workers: int
) -> PermutationResult:
    count = model.permute(strata, n_resamples, seed, workers)
    extreme, tried, exact = count.extreme, count.tried, count.exhaustive
    if unconverged := count.not_converged:
        warn(
            f"The solver did not converge for {unconverged:,} of {tried:,} permutations. They "
            "count as at least as extreme as the data, so the p-value may be too large."
        )
    elif exact and tried == 1:
        warn(
            "No stratum holds patients of both arms, so no labels can be exchanged and p = 1 "
            "whatever the outcomes. Use the strata within which patients were randomised."
        )
    if exact:
        return PermutationResult(extreme / tried, 0.0, tried, True)
    pvalue = (extreme + 1) / (tried + 1)
    return PermutationResult(pvalue, math.sqrt(pvalue * (1 - pvalue) / tried), tried, False)
