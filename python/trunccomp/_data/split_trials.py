"""Several trials from one table: one for each arm, subgroup or imputation.

The whole table is read first, so a fault in it is an error, and its doubts are warned of here,
once. The trials have them only as notes.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trunccomp._base.option_names import option
from trunccomp._base.status import warn
from trunccomp._base.wording import fold, quote, where
from trunccomp._data.arm import choose_control, choose_pair
from trunccomp._data.trial import Trial
from trunccomp._data.trial_builder import Cohort
from trunccomp._data.user_frame import UserFrame
from trunccomp._data.variable import meaning


def trials_by_arm(
    formula: str, data: object, *, control: object = None, treated: object = None, **options: Any
) -> dict[Any, Trial]:
    """Each other arm's label, and its trial against the control."""
    if treated is not None:
        raise ValueError(
            f"{option('fit_arms()')} compares every arm with the control, so leave out "
            f"{option('treated')}."
        )
    cohort = Cohort(formula, data, None, **options)
    first = choose_control(cohort.arm, cohort.labels, control, cohort.notes)
    others = [arm for arm in range(len(cohort.labels)) if arm != first]
    _check_whole(cohort, first, others)
    return {
        _plain(cohort.labels[arm]): replace(cohort.trial(first, [arm]), doubts=()) for arm in others
    }


def trials_by_group(
    formula: str,
    data: object,
    by: str,
    *,
    control: object = None,
    treated: object = None,
    **options: Any,
) -> tuple[dict[Any, Trial | str], int]:
    """Each level's trial, or why it has none; and the number of rows that have no level."""
    cohort = Cohort(formula, data, by, **options)
    if cohort.by is None or cohort.by in (
        cohort.flag,
        *cohort.model.outcome.columns[:1],
        *cohort.model.arm.columns,
    ):
        raise ValueError(
            f"{option('by')} must name a column that was known at baseline, and not the arm, the "
            "outcome or the column that tells who was observed."
        )
    first, second = choose_pair(cohort.arm, cohort.labels, control, treated, cohort.notes)
    in_arms = np.isin(cohort.arms, (first, second, -1))
    no_level = cohort.missing[cohort.by] & in_arms
    variable = cohort.variables[cohort.by].take(~cohort.missing[cohort.by])
    labels, codes = variable.levels(cohort.notes)
    _check_whole(cohort, first, [second])
    order = np.unique(codes[in_arms[variable.rows]]).tolist()
    if not order:
        raise ValueError(f"{quote(cohort.by)} has only missing values, so there are no subgroups.")
    if not variable.order and all(isinstance(label, str) for label in labels):
        order.sort(key=lambda code: _naturally(labels[code]))
    level = np.full(len(in_arms), -1)
    level[variable.rows] = codes
    # Under "propagate", a row that could be in any subgroup leaves them all unknown.
    unknown = no_level & (cohort.nan_policy == "propagate")
    trials = {
        _plain(labels[code]): _subgroup(cohort, first, second, (level == code) | unknown)
        for code in order
    }
    return trials, int(np.count_nonzero(no_level))


def split_imputations(data: pd.DataFrame, column: str) -> dict[Any, pd.DataFrame]:
    """Stacked data sets by their numbers, less data set 0, which is the incomplete original."""
    table = UserFrame(data)
    variable = table.variable(table.find(column))
    if (missing := variable.missing()).any():
        raise ValueError(
            f"{quote(variable.name)} is missing in {where(variable.rows[missing])}. Give each row "
            "the number of its imputed data set."
        )
    labels, codes = variable.levels([])
    others = data.loc[:, [str(name) != variable.name for name in data.columns]]
    return {
        _plain(label): others[codes == code]
        for code, label in enumerate(labels)
        if meaning(variable.codes.get(label, label)) not in (0, "original data")
    }


def _subgroup(cohort: Cohort, control: int, treated: int, rows: Any) -> Trial | str:
    try:
        trial = cohort.trial(control, [treated], rows)
    except ValueError as error:  # Such as too few distinct values for a polynomial.
        return str(error)
    sizes = np.bincount(trial.treated, minlength=2)
    if not sizes.any():
        return "Each of its patients has a missing value."
    if not sizes.all():
        return f"It has no patient to analyse in the arm {quote(trial.labels[sizes.argmin()])}."
    return replace(trial, doubts=())


def _check_whole(cohort: Cohort, control: int, treated: list[int]) -> None:
    if doubts := cohort.trial(control, treated).doubts:
        warn(" ".join(doubts))


def _naturally(label: str) -> list[Any]:
    """Puts "Site 2" before "Site 10"."""
    return [
        float(x) if i % 2 else x for i, x in enumerate(re.split(r"(\d+(?:\.\d+)?)", fold(label)))
    ]


def _plain(label: Any) -> Any:
    """A missing value makes whole numbers floats, which would show as 1.0."""
    if isinstance(label, float | np.floating):
        return int(label) if float(label).is_integer() else float(str(label))
    return label
