"""The weights that the empirical likelihood gives the observed patients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.status import Status, explain, warn


@dataclass(frozen=True, eq=False)
class Weights(FrozenFields):
    """The solution of the empirical likelihood at one difference in means.

    Attributes
    ----------
    control, treated : numpy.ndarray
        A weight for each observed patient of the arm, in the order of the data. Each arm's
        weights sum to 1.
    lambdas : tuple of float
        The Lagrange multipliers of the control arm and the treated arm.
    mean : float
        The control arm's weighted mean. The treated arm's exceeds it by the difference in means.
    status : Status
        Why the numbers are NaN, if they are.
    """

    control: NDArray[np.float64]
    treated: NDArray[np.float64]
    lambdas: tuple[float, float]
    mean: float
    status: Status


def find_weights(model: _core.Model, mean_diff: float) -> Weights:
    found = model.weights(mean_diff)
    status = Status(found.status)
    if Status.NO_OVERLAP in status:
        warn(
            f"No positive weights give a difference in means of {mean_diff:g}, so they are NaN. "
            "Choose a difference strictly between the least and the greatest that one treated "
            "and one control patient's observed values give."
        )
    elif status & ~Status.MISSING:
        warn(" ".join(["The weights are NaN.", *map(explain, status)]))
    return Weights(found.control, found.treated, found.lambdas, found.mean, status)
