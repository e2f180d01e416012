"""The joint test on arrays: one trial, or a batch of any size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import NanPolicy, as_outcomes, check_level
from trunccomp._base.distributions import critical_value, pvalues, t_quantile
from trunccomp._base.interval import Interval
from trunccomp._base.memory import require_memory
from trunccomp._batch.arm_arrays import Outcomes, read_trials
from trunccomp._batch.covariates import (
    Covariates,
    batch_shapes,
    for_core,
    read_covariates,
    scratch_bytes,
)
from trunccomp._batch.result import Intervals, Result, as_status

# Ten numbers and a status a trial, and ten more numbers with intervals.
_RESULT_BYTES = 81
_INTERVAL_BYTES = 80


def splrt(
    control: Outcomes,
    treated: Outcomes,
    *,
    atom: float = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
    covariates: Covariates | None = None,
) -> Result:
    """Test whether treatment changes the odds of being observed or the mean among the observed.

    The semi-parametric likelihood ratio test: the means are compared by empirical likelihood,
    which assumes no distribution.

    Parameters
    ----------
    control, treated : array_like
        Each patient's outcome, or the atom. A float64 array is read in place. With an atom of 0,
        either may be a 2-D SciPy sparse array or matrix.
    atom : float
        The code for death, or a like event.
    axis : int or None
        The axis that holds the patients. The other axes broadcast, and each position on them is
        a trial. A 1-D arm serves every trial. None takes all values as one trial.
    null : pair of array_like
        The hypothesis ``(mean_diff, log_odds_ratio)``, each broadcast against the batch.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a NaN or masked value makes its trial's results NaN, is left out, or is an error.
    confidence_level : float, optional
        If given, the result has ``intervals`` at this level.
    workers : int, optional
        The most threads to use; by default, the cores that the process may use. The results do
        not depend on it.
    covariates : pair of array_like, optional
        The control and the treated arm's, to adjust both parts for. Each has the shape
        ``(patients, columns)`` whatever `axis` is, with the batch's axes in front unless the trials
        share it. The intercept is added. A design that `fit` refuses is `Status.INESTIMABLE`.

    Returns
    -------
    Result
        ``statistic``, ``pvalue``, ``log_pvalue``, ``df``, ``statistic_mean``, ``statistic_odds``,
        ``mean_diff``, ``log_odds_ratio``, ``odds_ratio``, ``combined_diff``, ``status`` and
        ``intervals``: scalars for 1-D input, and else arrays of the batch's shape.

    Warns
    -----
    DegenerateDataWarning
        Once, if any trial has a `Status` flag or a value that misses the atom by rounding alone.

    See Also
    --------
    lrt : The same test under a normal model.
    fit : One trial in full, from a table, and with a permutation test.

    Examples
    --------
    >>> import trunccomp as tc
    >>> control = [0, 0, 3, 5, 6, 8, 9, 12]
    >>> treated = [0, 0, 0, 7, 11, 13, 14, 18]
    >>> result = tc.splrt(control, treated, confidence_level=0.95)
    >>> print(f"W = {result.statistic:.3f}, p = {result.pvalue:.4f}")
    W = 7.615, p = 0.0222
    >>> print("{:.2f} to {:.2f}".format(*result.intervals["mean_diff"]))
    1.44 to 9.26
    """
    method = _core.Method.splrt
    return _test(
        method,
        control,
        treated,
        atom,
        axis,
        null,
        nan_policy,
        confidence_level,
        workers,
        covariates,
    )


def lrt(
    control: Outcomes,
    treated: Outcomes,
    *,
    atom: float = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
    covariates: Covariates | None = None,
) -> Result:
    """The joint test for observed values that are normal, with one variance in both arms.

    The arguments and the result are those of `splrt`.

    Examples
    --------
    >>> import trunccomp as tc
    >>> result = tc.lrt([0, 0, 3, 5, 6, 8, 9, 12], [0, 0, 0, 7, 11, 13, 14, 18])
    >>> print(f"W = {result.statistic:.3f}, p = {result.pvalue:.4f}")
    W = 6.090, p = 0.0476
    """
    method = _core.Method.lrt
    return _test(
        method,
        control,
        treated,
        atom,
        axis,
        null,
        nan_policy,
        confidence_level,
        workers,
        covariates,
    )


def _test(
    method: _core.Method,
    control: Outcomes,
    treated: Outcomes,
    atom: float,
    axis: int | None,
    null: tuple[ArrayLike, ArrayLike],
    nan_policy: str,
    level: float | None,
    workers: int | None,
    covariates: Covariates | None,
) -> Result:
    level = None if level is None else check_level(level)
    nulls = _check_null(null)
    shapes = {f"null's {name}": values.shape for name, values in nulls.items()}
    columns = read_covariates(covariates, (control, treated), axis)
    shapes |= batch_shapes(columns)
    trials = read_trials(control, treated, atom, axis, nan_policy, workers, shapes)
    batch = trials.in_core(
        _RESULT_BYTES + (level is not None) * _INTERVAL_BYTES, scratch_bytes(columns)
    )
    critical = None if level is None else critical_value(level, 1)
    designs = for_core(columns, trials) if columns else None
    request = method, [trials.spread(values) for values in nulls.values()], critical
    found = _core.adjusted_tests(batch, designs, *request) if designs else batch.tests(*request)
    trials.report(batch, found.status, found.near_atom)
    return _result(found, level)


def _check_null(null: Any) -> dict[str, NDArray[np.float64]]:
    try:
        mean, odds = [] if isinstance(null, str | bytes | dict | set) else null
    except (TypeError, ValueError):
        raise ValueError(
            "null must be a pair (mean_diff, log_odds_ratio), such as (0, 0)."
        ) from None
    given = {"mean_diff": mean, "log_odds_ratio": odds}
    return {name: _null_values(values, name) for name, values in given.items()}


def _null_values(values: Any, name: str) -> NDArray[np.float64]:
    if type(values) in (int, float) and values == 0:
        return np.zeros(())
    array = as_outcomes(values, f"The null {name}", 0)
    require_memory(array.nbytes, f"The results for {array.size:,} null values", "Ask for fewer.")
    if not np.isfinite(array).all():
        raise ValueError(f"The null {name} must be finite. Remove its NaN and infinite values.")
    return array


def _result(found: _core.BatchTests, level: float | None) -> Result:
    is_batch = found.status.ndim > 0
    plain = (lambda value: value) if is_batch else float
    statistic, df, combined = found.statistic, found.df, found.combined_diff
    pvalue, log_pvalue = found.pvalue, found.log_pvalue
    if not is_batch and df == 1:
        pvalue, log_pvalue = map(float, pvalues(statistic, df))
    elif is_batch and found.status.any() and (single := df == 1).any():
        pvalue[single], log_pvalue[single] = pvalues(statistic[single], df[single])
    intervals = {}
    if level is not None:
        odds = Interval(found.log_odds_ratio_low, found.log_odds_ratio_high)
        margin = plain(t_quantile(level, found.combined_df)) * found.combined_standard_error
        intervals = {
            "mean_diff": Interval(found.mean_diff_low, found.mean_diff_high),
            "log_odds_ratio": odds,
            "odds_ratio": Interval(plain(np.exp(odds.low)), plain(np.exp(odds.high))),
            "combined_diff": Interval(combined - margin, combined + margin),
        }
    return Result(
        statistic=statistic,
        pvalue=pvalue,
        log_pvalue=log_pvalue,
        df=df if is_batch or math.isnan(df) else int(df),
        statistic_mean=found.statistic_mean,
        statistic_odds=found.statistic_odds,
        mean_diff=found.mean_diff,
        log_odds_ratio=found.log_odds_ratio,
        odds_ratio=found.odds_ratio,
        combined_diff=combined,
        status=as_status(found.status),
        intervals=Intervals(intervals),
    )
