"""Putting a trial together: which rows are analysed, and what each contributes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.frozen import freeze
from trunccomp._base.wording import quote, where
from trunccomp._data.arm import code_arms
from trunccomp._data.design import design
from trunccomp._data.evaluate import evaluate
from trunccomp._data.outcome import by_atom, by_flags, labelled_deaths, read_flags
from trunccomp._data.strata import anonymous_groups
from trunccomp._data.table import Table
from trunccomp._data.terms import Formula, parse, term_text
from trunccomp._data.trial import Trial
from trunccomp._data.variable import Variable

_Mask = NDArray[np.bool_]


def trial_from_formula(
    formula: str,
    data: object,
    *,
    atom: float = 0,
    control: object = None,
    observed: str | None = None,
    nan_policy: str = "raise",
) -> Trial:
    """Check and code the data as the formula describes them; the arguments are those of `fit`.

    Rows with missing values are left out under ``"propagate"`` too; `kept` tells the caller.
    """
    table = Table(data)
    notes = table.notes
    if observed is not None:
        if not isinstance(observed, str):
            raise TypeError(
                f"observed must be the name of a column, not {type(observed).__name__}. Add the "
                "values to the data as a column."
            )
        observed = table.find(observed)
    model = parse(formula, table, observed)
    baseline = [model.arm, *(factor for term in model.covariates for factor in term)]
    always_needed = [column for factor in baseline for column in factor.columns.values()]
    always_needed += [] if observed is None else [observed]
    used = list(dict.fromkeys([*model.outcome.columns.values(), *always_needed]))
    rows = np.arange(table.common_length(used))
    variables = {
        name: Variable(name, table.columns[name], rows, table.categories(name), table.codes(name))
        for name in used
    }
    missing = {name: variable.missing() for name, variable in variables.items()}

    # Every row that has an arm helps to name the arms, even if it is omitted later.
    has_arm = _complete(missing, model.arm.columns.values())
    treated = np.zeros(len(rows), dtype=np.bool_)
    arm = evaluate(model.arm, _take(variables, has_arm), notes)
    treated[has_arm], labels = code_arms(arm, control, notes)

    flags = np.zeros(len(rows), dtype=np.bool_)
    if observed is not None:
        flags[~missing[observed]] = read_flags(variables[observed].take(~missing[observed]))
        for name in set(used) - set(always_needed):
            missing[name] = missing[name] & flags

    kept = _complete(missing, used)
    if nan_policy == "raise" and not kept.all():
        raise ValueError(_missing_message(missing, model, atom, observed))
    variables = _take(variables, kept)
    if observed is None and kept.any():
        outcome, flags = by_atom(model.outcome, variables, atom)
    else:
        flags = flags[kept]
        outcome = by_flags(model.outcome, variables, flags, atom, notes)
    doubts = []
    if model.outcome.is_column:
        column = variables[model.outcome.columns[model.outcome.code]]
        doubts = labelled_deaths(column, outcome[flags])
    covariates, covariate_names = None, tuple[str, ...]()
    if model.covariates and kept.any():
        covariates, covariate_names = design(model.covariates, variables, len(outcome), notes)

    treated = treated[kept]
    freeze(outcome, flags, treated, kept, covariates)
    return Trial(
        outcome=outcome,
        observed=flags,
        treated=treated,
        atom=atom,
        kept=kept,
        outcome_name=model.outcome.text,
        arm_name=model.arm.text,
        labels=labels,
        observed_name=observed,
        covariates=covariates if covariate_names else None,
        covariate_names=covariate_names,
        terms=tuple(map(term_text, model.covariates)),
        groups=anonymous_groups(table.columns),
        notes=tuple(dict.fromkeys([*doubts, *notes])),
        doubts=tuple(doubts),
    )


def _complete(missing: Mapping[str, _Mask], names: Iterable[str]) -> _Mask:
    return np.asarray(~np.any([missing[name] for name in names], axis=0))


def _take(variables: Mapping[str, Variable], which: _Mask) -> dict[str, Variable]:
    return {name: variable.take(which) for name, variable in variables.items()}


def _missing_message(
    missing: Mapping[str, _Mask], model: Formula, atom: float, observed: str | None
) -> str:
    sentences = [
        f"{quote(name)} is missing in {where(np.flatnonzero(mask))}."
        for name, mask in missing.items()
        if mask.any()
    ]
    if not _complete(missing, model.outcome.columns.values()).all():
        sentences.append(
            f"A blank outcome may be a death: if so, enter the atom ({atom:g}), or name a column "
            "that tells who was observed with observed= (--observed)."
            if observed is None
            else f"{quote(observed)} marks a patient without an outcome as observed: check that "
            "it is 1 for the observed, not for the dead."
        )
    sentences.append(
        'To leave out rows with missing values, use nan_policy="omit" (--drop-missing).'
    )
    return " ".join(sentences)
