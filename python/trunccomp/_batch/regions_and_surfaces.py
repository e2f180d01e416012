"""Confidence regions and surfaces of W, for a batch of any size."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.checks import NanPolicy, check_count, check_level
from trunccomp._base.containers import as_outcomes
from trunccomp._base.distributions import critical_value
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.seeds import Seed
from trunccomp._base.lost import Lost
from trunccomp._batch.arm_arrays import ArmArrays, Outcomes
from trunccomp._batch.covariates import ByArm
from trunccomp._batch.result import Regions, Surfaces, as_status
from trunccomp._batch.runs import BYTES_PER_VALUE
from trunccomp._batch.settings import check_settings

# The smallest boundary is a triangle, with its first point repeated.
_FEWEST_REGION_POINTS = 4
_MAX_CELLS = 10**8
# A thread needs this scratch space for each point of a region or an axis: the roots, or W and the
# order of its solves.
_SCRATCH_PER_POINT = 3 * BYTES_PER_VALUE


def regions(
    control: Outcomes,
    treated: Outcomes,
    *,
    atom: float | None = 0,
    axis: int | None = 0,
    method: Literal["splrt", "lrt"] = "splrt",
    confidence_level: float = 0.95,
    points: int = 200,
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    covariates: ByArm | None = None,
    calibrate: int | None = None,
    strata: ByArm | None = None,
    rng: Seed | None = None,
    lost: Lost = None,
    cluster: ByArm | None = None,
) -> Regions:
    """Each trial's joint confidence region for the mean difference and the log odds ratio.

    Parameters
    ----------
    control, treated, atom, axis, nan_policy, workers
        As for `splrt`.
    covariates, calibrate, strata, rng, lost, cluster
        As for `splrt`.
    method : {"splrt", "lrt"}
        The test to invert.
    confidence_level : float
    points : int
        On each boundary. The last repeats the first.

    Returns
    -------
    Regions
        What `Fit.region` gives, with the batch's axes in front, and ``status``.

    Examples
    --------
    >>> import numpy as np
    >>> import trunccomp as tc
    >>> control = np.array([0, 0, 3, 5, 6, 8, 9, 12])
    >>> treated = np.array([[0, 0, 0, 7, 11, 13, 14, 18], [0, 2, 4, 5, 7, 7, 10, 11]])
    >>> found = tc.regions(control, treated, axis=-1)
    >>> found.mean_diff.shape
    (2, 200)
    >>> found.mean_diff.min(axis=-1) > 0
    array([ True, False])
    """
    level = check_level(confidence_level)
    settings = check_settings(method, calibrate, strata, rng, level=level, df=2)
    critical, points = critical_value(level, 2), check_points(points)
    arrays = ArmArrays(locals(), {})
    scratch = points * _SCRATCH_PER_POINT + settings.search_bytes
    run = arrays.prepare(settings, workers, 2 * points * BYTES_PER_VALUE + 1, scratch)
    found = run.analyse(run.batch.regions, level, points)
    return Regions(
        found.mean_diff, found.log_odds_ratio, critical, as_status(found.status), settings.seed
    )


def surfaces(
    control: Outcomes,
    treated: Outcomes,
    mean_diff: ArrayLike,
    log_odds_ratio: ArrayLike,
    *,
    atom: float | None = 0,
    axis: int | None = 0,
    method: Literal["splrt", "lrt"] = "splrt",
    nan_policy: NanPolicy = "propagate",
    workers: int | None = None,
    covariates: ByArm | None = None,
    calibrate: int | None = None,
    strata: ByArm | None = None,
    rng: Seed | None = None,
    lost: Lost = None,
    cluster: ByArm | None = None,
) -> Surfaces:
    """Each trial's statistic W on one grid of the mean difference and the log odds ratio.

    Parameters
    ----------
    control, treated, atom, axis, nan_policy, workers
        As for `splrt`.
    covariates, calibrate, strata, rng, lost, cluster
        As for `splrt`.
    mean_diff, log_odds_ratio : array_like
        The grid's axes: 1-D, and shared by the batch.
    method : {"splrt", "lrt"}

    Returns
    -------
    Surfaces
        What `Fit.surface` gives, with the batch's axes in front of ``statistic``, and ``status``.

    Examples
    --------
    >>> import numpy as np
    >>> import trunccomp as tc
    >>> control = np.array([0, 0, 3, 5, 6, 8, 9, 12])
    >>> treated = np.array([[0, 0, 0, 7, 11, 13, 14, 18], [0, 2, 4, 5, 7, 7, 10, 11]])
    >>> found = tc.surfaces(control, treated, [0, 2, 4], [-1, 0], axis=-1)
    >>> found.statistic.shape
    (2, 3, 2)
    >>> print(f"{found.statistic[0, 0, 1]:.3f}")
    7.615
    """
    settings = check_settings(method, calibrate, strata, rng)
    means, odds = grid_axis(mean_diff, "mean_diff"), grid_axis(log_odds_ratio, "log_odds_ratio")
    check_grid(means.size, odds.size)
    arrays = ArmArrays(locals(), {})
    scratch = (means.size + odds.size) * _SCRATCH_PER_POINT + settings.search_bytes
    run = arrays.prepare(settings, workers, means.size * odds.size * BYTES_PER_VALUE + 1, scratch)
    found = run.analyse(run.batch.surfaces, means, odds)
    return Surfaces(means, odds, found.statistic, as_status(found.status), settings.seed)


def check_points(points: int) -> int:
    """The number of points on a region's boundary."""
    return check_count(points, "points", _FEWEST_REGION_POINTS, _MAX_CELLS)


def check_grid(rows: int, columns: int) -> None:
    """Refuse a grid that is too large for even one trial."""
    what = f"A surface of {rows:,} by {columns:,} cells"
    remedy = "Use a lower resolution or shorter axes."
    if max(rows * columns, rows, columns) > _MAX_CELLS:
        raise ValueError(f"{what} is over the limit of {_MAX_CELLS:,}. {remedy}")
    require_memory((rows * columns + 2 * (rows + columns)) * BYTES_PER_VALUE, what, remedy)


def grid_axis(values: ArrayLike | None, name: str) -> NDArray[np.float64]:
    """One axis of a surface. It is a copy, as a result freezes its axes."""
    if values is None:
        raise TypeError(
            f"{name} is None, but a batch's surfaces have no default axes. Give its values, such "
            "as numpy.linspace(low, high, 50)."
        )
    # The axis is converted as outcomes are. An atom of 0 makes that conversion change no value.
    axis = as_outcomes(values, name, 0.0)
    if axis.ndim > 1:
        raise ValueError(
            f"{name} has shape {axis.shape}. Give the values along its axis as a 1-D array, such "
            "as numpy.linspace(low, high, 50)."
        )
    check_grid(axis.size, 1)
    return np.array(axis, ndmin=1)
