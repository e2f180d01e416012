"""The two contrasts together: the surface of W and the confidence region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.distributions import critical_value
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.reasons import NO_REGION, Reason, heed
from trunccomp._base.status import Status, explain, warn
from trunccomp._batch.regions_and_surfaces import check_grid, grid_axis

_BYTES_PER_VALUE = 8
# Each point of a region takes this many doubles: two coordinates in the core, two in NumPy, and
# scratch space.
_VALUES_PER_POINT = 7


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


def find_region(model: _core.Model, level: float, points: int) -> Region:
    require_memory(
        _VALUES_PER_POINT * points * _BYTES_PER_VALUE,
        f"A region of {points:,} points",
        "Ask for fewer points.",
    )
    mean_diff, log_odds_ratio, reason = model.region(level, points)
    if reason is Reason.no_atom:
        warn(NO_REGION)
    elif reason is Reason.not_converged:
        heed(reason, "part of the region's boundary")
    return Region(mean_diff, log_odds_ratio, critical_value(level, 2))


def find_surface(
    model: _core.Model,
    resolution: int,
    mean_diff: ArrayLike | None,
    log_odds_ratio: ArrayLike | None,
) -> Surface:
    given = {"mean_diff": mean_diff, "log_odds_ratio": log_odds_ratio}
    axes = {name: grid_axis(values, name) for name, values in given.items() if values is not None}
    check_grid(*(axes[name].size if name in axes else resolution for name in given))
    reasons = set()
    for name in given.keys() - axes:
        low, high, reason = model.extent(_core.Contrast[name])
        axes[name] = np.linspace(low, high, resolution)
        reasons.add(reason)
    statistic, reason = model.surface(**axes)
    if Reason.not_converged in {reason, *reasons}:
        heed(Reason.not_converged, "part of the surface, or for the extent of its default axes")
    elif reason is Reason.flagged and model.status & Status.FEW_CLUSTERS:
        warn(explain(Status.FEW_CLUSTERS))
    return Surface(**axes, statistic=statistic)
