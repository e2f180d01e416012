"""The joint test on arrays: one trial, or a batch of any size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trunccomp._base.checks import NanPolicy
from trunccomp._base.containers import in_order
from trunccomp._base.execution.seeds import Seed
from trunccomp._base.lost import Lost
from trunccomp._batch.arm_arrays import ArmArrays, Outcomes
from trunccomp._batch.covariates import ByArm
from trunccomp._batch.result import Result
from trunccomp._batch.runs import CONTRAST_BYTES, INTERVAL_BYTES, RESULT_BYTES
from trunccomp._batch.settings import check_settings, check_wanted


def splrt(
    control: Outcomes,
    treated: Outcomes,
    *,
    atom: float | None = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
    covariates: ByArm | None = None,
    calibrate: int | None = None,
    strata: ByArm | None = None,
    rng: Seed | None = None,
    stop_after: int | None = None,
    lost: Lost = None,
    keepdims: bool = False,
    contrasts: str | Sequence[str] | None = None,
    cluster: ByArm | None = None,
) -> Result:
    """Test whether treatment changes the odds of being observed or the mean among the observed.

    The semi-parametric likelihood ratio test: the means are compared by empirical likelihood,
    which assumes no distribution.

    Parameters
    ----------
    control, treated : array_like
        Each patient's outcome, or the atom. A float64 array is read in place. With an atom of 0,
        either may be a 2-D SciPy sparse array or matrix.
    atom : float or None
        The code for death, or a like event. None means that there is no atom, which gives the
        plain two-sample test of means.
    axis : int or None
        The axis that holds the patients. The other axes broadcast, and each position on them is
        a trial. A 1-D arm serves every trial. None takes all values as one trial.
    null : pair of array_like
        The hypothesis ``(mean_diff, log_odds_ratio)``, each broadcast against the batch. A mapping,
        a Series or a table with those two labels may have them in either order.
    nan_policy : {"propagate", "omit", "raise"}
        Whether a NaN or masked value makes its trial's results NaN, is left out, or is an error.
    confidence_level : float, optional
        If given, the result has ``intervals`` at this level.
    workers : int, optional
        The most threads to use; by default, the cores that the process may use, and for -1 all
        of them. The results do not depend on it.
    covariates : pair of array_like, optional
        The control and the treated arm's, to adjust both parts for. Each has the shape
        ``(patients, columns)`` whatever `axis` is, with the batch's axes in front unless the trials
        share it. The intercept is added. A design that `fit` refuses is `Status.INESTIMABLE`.
    calibrate : int, optional
        The number of resamples. Each trial then gets what `Fit.calibrate` gives it, which holds
        its level in small or skewed samples, and in the far tail.
    strata : pair of array_like, optional
        Each arm's labels of the strata within which calibration permutes, laid out like
        `covariates` without the columns.
    rng : int or numpy.random.Generator, optional
        The seed of the calibration, which is the same for every trial.
    stop_after : int, optional
        End a trial's resampling once this many assignments are as extreme as its data. The
        p-values stay valid, and only the small ones take all the resamples. There are no intervals.
    lost : "keep" or pair of float, optional
        As for `fit`: a NaN outcome is then a lost survivor.
    keepdims : bool
        Whether the results keep the patients' axis, with length 1.
    contrasts : str or list of str, optional
        Any of a fit's contrasts, or ``"all"``. Each trial then gets its fit's estimate, standard
        error and default interval, in ``estimates``, ``standard_errors`` and ``intervals``.
    cluster : pair of array_like, optional
        Each arm's labels of the clusters that were randomised, laid out like `strata`. One label
        in both arms is one cluster. As in `fit`, a jackknife then replaces any calibration.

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
    return _test("splrt", locals())


def lrt(
    control: Outcomes,
    treated: Outcomes,
    *,
    atom: float | None = 0,
    axis: int | None = 0,
    null: tuple[ArrayLike, ArrayLike] = (0, 0),
    nan_policy: NanPolicy = "propagate",
    confidence_level: float | None = None,
    workers: int | None = None,
    covariates: ByArm | None = None,
    calibrate: int | None = None,
    strata: ByArm | None = None,
    rng: Seed | None = None,
    stop_after: int | None = None,
    lost: Lost = None,
    keepdims: bool = False,
    contrasts: str | Sequence[str] | None = None,
    cluster: ByArm | None = None,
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
    return _test("lrt", locals())


def _test(method: str, given: dict[str, Any]) -> Result:
    """Take the arguments of `splrt` by name."""
    strata, level = given["strata"], given["confidence_level"]
    settings = check_settings(
        method, given["calibrate"], strata, given["rng"], given["stop_after"], level
    )
    if not isinstance(given["keepdims"], (bool, np.bool_)):
        raise TypeError(f"keepdims must be True or False, not {given['keepdims']!r:.60}.")
    null = in_order(given["null"], ("mean_diff", "log_odds_ratio"), "null")
    try:
        mean, odds = [] if isinstance(null, (str, bytes, set)) else null
    except (TypeError, ValueError):
        raise ValueError(
            "null must be a pair (mean_diff, log_odds_ratio), such as (0, 0)."
        ) from None
    arrays = ArmArrays(given, {"mean_diff": mean, "log_odds_ratio": odds})
    if given["atom"] is None and np.any(arrays.null[1] != 0):
        raise ValueError("With atom=None there are no odds, so null's log_odds_ratio must be 0.")
    wanted = check_wanted(given["contrasts"], has_atom=given["atom"] is not None)
    has_intervals = level is not None
    size = RESULT_BYTES + has_intervals * INTERVAL_BYTES + bool(wanted) * CONTRAST_BYTES
    run = arrays.prepare(settings, given["workers"], size, has_intervals * settings.search_bytes)
    return run.tests(arrays.null, wanted, *arrays.layout(given["keepdims"]))
