"""The two contrasts together: the surface of W and the confidence region."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._analysis.intervals import PARTS_OF_W, warn_unconverged
from trunccomp._base.distributions import critical_value
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.memory import require_memory
from trunccomp._base.status import Status, explain, warn
from trunccomp._batch.regions_and_surfaces import check_grid, grid_axis
from trunccomp._data.trial import Trial

_BYTES_PER_VALUE = 8
# Each point of a region takes this many doubles: two coordinates in the core, two in NumPy, and
# scratch space.
_VALUES_PER_POINT = 7
# Default axes hold the region at this level, with a margin of this share of its extent on each
# side.
_AXIS_LEVEL = 0.99
_AXIS_MARGIN = 0.1
# Towards an infinite estimate W falls to 0. Below this, a longer axis would show nothing new.
_FLAT_STATISTIC = 0.01
# Where the data say nothing of the log odds ratio: odds ratios from about 1/20 to 20.
_LOG_ODDS_REACH = 3.0


@dataclass(frozen=True, eq=False)
class Surface(FrozenFields):
    """The statistic W on a grid of the two contrasts.

    Attributes
    ----------
    mean_diff, log_odds_ratio : numpy.ndarray
        The axes.
    statistic : numpy.ndarray
        ``statistic[i, j]`` is W at ``mean_diff[i]`` and ``log_odds_ratio[j]``.
    """

    mean_diff: NDArray[np.float64]
    log_odds_ratio: NDArray[np.float64]
    statistic: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Region(FrozenFields):
    """The boundary of the joint confidence region.

    Attributes
    ----------
    mean_diff, log_odds_ratio : numpy.ndarray
        The points of the boundary, in order. The last equals the first.
    critical_value : float
        W on the boundary: the quantile of χ² with 2 degrees of freedom.
    """

    mean_diff: NDArray[np.float64]
    log_odds_ratio: NDArray[np.float64]
    critical_value: float


def find_region(model: _core.Model | None, level: float, points: int) -> Region:
    require_memory(
        _VALUES_PER_POINT * points * _BYTES_PER_VALUE,
        f"A region of {points:,} points",
        "Ask for fewer points.",
    )
    critical = critical_value(level, 2)
    if model is None or not all(model.has_profile(part) for part in PARTS_OF_W):
        return Region(np.full(points, np.nan), np.full(points, np.nan), critical)
    boundary = model.region(critical, points)
    mean_diff, log_odds_ratio = boundary.mean_diff, boundary.log_odds_ratio
    if np.isnan(mean_diff).any() or np.isnan(log_odds_ratio).any():
        _warn_of_nan(model, "part of the region's boundary")
    return Region(mean_diff, log_odds_ratio, critical)


def find_surface(
    model: _core.Model | None,
    trial: Trial,
    resolution: int,
    mean_diff: ArrayLike | None,
    log_odds_ratio: ArrayLike | None,
) -> Surface:
    means = None if mean_diff is None else grid_axis(mean_diff, "mean_diff")
    odds = None if log_odds_ratio is None else grid_axis(log_odds_ratio, "log_odds_ratio")
    check_grid(*(resolution if axis is None else axis.size for axis in (means, odds)))
    means_found = odds_found = True
    if means is None:
        means, means_found = _default_axis(model, _core.Contrast.mean_diff, trial, resolution)
    if odds is None:
        odds, odds_found = _default_axis(model, _core.Contrast.log_odds_ratio, trial, resolution)
    if model is None:
        return Surface(means, odds, np.full((means.size, odds.size), np.nan))
    statistic = model.surface(means, odds)
    # A NaN that the user put on an axis is no failure of the solver.
    # The largest of some numbers is NaN if any of them is, and finding it needs no copy of them.
    largest = statistic.max(axis=1, where=~np.isnan(odds), initial=0)
    if not (means_found and odds_found) or np.isnan(largest[~np.isnan(means)]).any():
        _warn_of_nan(model, "part of the surface, or for the extent of its default axes")
    return Surface(means, odds, statistic)


def _warn_of_nan(model: _core.Model, what: str) -> None:
    if model.plain.test().status & Status.FEW_CLUSTERS:
        warn(explain(Status.FEW_CLUSTERS))
    else:
        warn_unconverged(what)


def _default_axis(
    model: _core.Model | None, part: _core.Contrast, trial: Trial, resolution: int
) -> tuple[NDArray[np.float64], bool]:
    """An axis that holds the region, and whether the solver found the region's extent."""
    if model is None:
        return np.full(resolution, np.nan), True
    low, high = model.projected_interval(part, critical_value(_AXIS_LEVEL, 2))
    converged = not (math.isnan(low) or math.isnan(high)) or not model.has_profile(part)
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        low, high = _finite_extent(model, part, trial, low, high)
    margin = _AXIS_MARGIN * (high - low)
    return np.linspace(low - margin, high + margin, resolution), converged


def _finite_extent(
    model: _core.Model, part: _core.Contrast, trial: Trial, low: float, high: float
) -> tuple[float, float]:
    """What to show of a contrast whose extent is unbounded or unknown."""
    estimate = model.estimate(part)
    known = [value for value in (low, high, estimate) if math.isfinite(value)]
    if math.isinf(estimate):
        known += filter(math.isfinite, model.interval(part, _FLAT_STATISTIC))
        if len(known) > 1:
            return min(known), max(known)
    low, high = min(known, default=0.0), max(known, default=0.0)
    if low < high:
        reach = high - low
    elif part is _core.Contrast.log_odds_ratio:
        reach = _LOG_ODDS_REACH
    else:
        reach = _outcome_scale(trial)
    return low - reach, high + reach


def _outcome_scale(trial: Trial) -> float:
    values = trial.outcome[trial.has_value]
    if values.size == 0:
        return 1.0
    lowest, highest = float(values.min()), float(values.max())
    return highest - lowest or abs(highest) or 1.0
