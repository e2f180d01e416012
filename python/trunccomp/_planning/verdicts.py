"""Puts a block of simulated trials to each test, and counts the rejections."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.containers import as_outcomes
from trunccomp._base.frozen import freeze
from trunccomp._base.wording import quote
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.patients import DrawnTrials
from trunccomp._planning.planned_tests import CALIBRATED, Direction, PlannedTests

# Older SciPy computes t quantiles to about 10 digits, so the bounds made from them are widened.
_QUANTILE_MARGIN = 1e-6
# Each trial's verdict, status and estimate of `combined_diff`.
_Verdicts = tuple[NDArray[np.bool_], NDArray[np.uint8], NDArray[np.float64]]


@dataclasses.dataclass(frozen=True)
class Tally:
    """For each test, the replicates rejected and flagged, and the flags that came up."""

    rejected: NDArray[np.int64]
    flagged: NDArray[np.int64]
    status: NDArray[np.int64]
    lower: NDArray[np.int64]
    """Those of the rejections in which the treated arm's combined mean was the lower."""
    higher: NDArray[np.int64]
    """Those in which it was the higher."""
    zero_or_one: NDArray[np.int64]
    """The replicates for which a user's own test returned exactly 0 or 1."""

    @classmethod
    def empty(cls, design: PlannedTests) -> Self:
        return cls(*np.zeros((6, len(design.tests)), dtype=np.int64))

    def __add__(self, other: Tally) -> Tally:
        sums = {name: counts + getattr(other, name) for name, counts in vars(self).items()}
        return Tally(**sums | {"status": self.status | other.status})

    def successes(self, direction: Direction) -> NDArray[np.int64]:
        """The rejections that count as power."""
        return {None: self.rejected, "lower": self.lower, "higher": self.higher}[direction]


def judge(
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int = 0,
) -> Tally:
    """Put the same trials to every test. `seed` is the core's seed of every calibration."""
    is_adjusted = trials.control.baseline is not None
    functions = dict(design.functions)
    batched = {*CALIBRATED, *(("splrt", "lrt") if is_adjusted else ())}
    counts = np.zeros((6, len(design.tests)), dtype=np.int64)
    plain = [i for i, name in enumerate(design.tests) if name not in {*batched, *functions}]
    if plain:
        counts[:-1, plain] = _tally_in_core(
            [design.tests[i] for i in plain], design, atom, trials, stop
        )
    arms = trials.outcomes(atom) if len(plain) < len(design.tests) else []
    shuffled = [arm.outcomes for arm in trials.in_random_order(atom)] if functions else []
    freeze(*shuffled)
    for i, name in enumerate(design.tests):
        if i in plain:
            continue
        verdicts = _batch_verdicts(name, design, arms, atom, trials, stop, seed)
        rejected, status, estimates = verdicts
        if name in functions:
            pvalues = _pvalues(name, functions[name], shuffled)
            rejected, status = pvalues <= design.alpha, 0 * status
            counts[-1, i] = np.isin(pvalues, (0, 1)).sum()
        flags = np.bitwise_or.reduce(status)
        counts[:-1, i] = (
            rejected.sum(),
            np.count_nonzero(status),
            flags,
            np.sum(estimates[rejected] < 0),
            np.sum(estimates[rejected] > 0),
        )
    return Tally(*counts)


def _batch_verdicts(
    name: str,
    design: PlannedTests,
    arms: list[NDArray[np.float64]],
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int,
) -> _Verdicts:
    """Test the trials as a batch.

    A user's own test needs only the estimates, which the normal model gives soonest.
    """
    is_own = name in dict(design.functions)
    method = _core.Method["lrt" if is_own else name.partition("-")[0]]
    resampling = shared_resampling(design.resamples(name), seed) if name in CALIBRATED else None
    baselines = [arm.baseline[..., None] for arm in trials[1:3] if arm.baseline is not None]
    covariates = baselines if baselines and not is_own else None
    shape = arms[0].shape[:1]
    batch = _core.Batch.of_arrays(
        (method, resampling, 1), shape, arms, atom, False, "keep", covariates, None
    )
    thresholds = (math.inf, *_chi_squared(design.alpha))
    if resampling is not None:
        return batch.verdicts(thresholds, stop)
    found = batch.tests([np.zeros(())] * 2, None)
    rejected = found.statistic >= np.take(thresholds, np.nan_to_num(found.df).astype(int))
    return rejected, found.status, found.combined_diff


@functools.lru_cache(maxsize=1)
def shared_resampling(resamples: int, seed: int) -> _core.Resampling:
    """Return the calibration that all blocks share, with its bounded cache of assignments."""
    return _core.Resampling(resamples, seed)


def _pvalues(
    name: str, function: Callable[..., Any], arms: list[NDArray[np.float64]]
) -> NDArray[np.float64]:
    test, trials = f"The test {quote(name)}", len(arms[0])
    result = function(arms[0].T, arms[1].T)
    result = getattr(result, "pvalue", result)
    if np.asarray(result).dtype == bool:
        raise ValueError(f"{test} returned True or False. Return each trial's p-value instead.")
    pvalues = as_outcomes(result, f"The result of {quote(name)}", 0)
    if pvalues.shape != (trials,):
        raise ValueError(
            f"{test} returned the shape {pvalues.shape} for {trials:,} trials. It gets two arrays "
            "of the shape (patients, trials), and must return one p-value for each trial."
        )
    if (wrong := pvalues[~((pvalues >= 0) & (pvalues <= 1))]).size:
        raise ValueError(
            f"{test} returned {wrong[0]}, which is no p-value from 0 to 1. Return 1 for a trial "
            "that cannot be tested, and mind that a lost survivor's outcome is NaN."
        )
    return pvalues


def _tally_in_core(
    names: list[str],
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
) -> NDArray[np.int64]:
    """Count the rejections of the tests that need no model: no covariates, and no calibration."""
    from scipy import special

    has_lost = "t" in names and any(np.isnan(arm.values.min(initial=0)) for arm in trials[1:3])
    counts, close_calls = _core.tally_rejections(
        [_core.PlannedTest[name.replace("-", "_")] for name in names],
        (trials.sizes.control, trials.control.counts, trials.control.values),
        (trials.sizes.treated, trials.treated.counts, trials.treated.values),
        atom,
        _rejection_rule(design.alpha, design.n_resamples, trials.sizes, has_lost),
        trials.first_seed,
        stop,
    )
    if close_calls.size:
        statistic, df = close_calls.T
        rejected = statistic[2 * special.stdtr(df, -np.abs(statistic)) <= design.alpha]
        by_side = np.count_nonzero(rejected < 0), np.count_nonzero(rejected > 0)
        counts[[0, 3, 4], names.index("t")] += [rejected.size, *by_side]
    return counts


def _chi_squared(alpha: float) -> tuple[float, float]:
    """The critical values for 1 and 2 degrees of freedom."""
    from scipy import special

    return float(special.ndtri(alpha / 2)) ** 2, -2 * math.log(alpha)


@functools.lru_cache(maxsize=64)
def _rejection_rule(
    alpha: float, resamples: int, sizes: Sizes, has_lost: bool
) -> _core.RejectionRule:
    from scipy import special

    # Welch's degrees of freedom lie between these, and so does his critical value.
    low, high = np.abs(
        special.stdtrit([sum(sizes) - 2, 1 if has_lost else min(sizes) - 1], alpha / 2)
    )
    return _core.RejectionRule(
        alpha=alpha,
        n_resamples=resamples,
        normal=-float(special.ndtri(alpha / 2)),
        chi_square=_chi_squared(alpha),
        t_bounds=(low * (1 - _QUANTILE_MARGIN), high * (1 + _QUANTILE_MARGIN)),
    )
