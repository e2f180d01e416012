"""A trial's model from the core: which designs are refused, and the notes on the covariates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from trunccomp import _core
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.status import Status
from trunccomp._base.text.wording import counted, joined, printable, quote
from trunccomp._data.arrays import observed_by_arm
from trunccomp._data.trial import Trial

METHOD_NAMES = tuple(method.name for method in _core.Method)

# A fit holds about this many copies of the model matrix: the trial's own, and for each part a
# basis, a design with and without the arm, and a factorisation.
_COPIES_OF_THE_MATRIX = 13

# A W1 above this share of the observed rows puts most of the weight on a few of them.
_FAR_PER_OBSERVED = 0.5


def build_model(trial: Trial, method: str, is_missing: bool) -> tuple[_core.Model, tuple[str, ...]]:
    """Fit a trial, and say what became of its covariates. If it `is_missing`, all is NaN.

    Raises
    ------
    ValueError
        If the covariates or the clusters leave the arm's effect impossible to estimate.
    """
    if is_missing:
        return _core.missing_model(_core.Method[method], trial), ()
    if trial.covariates is not None:
        rows, columns = trial.covariates.shape
        require_memory(
            _COPIES_OF_THE_MATRIX * trial.covariates.nbytes,
            f"a model of {rows:,} rows and {columns:,} covariate columns",
            "Use fewer covariates, or merge small categories.",
        )
    model = _core.make_model(_core.Method[method], trial)
    if trial.covariates is None and trial.cluster is None:
        return model, ()
    report = model.report()
    _refuse_inestimable(trial, report)
    return model, () if trial.covariates is None else _covariate_notes(trial, model, report, method)


def _covariate_notes(
    trial: Trial, model: _core.Model, report: _core.DesignReport, method: str
) -> tuple[str, ...]:
    notes = [*_column_notes(trial, report), *_row_notes(trial, model, report)]
    far = (
        _FAR_PER_OBSERVED * np.count_nonzero(trial.has_value)
        < model.joint_test().statistic_mean
        < math.inf
    )
    if far and method == "splrt" and trial.cluster is None:
        notes.append(
            "So far from the estimate, the empirical likelihood with covariates can have several "
            "local optima. W is the lowest that a search found, so the p-value may be too small."
        )
    return tuple(notes)


def _refuse_inestimable(trial: Trial, report: _core.DesignReport) -> None:
    arm = f"The arm {quote(trial.arm_name)}"
    covariates = f"the covariates ({printable(' + '.join(trial.terms))})"
    if report.refusal is _core.Refusal.too_many_coefficients:
        coefficients, observed = report.coefficients, np.count_nonzero(trial.has_value)
        raise ValueError(
            f"The model has more coefficients ({coefficients}) than observed rows ({observed}), "
            f"so it cannot be fitted. Remove some of {covariates}, or merge small categories."
        )
    if report.refusal is _core.Refusal.too_few_clusters:
        raise ValueError(
            f"{quote(trial.cluster_name)} gives too few clusters for an answer. The arms must be "
            "comparable without any one of them, which takes three or more, and two in each arm. "
            "Check that this column is the unit of randomisation."
        )
    if report.refusal is _core.Refusal.arm_aliased:
        raise ValueError(
            f"{arm} is aliased with {covariates}: they tell which arm each patient is in, so its "
            "effect cannot be told from theirs. Remove the covariate that repeats the arm, such "
            "as a dose, or a site where every site has only one arm."
        )
    if report.refusal is _core.Refusal.arm_aliased_among_observed:
        raise ValueError(
            f"{arm} is aliased with {covariates} among the observed patients: they tell which "
            "arm each of those is in, so the difference in means cannot be estimated. Remove a "
            "covariate, or merge small categories."
        )


def _column_notes(trial: Trial, report: _core.DesignReport) -> list[str]:
    notes = []
    if report.dropped:
        notes.append(
            "Dropped from both parts of the model, as constant or aliased with other covariates: "
            f"{_names(trial, report.dropped)}."
        )
    mean_only = sorted(set(report.dropped_from_mean) - set(report.dropped))
    if mean_only and trial.has_value.any():
        notes.append(
            "Dropped from the model of the mean, as constant or aliased with other covariates "
            f"among the observed patients: {_names(trial, mean_only)}."
        )
    return notes


def _row_notes(trial: Trial, model: _core.Model, report: _core.DesignReport) -> list[str]:
    notes = []
    status = Status(model.status)
    if trial.observed.any() and not trial.observed.all():
        if report.separated_rows:
            notes.append(
                f"For {counted(report.separated_rows, 'patient')}, the covariates predict with "
                "certainty who is observed (separation, as at a site where all died or none did). "
                "They say nothing about the odds ratio, and the deviance is taken at its limit."
            )
        if Status.NO_ATOMS in status:
            notes.append(
                "There are atoms, but the covariates leave none of them for the arm to explain. "
                "As if there were no atoms, the odds ratio is undefined and adds nothing to W. The "
                "adjusted risks are then equal whatever the arms' own are, and have no interval."
            )
    if report.exact_rows and Status.FEW_OBSERVED not in status:
        notes.append(
            f"For {counted(report.exact_rows, 'patient')}, the model fits the outcome exactly "
            "whatever it is (leverage 1, as for a site's only survivor). Such an outcome says "
            "nothing about the difference in means."
        )
    if report.has_unpredictable_lost:
        notes.append(
            "Some lost survivors have covariates that no survivor with a value has, as at a site "
            "where all the survivors were lost. Such a covariate is taken at its average among the "
            "survivors with a value, which matters only to the ratios and the combined difference."
        )
    if Status.FEW_OBSERVED in status and _both_arms_vary(trial):
        notes.append(
            "The observed values vary, but the covariates fit those that compare the arms "
            "exactly, in one arm or both. No variation is left to judge the difference in means by."
        )
    return notes


def _both_arms_vary(trial: Trial) -> bool:
    return all(values.size > 0 and values.min() < values.max() for values in observed_by_arm(trial))


def _names(trial: Trial, columns: Sequence[int]) -> str:
    return joined([printable(trial.covariate_names[column]) for column in columns])
