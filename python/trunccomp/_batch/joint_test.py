"""The joint test on arrays: one trial, or a batch of any size."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import (
    NAN_POLICIES,
    NanPolicy,
    as_outcomes,
    check_atom,
    check_choice,
    check_level,
)
from trunccomp._base.distributions import critical_value, pvalues, t_quantile
from trunccomp._base.interval import Interval
from trunccomp._base.memory import require_memory
from trunccomp._base.status import Status
from trunccomp._base.workers import resolve_workers
from trunccomp._batch.broadcast import Pair, broadcast_batch
from trunccomp._batch.result import Intervals, Result, Values
from trunccomp._data.atoms import warn_about_batch

# Ten numbers and a status a trial, and ten more numbers with intervals.
_RESULT_BYTES = 81
_INTERVAL_BYTES = 80


def splrt(
    control: ArrayLike,
    treated: ArrayLike,
    *,
    atom: float = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
) -> Result:
    """Test whether treatment changes the odds of being observed or the mean among the observed.

    The semi-parametric likelihood ratio test: the means are compared by empirical likelihood,
    which assumes no distribution.

    Parameters
    ----------
    control, treated : array_like
        Each patient's outcome, or the atom. A float64 array is read in place.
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
    fit : One trial in full, with covariates and a permutation test.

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
    return _test(method, control, treated, atom, axis, null, nan_policy, confidence_level, workers)


def lrt(
    control: ArrayLike,
    treated: ArrayLike,
    *,
    atom: float = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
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
    return _test(method, control, treated, atom, axis, null, nan_policy, confidence_level, workers)


def _test(
    method: _core.Method,
    control: ArrayLike,
    treated: ArrayLike,
    atom: float,
    axis: int | None,
    null: tuple[ArrayLike, ArrayLike],
    nan_policy: str,
    level: float | None,
    workers: int | None,
) -> Result:
    atom = check_atom(atom)
    check_choice(nan_policy, "nan_policy", NAN_POLICIES)
    level = None if level is None else check_level(level)
    given = as_outcomes(control, "control", atom), as_outcomes(treated, "treated", atom)
    arms, nulls = broadcast_batch(given, null, axis)
    threads = 1 if workers is None and arms[0].ndim == 1 else resolve_workers(workers)
    _check_memory(arms, threads, with_intervals=level is not None)

    critical = None if level is None else critical_value(level, 1)
    table, statuses, near_atom = _core.test_batch(
        method, arms, nulls, atom, nan_policy == "omit", critical, threads
    )
    if nan_policy == "raise" and (statuses == Status.MISSING).any():
        raise ValueError(
            f"{'control' if np.isnan(given[0]).any() else 'treated'} has missing values (NaN). "
            "Code deaths as the atom, or pass nan_policy='omit' to leave those patients out."
        )
    warn_about_batch(statuses, arms, atom, near_atom)
    return _result(table, statuses, level)


def _check_memory(arms: Pair, threads: int, *, with_intervals: bool) -> None:
    trials = math.prod(arms[0].shape[:-1])
    results = trials * (_RESULT_BYTES + with_intervals * _INTERVAL_BYTES)
    scratch = min(trials, threads) * (arms[0].shape[-1] + arms[1].shape[-1]) * arms[0].itemsize
    require_memory(results + scratch, "This batch and its results", "Split it into smaller ones.")


def _result(table: NDArray[np.float64], statuses: NDArray[np.uint8], level: float | None) -> Result:
    rows: list[Values] = list(table) if statuses.ndim else table.tolist()
    statistic, statistic_mean, statistic_odds, df, mean_diff, log_odds_ratio, combined = rows[:7]
    plain = (lambda value: value) if statuses.ndim else float
    pvalue, log_pvalue = map(plain, pvalues(statistic, df))
    intervals = {}
    if level is not None:
        mean_low, mean_high, odds_low, odds_high, standard_error, welch_df = rows[7:]
        margin = plain(t_quantile(level, welch_df)) * standard_error
        intervals = {
            "mean_diff": Interval(mean_low, mean_high),
            "log_odds_ratio": Interval(odds_low, odds_high),
            "odds_ratio": Interval(plain(np.exp(odds_low)), plain(np.exp(odds_high))),
            "combined_diff": Interval(combined - margin, combined + margin),
        }
    return Result(
        statistic=statistic,
        pvalue=pvalue,
        log_pvalue=log_pvalue,
        df=df if statuses.ndim or math.isnan(df) else int(df),
        statistic_mean=statistic_mean,
        statistic_odds=statistic_odds,
        mean_diff=mean_diff,
        log_odds_ratio=log_odds_ratio,
        odds_ratio=plain(np.exp(log_odds_ratio)),
        combined_diff=combined,
        status=statuses if statuses.ndim else Status(int(statuses)),
        intervals=Intervals(intervals),
    )
