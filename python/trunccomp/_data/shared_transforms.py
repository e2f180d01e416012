"""Transforms, such as a split at the median, that a long frame computes over all of its trials."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.text.wording import quote
from trunccomp._data.formula.evaluation import evaluate
from trunccomp._data.formula.functions import CODINGS
from trunccomp._data.formula.syntax import Expression
from trunccomp._data.formula.terms import Formula
from trunccomp._data.trial import Trial
from trunccomp._data.variable import Variable

# Besides operators and NumPy's ufuncs, these give each row a value that no other row affects.
_BY_ROW = "( I C relevel ifelse np.where pmin pmax .astype .clip np.clip .round np.round .between"
# So do these, unless they look a value up in a column.
_LOOK_UP = ("%in%", "in", "not in", "np.isin", ".isin", ".map", ".replace", "@", "np.matmul")
# These change a covariate's origin and basis, and so leave a model with an intercept as it is.
_SAME_SPAN = ("center", "scale", "standardize", "poly")
# Each trial that is compared costs about as much as a fit.
_MOST_TRIALS = 500
_TOLERANCE = 1e-8


def shared_transform_doubts(
    model: Formula, variables: Mapping[str, Variable], trial: Trial, trial_of_row: NDArray[np.int64]
) -> Iterator[str]:
    """Name each expression that some trial would compute differently from its own rows."""
    terms = {frozenset(term) for term in [(), *model.covariates]}
    for x in dict.fromkeys([model.outcome, model.arm, *(x for term in terms for x in term)]):
        # Only its span matters if the model has the margins of each of its interactions.
        is_covariate = x not in (model.outcome, model.arm)
        by_span = is_covariate and all(term - {x} in terms for term in terms)
        if all(map(_is_by_row, x.arguments if by_span and x.function in _SAME_SPAN else [x])):
            continue
        used = np.full(trial.outcome.size, True)
        if x is model.outcome:
            used = trial.observed if trial.lost is None else trial.observed & ~trial.lost
        inputs = {name: variables[name].take(used) for name in x.columns}
        if _changes_a_trial(x, inputs, trial_of_row[used], by_span):
            yield (
                f"{quote(x.text)} was computed once, from the rows of all trials, so in some trial "
                "it differs from the term that fit would make. For each trial's own, compute it "
                "by trial, as a column of the data."
            )


def _is_by_row(x: Expression) -> bool:
    if x.function in _LOOK_UP:
        return _is_by_row(x.arguments[0]) and not any(each.columns for each in x.arguments[1:])
    is_ufunc = isinstance(getattr(np, x.function.removeprefix("np."), None), np.ufunc)
    is_known = is_ufunc or x.is_operation or x.function in (*_BY_ROW.split(), *CODINGS)
    return not (x.columns and x.function) or (is_known and all(map(_is_by_row, x.arguments)))


def _changes_a_trial(
    x: Expression, inputs: Mapping[str, Variable], trial_of_row: NDArray[np.int64], by_span: bool
) -> bool:
    trials = list(pd.Series(trial_of_row).groupby(trial_of_row).indices.values())
    try:
        shared = evaluate(x, inputs, [])
    except ValueError:  # It is of constants, and adjusts for nothing in any trial.
        return False
    # A fixed stride would miss a scenario that comes at regular intervals.
    for trial in np.random.default_rng(0).permutation(len(trials))[:_MOST_TRIALS]:
        rows = np.asarray(trials[trial])
        try:
            own = evaluate(x, {name: each.take(rows) for name, each in inputs.items()}, [])
        except ValueError:
            return True
        if not _is_same(own, shared.take(rows), by_span):
            return True
    return False


def _is_same(own: Variable, shared: Variable, by_span: bool) -> bool:
    numbers: list[Any] = [None if x.is_factor else x.numbers() for x in (own, shared)]
    if numbers[0] is None or numbers[1] is None:
        return np.array_equal(pd.factorize(own.values)[0], pd.factorize(shared.values)[0])
    if not by_span:
        return np.array_equal(*numbers)
    first, second = (x.reshape(len(x), -1) - x.mean(axis=0) for x in numbers)
    return all(
        np.abs(b - a @ np.linalg.lstsq(a, b, rcond=None)[0]).max() <= _TOLERANCE * np.abs(b).max()
        for a, b in ((first, second), (second, first))
    )
