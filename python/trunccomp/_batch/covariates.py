"""A batch's covariates, strata and clusters: an array for each arm, with a row a patient."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.containers import as_outcomes, is_categorical
from trunccomp._batch.matching import COLUMNS, Matching

ByArm: TypeAlias = tuple[ArrayLike, ArrayLike] | list[Any]

_COVARIATE_LAYOUT = (
    "Give each arm the shape (patients, columns). Covariates have the batch's axes in front if "
    "the trials do not share them. The patients are on that axis whatever the argument axis is."
)
_LABEL_LAYOUT = (
    "Give each arm one label for each patient, with the batch's axes in front if the trials do "
    "not share them."
)


def read_by_patient(pair: Any, name: str) -> list[NDArray[Any]]:
    """Both arms' arrays of the argument `name`, which is covariates, strata or cluster."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(
            f"{name} must be a pair of arrays, (control's, treated's). "
            "For one table that holds both arms, split its rows by arm, or use fit or batch."
        )
    return _read_covariates(pair) if name == "covariates" else _read_labels(pair, name)


def trials_of(
    argument: str, name: str, arm: Any, given: object, array: NDArray[Any], matching: Matching
) -> dict[str, tuple[int, ...]]:
    """Check that an arm's array has that arm's patients. Return its batch axes, under its name."""
    what = f"{name}'s {'clusters' if argument == 'cluster' else argument}"
    roles = {-2: name, -1: COLUMNS} if argument == "covariates" else {-1: name}
    if array.shape[-len(roles)] != arm.shape[-1]:
        raise ValueError(
            f"{what} have the shape {array.shape}, but that arm has {arm.shape[-1]:,} patients. "
            + (_COVARIATE_LAYOUT if argument == "covariates" else _LABEL_LAYOUT)
        )
    matching.add(given, roles)
    return {what: array.shape[: -len(roles)]} if array.ndim > len(roles) else {}


def _read_covariates(pair: Any) -> list[NDArray[np.float64]]:
    """Both arms' arrays, with the patients and the columns as their last two axes."""
    control, treated = map(_as_matrix, pair, ("control's covariates", "treated's covariates"))
    if control.shape[-1] != treated.shape[-1]:
        raise ValueError(
            f"The covariates have {control.shape[-1]:,} columns for control and "
            f"{treated.shape[-1]:,} for treated. Give both arms the same columns: make indicators "
            f"before splitting the rows by arm. {_COVARIATE_LAYOUT}"
        )
    return [control, treated]


def _read_labels(pair: Any, name: str) -> list[NDArray[np.int64]]:
    """Both arms' codes of strata or clusters, with the patients on their last axis."""
    from trunccomp._data.strata import shared_codes

    codes = shared_codes(pair, name)
    if not all(arm.ndim for arm in codes):
        raise ValueError(f"{name} has a single value for an arm. {_LABEL_LAYOUT}")
    return codes


def _as_matrix(values: Any, name: str) -> NDArray[np.float64]:
    remedy = "as indicator columns, as pandas.get_dummies does, or use fit with a formula."
    if is_categorical(values):
        raise TypeError(f"A categorical covariate would be fitted as one slope. Code it {remedy}")
    try:
        array = as_outcomes(values, f"The array of {name}", 0)
    except TypeError as error:
        raise TypeError(
            f"{name} must be a dense array of real numbers. Call toarray() on a sparse one. Code a "
            f"category {remedy}"
        ) from error
    if array.ndim == 0:
        raise ValueError(f"{name} are a single value. {_COVARIATE_LAYOUT}")
    return array[:, None] if array.ndim == 1 else array
