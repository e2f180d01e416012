"""Several trials from one table: one for each arm, subgroup or imputation.

The whole table is read first, so a fault in it is an error, and its doubts are warned of here,
once. The trials have them only as notes.
"""

from __future__ import annotations

import functools
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.status import warn
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import counted, fold, quote, where
from trunccomp._data.arm import choose_control
from trunccomp._data.formula.model_matrix import Design, design
from trunccomp._data.level_order import in_shown_order
from trunccomp._data.shared_transforms import shared_transform_doubts
from trunccomp._data.trial import Doubt, Trial
from trunccomp._data.trial_builder import ROWS_CHECKED_FOR_CODES, Cohort
from trunccomp._data.user_frame import UserFrame, as_variable
from trunccomp._data.variable import Variable, is_number, meaning

_NO_ARM = re.compile(r"screen(ing)?.?fail|scrnfail|not.?(assi?gn|randomi)|unassigned|unplanned")
_MOST_NUMBERED_ARMS, _SMALLEST_USUAL_ARM = 20, 3
# Arms of one trial hardly ever differ in size by more than this, relative to the median.
_ODD_ARM_SHARE = 0.1


def trials_by_arm(formula: str, data: object, **options: Any) -> dict[Any, Trial]:
    """Each other arm's label, and its trial against the control."""
    if options.get("treated") is not None:
        raise ValueError(
            f"{option('fit_arms()')} compares every arm with the control, so leave out "
            f"{option('treated')}."
        )
    cohort = Cohort(formula, data, [], **options)
    _check_arms(cohort)
    first = choose_control(cohort.arm, cohort.labels, cohort.control, cohort.notes)
    others = in_shown_order(cohort.arm, cohort.labels, range(len(cohort.labels)))
    others.remove(first)
    _check_whole(cohort, first, others)
    return {
        _plain(cohort.labels[arm]): replace(cohort.trial(first, [arm]), doubts=()) for arm in others
    }


def _check_arms(cohort: Cohort) -> None:
    """Refuse a column that cannot hold the arms, and point out a label that is no arm."""
    labels, name = cohort.labels, quote(cohort.arm.name)
    sizes = np.bincount(cohort.arms[cohort.arms >= 0])
    is_measurement = (
        len(labels) > _MOST_NUMBERED_ARMS
        and not cohort.arm.is_factor
        and all(map(is_number, labels))
    )
    if len(labels) > 2 and (np.median(sizes) < _SMALLEST_USUAL_ARM or is_measurement):
        raise ValueError(
            f"{name} has {len(labels):,} values in {sizes.sum():,} rows, so it cannot be the arms. "
            "Put the arm first after the ~, and write C() around it if it is this column."
        )
    for label, size in zip(labels, sizes, strict=True):
        if _NO_ARM.search(fold(str(label))) or size < _ODD_ARM_SHARE * np.median(sizes):
            cohort.notes.append(
                Doubt(
                    f"{quote(label)} of {name}, with {counted(size, 'row')}, may not be an arm. "
                    "Unless it has no patient to analyse, it raises Holm's p-values. If it is no "
                    "arm, leave its rows out."
                )
            )


def trials_by_group(
    formula: str, data: object, by: str, **options: Any
) -> tuple[dict[Any, Trial | str], int]:
    """Each level's trial, or why it has none; and the number of rows that have no level."""
    cohort = Cohort(formula, data, [by], **options)
    (by,) = _checked_by(cohort)
    first, second = cohort.pair()
    in_arms = np.isin(cohort.arms, (first, second, -1))
    no_level = cohort.missing[by] & in_arms
    variable = cohort.variables[by].take(~cohort.missing[by])
    labels, codes = variable.levels(cohort.notes)
    _check_whole(cohort, first, [second])
    order = np.unique(codes[in_arms[variable.rows]]).tolist()
    if not order:
        raise ValueError(f"{quote(by)} has only missing values, so there are no subgroups.")
    order = in_shown_order(variable, labels, order)
    level = np.full(len(in_arms), -1)
    level[variable.rows] = codes
    # Under "propagate", a row that could be in any subgroup leaves them all unknown.
    unknown = no_level & (cohort.nan_policy == "propagate")
    trials = {
        _plain(labels[code]): _subgroup(cohort, first, second, (level == code) | unknown)
        for code in order
    }
    return trials, int(np.count_nonzero(no_level))


def stacked_trials(
    formula: str, data: object, by: object, **options: Any
) -> tuple[Trial, Design, NDArray[np.int64], NDArray[np.bool_], pd.Index[Any]]:
    """All trials' rows as one `Trial`, their covariates, and the number of each row's trial.

    Then, for each trial, whether a missing value leaves it without results, and its label.
    """
    cohort = Cohort(
        formula, data, by if isinstance(by, list | tuple) and by else [by], stacked=True, **options
    )
    columns = [cohort.variables[name] for name in _checked_by(cohort)]
    for column in columns:
        _require_complete(column, cohort.missing[column.name], "the label of its trial")
    keys = [pd.Index(column.values, name=column.name, copy=False) for column in columns]
    crossed: Any = keys[0] if len(keys) == 1 else pd.MultiIndex.from_arrays(keys)
    # A trial's rows usually stand together, and then only the first of each run needs a look-up.
    changes = functools.reduce(
        np.logical_or, (np.asarray(x.values[1:] != x.values[:-1]) for x in columns)
    )
    starts = np.flatnonzero(np.r_[True, changes])
    codes, labels = crossed[starts].factorize()
    codes = np.repeat(codes, np.diff(starts, append=len(crossed)))
    first, second = cohort.pair()
    rows = cohort.trial(first, [second])
    if not rows.kept.any():
        raise ValueError("Every row has a missing value, so there is no trial to analyse.")
    is_missing = np.zeros(len(labels), dtype=bool)
    if cohort.nan_policy == "propagate" and rows.missing:
        is_missing[codes[~rows.kept & np.isin(cohort.arms, (first, second, -1))]] = True
    codes, notes = codes if rows.kept.all() else codes[rows.kept], list[str]()
    variables = {name: variable.take(rows.kept) for name, variable in cohort.variables.items()}
    covariates = design(cohort.model.covariates, variables, notes, slice(ROWS_CHECKED_FOR_CODES))
    doubts = [*rows.doubts, *(note for note in notes if isinstance(note, Doubt))]
    if doubts := [*doubts, *shared_transform_doubts(cohort.model, variables, rows, codes)]:
        warn(" ".join(dict.fromkeys(doubts)))
    return rows, covariates, codes, is_missing, labels.set_names(cohort.by)


def split_imputations(data: object, column: object) -> tuple[dict[Any, pd.DataFrame], list[str]]:
    """Stacked data sets by their numbers, and a note if the incomplete original was left out."""
    if not isinstance(column, str):
        raise TypeError(f"by must be the name of a column, not {type(column).__name__}.")
    table = UserFrame(data)
    variable = table.variable(table.find(column))
    _require_complete(variable, variable.missing(), "the number of its imputed data set")
    labels, codes = variable.levels([])
    if not isinstance(data, pd.DataFrame):
        data = pd.DataFrame({name: table.variable(name).values for name in table.columns})
    others = data.loc[:, [str(name) != variable.name for name in data.columns]]
    parts = {_plain(label): others[codes == code] for code, label in enumerate(labels)}

    def gaps(key: object) -> int:
        return sum(int(as_variable("", x).missing().sum()) for _, x in parts[key].items())

    for label in labels:
        if meaning(variable.codes.get(label, label)) not in (0, "original data"):
            continue
        # Stata may also leave the incomplete rows out of the original.
        key, rest = _plain(label), parts.keys() - {_plain(label)}
        if all(gaps(key) > gaps(x) or len(parts[key]) < len(parts[x]) for x in rest):
            del parts[key]
            return parts, [f"Data set {key} was left out, as it has the gaps that the others fill."]
    return parts, []


def _require_complete(variable: Variable, missing: NDArray[np.bool_], needed: str) -> None:
    if missing.any():
        raise ValueError(
            f"{quote(variable.name)} is missing in {where(variable.rows[missing])}. Give each row "
            f"{needed}."
        )


def _checked_by(cohort: Cohort) -> list[str]:
    if {cohort.flag, *cohort.model.outcome.columns[:1], *cohort.model.arm.columns} & {*cohort.by}:
        raise ValueError(
            f"{option('by')} must name a column that was known at baseline, and not the arm, the "
            "outcome or the column that tells who was observed."
        )
    return cohort.by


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


def _plain(label: Any) -> Any:
    """A missing value makes whole numbers floats, which would show as 1.0."""
    if isinstance(label, float | np.floating):
        return int(label) if float(label).is_integer() else float(str(label))
    return label
