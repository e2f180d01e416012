"""The strata within which a permutation test shuffles the arms."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.wording import quote, where
from trunccomp._data.table import find_column, to_array
from trunccomp._data.trial import Trial
from trunccomp._data.variable import Variable


def anonymous_groups(columns: Mapping[str, NDArray[Any]]) -> Mapping[str, Any]:
    """`Trial.groups` for these columns."""
    groups = {}
    for name, values in columns.items():
        if values.ndim == 1:
            with contextlib.suppress(TypeError):
                variable = Variable(name, values, np.arange(len(values)))
                present = ~variable.missing()
                codes = np.full(len(values), -1)
                codes[present] = variable.take(present).levels([]).codes
                groups[name] = codes
    return groups


def strata_codes(trial: Trial, strata: object) -> NDArray[np.int64]:
    """Codes from 0 for the analysed rows.

    `strata` is a column's name, or a label for each row given, or one for each row analysed.
    """
    name = "strata"
    if isinstance(strata, str):
        if not trial.groups:
            raise ValueError(
                f"strata={quote(strata)} names a column, but this fit was made from arrays. Pass "
                "a label for each patient, the control arm's first."
            )
        name = find_column(strata, trial.groups)
        values = np.where(trial.groups[name] < 0, np.nan, trial.groups[name])
    else:
        values = to_array(strata)
    if values.ndim != 1:
        raise TypeError("strata must be a column's name, or a 1-D array of one label a patient.")
    rows = np.flatnonzero(trial.kept)
    if len(values) == len(trial.kept):
        values = values[rows]
    elif len(values) != len(rows):
        raise ValueError(
            f"strata has {len(values):,} labels, but the data have {len(trial.kept):,} rows. Give "
            "one label for each row, or one column's name."
        )
    variable = Variable(name, values, rows)
    if (missing := variable.missing()).any():
        raise ValueError(
            f"{quote(name)} is missing in {where(rows[missing])}. Give every analysed patient a "
            "stratum."
        )
    return variable.levels([]).codes.astype(np.int64)
