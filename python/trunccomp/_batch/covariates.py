"""A batch's covariates: an array for each arm, with a row for each patient."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.checks import as_outcomes
from trunccomp._batch.arm_arrays import BatchInput, Shape
from trunccomp._batch.frames import check_covariates

Covariates: TypeAlias = tuple[ArrayLike, ArrayLike] | list[Any]
_Arrays: TypeAlias = dict[str, NDArray[np.float64]]

_NAMES = ("control's covariates", "treated's covariates")
_LAYOUT = (
    "Give each arm the shape (patients, columns), with the batch's axes in front if the trials "
    "do not share it. The patients are on that axis whatever the argument axis is."
)

# A thread holds several designs and factorisations of one trial, and vectors over its patients.
_SCRATCH_BYTES_PER_VALUE = 16 * 8
_SCRATCH_BYTES_PER_PATIENT = 100 * 8


def read_covariates(covariates: Any, arms: tuple[Any, Any], axis: int | None) -> _Arrays:
    """Both arms' arrays by name, with the patients and the columns as their last two axes."""
    if covariates is None:
        return {}
    if not isinstance(covariates, tuple | list) or len(covariates) != len(_NAMES):
        raise TypeError(
            "covariates must be a pair of arrays, (control's, treated's). "
            "For one table that holds both arms, split its rows by arm, or use fit."
        )
    check_covariates(arms, covariates, axis)
    return {name: _as_matrix(values, name) for name, values in zip(_NAMES, covariates, strict=True)}


def batch_shapes(arrays: _Arrays) -> dict[str, Shape]:
    """The axes that each array brings to the batch."""
    return {name: array.shape[:-2] for name, array in arrays.items()}


def for_core(arrays: _Arrays, trials: BatchInput) -> list[NDArray[np.float64]]:
    """Views of the arrays over the whole batch, once they are known to suit its arms."""
    for (name, array), arm in zip(arrays.items(), trials.arms, strict=True):
        if array.shape[-2] != arm.shape[-1]:
            raise ValueError(
                f"{name} have the shape {array.shape}, but that arm has {arm.shape[-1]:,} "
                f"patients. {_LAYOUT}"
            )
        # Unlike isnan, the minimum needs no array as large as its input.
        if trials.nan_policy == "raise" and np.isnan(array.min(initial=0)):
            raise ValueError(
                f"{name} have missing values (NaN). Fill them in, or pass nan_policy='omit' to "
                "leave those patients out."
            )
    control, treated = (array.shape[-1] for array in arrays.values())
    if control != treated:
        raise ValueError(
            f"The covariates have {control:,} columns for control and {treated:,} for treated. "
            "Give both arms the same columns: make indicators before splitting the rows by arm."
        )
    return [trials.spread(array, own_axes=2) for array in arrays.values()]


def scratch_bytes(arrays: _Arrays) -> int:
    """What one thread needs to fit a trial."""
    return sum(
        array.shape[-2] * (array.shape[-1] * _SCRATCH_BYTES_PER_VALUE + _SCRATCH_BYTES_PER_PATIENT)
        for array in arrays.values()
    )


def _as_matrix(values: Any, name: str) -> NDArray[np.float64]:
    try:
        array = as_outcomes(values, f"The array of {name}", 0)
    except TypeError as error:
        raise TypeError(
            f"{name} must be a dense array of real numbers. Call toarray() on a sparse one. Code a "
            "category as indicator columns, as pandas.get_dummies does, or use fit with a formula."
        ) from error
    if array.ndim == 0:
        raise ValueError(f"{name} are a single value. {_LAYOUT}")
    return array[:, None] if array.ndim == 1 else array
