"""`fit_arms`, `fit_subgroups` and `fit_imputations`: from a user's data to several fits."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any

from trunccomp._analysis.fit_one_trial import fit, fit_trial
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.models import METHOD_NAMES
from trunccomp._analysis.several.arms import ArmFits
from trunccomp._analysis.several.fit_mapping import for_each
from trunccomp._analysis.several.pooled import PooledFit, pool
from trunccomp._analysis.several.subgroups import SubgroupFits
from trunccomp._base.checks import check_choice, find_column
from trunccomp._base.status import one_warning, warn
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import merged, printable, quote
from trunccomp._data.trial import Trial


def fit_arms(formula: str, data: Any, **options: Any) -> ArmFits:
    """Compare each arm of a trial with the control, on those two arms' rows.

    Parameters
    ----------
    formula, data, **options
        As for `fit`, without `treated`.

    Returns
    -------
    ArmFits

    Examples
    --------
    >>> import trunccomp as tc
    >>> days = [0, 0, 1, 2, 6, 0, 3, 5, 6, 8, 0, 0, 2, 4, 5]
    >>> arm = ["placebo"] * 5 + ["high"] * 5 + ["low"] * 5
    >>> arms = tc.fit_arms("days ~ arm", {"days": days, "arm": arm})
    >>> round(arms["high"].mean_diff, 6), list(arms.adjusted_pvalues)
    (2.5, ['high', 'low'])
    """
    from trunccomp._data.split_trials import trials_by_arm

    method, rest = check_options(options)

    def fit_arm(trial: Trial) -> Fit:
        try:
            return fit_trial(trial, method, rest["nan_policy"])
        except ValueError as error:
            raise ValueError(
                f"In the arm {quote(trial.labels[1])} and the control: {error}"
            ) from None

    with one_warning():
        trials = trials_by_arm(formula, data, **rest)
        return ArmFits(for_each(fit_arm, trials, next(iter(trials.values())).arm_name))


def fit_subgroups(formula: str, data: Any, by: str, **options: Any) -> SubgroupFits:
    """Analyse a trial within each subgroup.

    A subgroup that lacks an arm, or is too small for the covariates, is listed as not estimable,
    and the others go on.

    Parameters
    ----------
    formula, data, **options
        As for `fit`.
    by : str
        The column of the subgroups. Rows that lack a value there follow `nan_policy`.

    Returns
    -------
    SubgroupFits

    Examples
    --------
    >>> import trunccomp as tc
    >>> data = tc.example_data().assign(sex=["F", "M"] * 25)
    >>> groups = tc.fit_subgroups("Y ~ R", data, by="sex")
    >>> list(groups), groups.heterogeneity().df
    (['F', 'M'], 2)
    """
    from trunccomp._data.split_trials import trials_by_group

    method, rest = check_options(options)

    def fit_or_reason(trial: Trial | str) -> Fit | str:
        if isinstance(trial, Trial):
            try:
                return fit_trial(trial, method, rest["nan_policy"])
            except ValueError as error:
                trial = str(error)
        warn(f"This subgroup is not estimable. {trial}")
        return trial

    with one_warning():
        trials, without = trials_by_group(formula, data, by, **rest)
        results = for_each(fit_or_reason, trials, by)
    fits = {level: each for level, each in results.items() if isinstance(each, Fit)}
    reasons = {level: each for level, each in results.items() if isinstance(each, str)}
    if not fits:
        why = merged({str(level): [reason] for level, reason in reasons.items()})[0]
        raise ValueError(f"No subgroup of {quote(by)} is estimable. {printable(why)}")
    return SubgroupFits(
        fits,
        find_column(by, next(iter(fits.values())).trial.groups),
        tuple(results),
        reasons,
        without,
    )


def fit_imputations(formula: str, data: Any, by: str, **options: Any) -> PooledFit:
    """Fit each of several stacked imputed data sets, and `pool` the fits.

    Parameters
    ----------
    formula, data, **options
        As for `fit`, without `lost`.
    by : str
        The column that numbers the data sets: ``.imp`` from mice, ``_Imputation_`` from SAS, or
        ``Imputation_`` from SPSS. Data set 0 is left out if it is the incomplete original.

    Returns
    -------
    PooledFit

    Examples
    --------
    >>> import pandas as pd
    >>> import trunccomp as tc
    >>> data = tc.example_data()
    >>> stacked = pd.concat([data.assign(set=k, Y=data.Y.mask(data.index < 2, k)) for k in (2, 3)])
    >>> tc.fit_imputations("Y ~ R", stacked, by="set").missing_information["odds_ratio"]
    0.0
    """
    from trunccomp._data.split_trials import split_imputations

    if check_options(options)[1]["lost"] is not None:
        raise ValueError(
            f"Imputed data sets have no lost survivors. Leave out {option('lost')}, or analyse the "
            "incomplete data with it."
        )

    def fit_one(name: str) -> Fit:
        try:
            return fit(formula, parts[name], **options)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    numbered, notes = split_imputations(data, by)
    parts = {f"Data set {number}": part for number, part in numbered.items()}
    with one_warning():
        pooled = pool(for_each(fit_one, {name: name for name in parts}).values())
    return replace(pooled, notes=tuple(notes))


def check_options(options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The method, and the rest of `fit`'s options with their defaults."""
    bound = inspect.signature(fit).bind("", None, **options)
    bound.apply_defaults()
    rest = dict(bound.kwargs)
    return check_choice(rest.pop("method"), "method", METHOD_NAMES), rest
