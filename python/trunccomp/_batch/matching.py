"""A batch matches its arrays by position. These checks catch labels that say otherwise.

Each axis of each argument has a role: it holds one arm's patients, the covariates' columns, or one
of the batch's own axes, which are numbered from -1 for the last.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from trunccomp._base.containers import AxisLabels, axis_labels
from trunccomp._base.status import warn
from trunccomp._base.text.wording import quote

_Role: TypeAlias = str | int
COLUMNS = "columns"


class Matching:
    """The labels that a call's arguments have given each role so far."""

    def __init__(self) -> None:
        self.labels: dict[_Role, AxisLabels] = {}
        self._roles: dict[object, _Role] = {}

    def add(self, values: Any, own_axes: dict[int, str]) -> None:
        """Check one argument. `own_axes` gives the roles of those axes that are not the batch's."""
        if not (axes := axis_labels(values)):
            return
        if len(axes) < len(own_axes):  # A Series is one column of covariates, which it names.
            axes.append(AxisLabels(None, None if values.name is None else [values.name]))
        roles: list[_Role] = list(range(len(own_axes) - len(axes), 0))
        for place, own in sorted((axis % len(axes), role) for axis, role in own_axes.items()):
            roles.insert(place, own)
        for role, axis in zip(roles[::-1], axes[::-1], strict=True):
            self._check_name(role, axis.name)
            if axis.labels is not None:
                _check_labels(role, self.labels.setdefault(role, axis).labels, axis.labels)

    def _check_name(self, role: _Role, name: object) -> None:
        role = role if isinstance(role, int) or role == COLUMNS else "patients"
        is_given = name is not None and not str(name).startswith("dim_")  # xarray's default.
        if is_given and self._roles.setdefault(name, role) != role:
            raise ValueError(
                f"The dimension {quote(name)} is in different places in two arguments, but axes "
                "are matched by position. Transpose them to one order. Covariates end with "
                "(patients, columns), and strata with the patients."
            )


def _check_labels(role: _Role, first: Any, second: Any) -> None:
    if first is second or len(first) != len(second) or (one := list(first)) == list(second):
        return
    overlap = set(one) & set(second)
    if isinstance(role, int):
        if overlap:
            warn(
                "Two arguments name the same outcomes in different orders or places, and are "
                "paired by position. To pair them by name, select the same ones in one order."
            )
    elif role != COLUMNS:
        raise ValueError(
            f"The {role} arm and its covariates or labels have different indexes, or hold the same "
            "patients in different orders. Rows are matched by position, so give both one index, "
            "or pass .to_numpy() if the positions are right."
        )
    elif overlap:
        raise ValueError(
            "The two arms' tables of covariates have different columns, or different orders. "
            "Columns are matched by position, so make indicators before splitting the rows by arm, "
            "and select the columns in one order."
        )
    elif all(isinstance(label, str) for label in (*first, *second)):
        warn(
            f"The two arms' covariates have different names, such as {quote(first[0])} and "
            f"{quote(second[0])}, and are matched by position. Check that they are the same."
        )
