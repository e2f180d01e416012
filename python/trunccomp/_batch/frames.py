"""A batch matches its arrays by position. These checks catch frames whose labels say otherwise."""

from __future__ import annotations

from typing import Any

from trunccomp._base.status import warn


def check_arms(control: Any, treated: Any, axis: int | None) -> None:
    if axis is not None and hasattr(control, "columns"):
        labels = "index" if axis in (1, -1) else "columns"
        if _are_shuffled(getattr(control, labels, None), getattr(treated, labels, None)):
            warn(
                "The two arms' tables name the same outcomes in different orders, and are paired "
                "by position. To pair them by name, select them in one order."
            )


def check_covariates(arms: tuple[Any, Any], covariates: Any, axis: int | None) -> None:
    for arm, table in zip(arms, covariates, strict=True):
        types = getattr(table, "dtypes", ())
        if "category" in map(str, types if hasattr(table, "columns") else [types]):
            raise TypeError(
                "A categorical covariate would be fitted as one slope. Code it as indicator "
                "columns, as pandas.get_dummies does, or use fit with a formula."
            )
        patients = "columns" if axis in (1, -1) and hasattr(arm, "columns") else "index"
        if _are_shuffled(getattr(arm, patients, None), getattr(table, "index", None)):
            raise ValueError(
                "An arm and its covariates hold the same patients in different orders. Rows are "
                "matched by position, so sort both by their index."
            )
    first, second = (list(map(str, getattr(table, "columns", ()))) for table in covariates)
    if first != second and len(first) == len(second) and set(first) & set(second):
        raise ValueError(
            "The two arms' tables of covariates have different columns, or different orders. "
            "Columns are matched by position, so make indicators before splitting the rows by arm, "
            "and select the columns in one order."
        )


def _are_shuffled(first: Any, second: Any) -> bool:
    # A list's `index` is a method.
    if not (hasattr(first, "__len__") and hasattr(second, "__len__")) or len(first) != len(second):
        return False
    one, other = list(first), list(second)
    return one != other and set(one) == set(other)
