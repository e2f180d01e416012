"""`fit` and `fit_arrays`: from a user's data to a `Fit`."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from trunccomp._analysis.fit_result import Fit, make_fit
from trunccomp._analysis.models import METHOD_NAMES, build_model
from trunccomp._base.checks import NAN_POLICIES, NanPolicy, check_atom, check_choice
from trunccomp._base.lost import Lost, check_lost
from trunccomp._data.arrays import trial_from_arrays
from trunccomp._data.trial import Trial
from trunccomp._data.warnings.atom import warn_once

MethodName: TypeAlias = Literal["splrt", "lrt"]


def fit(
    formula: str,
    data: Any,
    *,
    atom: float | None = 0,
    method: MethodName = "splrt",
    control: object = None,
    treated: object = None,
    observed: str | None = None,
    died: str | None = None,
    nan_policy: NanPolicy = "raise",
    lost: Lost = None,
    cluster: str | None = None,
) -> Fit:
    """Analyse a two-arm trial whose outcome is truncated by death or a like event.

    Parameters
    ----------
    formula : str
        ``"outcome ~ arm"``, then any covariates: ``"days ~ arm + age + C(site)"``.
    data : pandas.DataFrame, polars.DataFrame, pyarrow.Table or dict of columns
        A row for each patient.
    atom : float or None
        The outcome's code for a patient who was not observed. None means that there is no atom,
        which gives the plain two-sample test of means.
    method : {"splrt", "lrt"}
        The model of the observed values: the empirical likelihood, or a normal model.
    control : optional
        The control arm's label. Without it, control is 0, False, the lower of two numbers, a
        categorical's first level, or a label such as "placebo" or "control".
    treated : optional
        The treated arm's label, to pick one arm of several. The other arms' rows are left out.
    observed : str, optional
        A column that tells who was observed, for data in which the dead have a blank outcome or
        a survivor can score the atom's value. The atom then matters only to ``combined_diff``.
    died : str, optional
        The opposite of `observed`: a column that is 1, True, "Y" or "Yes" for the atom. If either
        column holds only "Y" and blanks, a blank is no.
    nan_policy : {"raise", "omit", "propagate"}
        A blank outcome may be a death, so missing values raise by default. ``"omit"`` drops
        their rows, and ``"propagate"`` gives a fit whose numbers are all NaN.
    lost : "keep" or pair of float, optional
        Says that a blank outcome of a patient who is not marked dead is a lost survivor. With
        ``"keep"``, those patients count as survivors without a value, which assumes that being
        lost is unrelated to the value, given the arm and the covariates. A pair gives the lost of
        the control arm and of the treated arm those values instead, on the scale of the formula's
        left side. Other missing data follow `nan_policy`.
    cluster : str, optional
        The column of the clusters, such as hospitals, whose patients are not independent. The
        estimates stay as they are, and all inference comes from a jackknife over the clusters.

    Returns
    -------
    Fit

    Warns
    -----
    DegenerateDataWarning
        If the fit's status has a flag, the atom looks mistaken, or the data were read by a guess.

    Examples
    --------
    >>> import trunccomp as tc
    >>> fit = tc.fit("Y ~ R", tc.example_data())
    >>> print(f"W = {fit.statistic:.2f}, p = {fit.pvalue:.2g}")
    W = 21.90, p = 1.8e-05
    """
    from trunccomp._data.trial_builder import trial_from_formula

    name = check_choice(method, "method", METHOD_NAMES)
    trial = trial_from_formula(
        formula,
        data,
        atom=atom,
        control=control,
        treated=treated,
        observed=observed,
        died=died,
        nan_policy=nan_policy,
        lost=lost,
        cluster=cluster,
    )
    return fit_trial(trial, name, nan_policy)


def fit_arrays(
    control: ArrayLike,
    treated: ArrayLike,
    *,
    atom: float | None = 0,
    method: MethodName = "splrt",
    nan_policy: NanPolicy = "raise",
    lost: Lost = None,
) -> Fit:
    """Analyse one trial from each arm's outcomes.

    Parameters
    ----------
    control, treated : array_like
        An outcome for each patient of the arm. The fit keeps a copy.
    atom, method, nan_policy, lost
        As for `fit`.

    Returns
    -------
    Fit

    Warns
    -----
    DegenerateDataWarning
        If the fit's status has a flag, or the atom looks mistaken.

    Examples
    --------
    >>> import trunccomp as tc
    >>> fit = tc.fit_arrays([0, 0, 1, 2, 6], [0, 3, 5, 6, 8])
    >>> round(fit.mean_diff, 6), round(fit.odds_ratio, 6)
    (2.5, 2.666667)
    """
    name = check_choice(method, "method", METHOD_NAMES)
    policy = check_choice(nan_policy, "nan_policy", NAN_POLICIES)
    trial = trial_from_arrays(
        control,
        treated,
        atom=check_atom(atom, optional=True),
        nan_policy=policy,
        lost=check_lost(lost),
    )
    return fit_trial(trial, name, policy)


def fit_trial(trial: Trial, method: str, nan_policy: str) -> Fit:
    """Fit a trial, with one warning for its status and its doubts."""
    propagates = nan_policy == "propagate" and trial.missing
    lacks_an_arm = np.count_nonzero(trial.treated) in (0, trial.treated.size)
    model, notes = build_model(trial, method, bool(propagates or lacks_an_arm))
    result = make_fit(trial, method, model, (*trial.notes, *notes))
    warn_once(
        result.status,
        trial.outcome,
        trial.atom,
        check_atom=trial.observed_name is None,
        doubts=trial.doubts,
    )
    return result
