"""Views of a call's arms and null values on the axes of one batch."""

from __future__ import annotations

import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.checks import as_outcomes
from trunccomp._base.memory import require_memory

Pair: TypeAlias = tuple[NDArray[np.float64], NDArray[np.float64]]

_NULL_NAMES = ("mean_diff", "log_odds_ratio")


def broadcast_batch(arms: Pair, null: Any, axis: int | None) -> tuple[Pair, Pair]:
    """The arms with the batch's axes and then the patients, and the null values for the batch.

    A null value that is the same for all trials keeps no axes.
    """
    ndim = max(arms[0].ndim, arms[1].ndim)
    control = _patients_last(arms[0], "control", axis, ndim)
    treated = _patients_last(arms[1], "treated", axis, ndim)
    mean, odds = _check_null(null)
    shapes = (control.shape[:-1], treated.shape[:-1], mean.shape, odds.shape)
    if shapes[0] == shapes[1] and not mean.ndim and not odds.ndim:
        return (control, treated), (mean, odds)
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        nulls = f" and null's are {shapes[2]} and {shapes[3]}" if mean.ndim or odds.ndim else ""
        raise ValueError(
            f"Beside the patients on axis {axis}, control's shape is {shapes[0]}, treated's is "
            f"{shapes[1]}{nulls}, and these do not broadcast. Check that axis is the one that "
            "holds the patients."
        ) from None
    return (
        np.broadcast_to(control, (*shape, control.shape[-1])),
        np.broadcast_to(treated, (*shape, treated.shape[-1])),
    ), (np.broadcast_to(mean, shape), np.broadcast_to(odds, shape))


def _patients_last(
    arm: NDArray[np.float64], name: str, axis: int | None, ndim: int
) -> NDArray[np.float64]:
    if arm.ndim == 0:
        raise ValueError(f"{name} is a single number. Pass a list or array with one per patient.")
    if axis is None:
        arm = arm.reshape(-1)
    elif isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"axis must be an integer, the axis that holds the patients, not {axis!r}.")
    elif not -ndim <= axis < ndim:
        raise ValueError(f"axis must be from {-ndim} to {ndim - 1} for these arrays, not {axis}.")
    elif arm.ndim > 1:
        # As in broadcasting, arrays line up at their last axes. A 1-D arm is all patients.
        from_end = axis % ndim - ndim
        if -from_end > arm.ndim:
            raise ValueError(
                f"{name} has fewer axes than the other arm, and lacks axis {axis}. Give both arms "
                "the same number of axes."
            )
        arm = np.moveaxis(arm, from_end, -1)
    if arm.shape[-1] == 0:
        raise ValueError(f"{name} is empty. Each arm needs at least one patient, on axis {axis}.")
    return arm


def _check_null(null: Any) -> Pair:
    try:
        mean, odds = [] if isinstance(null, str | bytes | dict | set) else null
    except (TypeError, ValueError):
        raise ValueError(
            "null must be a pair (mean_diff, log_odds_ratio), such as (0, 0)."
        ) from None
    return _null_value(mean, _NULL_NAMES[0]), _null_value(odds, _NULL_NAMES[1])


def _null_value(value: Any, name: str) -> NDArray[np.float64]:
    if type(value) in (int, float) and value == 0:
        return np.zeros(())
    array = as_outcomes(value, f"The null {name}", 0)
    require_memory(array.nbytes, f"The results for {array.size:,} null values", "Ask for fewer.")
    if not np.isfinite(array).all():
        raise ValueError(f"The null {name} must be finite. Remove its NaN and infinite values.")
    return array
