"""The covariates' columns of the model matrix, and how each entered."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.execution.memory import require_memory
from trunccomp._base.text.wording import as_written, counted, listing, quote, where
from trunccomp._data.formula.evaluation import evaluate
from trunccomp._data.formula.functions import MAX_COLUMNS
from trunccomp._data.formula.syntax import Expression
from trunccomp._data.formula.terms import Term, term_text
from trunccomp._data.variable import Variable, label_text, meaning
from trunccomp._data.warnings.columns import date_doubts, label_doubts
from trunccomp._data.warnings.sentinel_codes import spike_doubts

_OTHER_COLUMNS = 2  # The intercept and the arm.
_COPIES_WHILE_BUILDING = 3
_LOOKS_MISSING = frozenset({"na", "n/a", "nan", "<na>", "."})


class ModelMatrix(NamedTuple):
    matrix: NDArray[np.float64] | None = None
    names: tuple[str, ...] = ()
    entries: tuple[str, ...] = ()


class _Factor(NamedTuple):
    """A matrix of numbers or each row's level, with a name for each column or level."""

    values: NDArray[Any]
    names: list[str]
    entry: str

    @property
    def is_categorical(self) -> bool:
        return self.values.ndim == 1


def design(
    terms: Sequence[Term], variables: Mapping[str, Variable], notes: list[str]
) -> ModelMatrix:
    written = dict.fromkeys(factor for term in terms for factor in term)
    factors = {x: _encode(_value(x, variables, notes), x, notes) for x in written}
    for name in dict.fromkeys(name for x in written if x.function != "C" for name in x.columns):
        if not variables[name].is_factor and (numbers := variables[name].numbers()) is not None:
            notes += label_doubts(variables[name]) or spike_doubts(numbers, quote(name))

    # A term spans the product of its factors' widths, and adds at least that of their contrasts.
    spans = {term: math.prod(len(factors[x].names) for x in term) for term in terms}
    added = (math.prod(len(factors[x].names) - factors[x].is_categorical for x in t) for t in terms)
    _check_width(sum(added), spans)
    size = _COPIES_WHILE_BUILDING * 8 * len(factors[terms[0][0]].values) * sum(spans.values())
    require_memory(size, "The model matrix", "Use fewer covariates or categories.")
    interactions = [f"{term_text(term)}: interaction" for term in terms if term[1:]]
    matrix, names = _multiply_out(terms, factors) if interactions else _side_by_side(factors)
    _check_width(len(names), spans)
    if not (finite := np.isfinite(matrix).all(axis=0)).all():
        raise ValueError(f"The product {quote(names[finite.argmin()])} overflows. Rescale it.")

    entries = [f"{x.text}: {factor.entry}" for x, factor in factors.items()]
    return ModelMatrix(matrix if names else None, tuple(names), (*entries, *interactions))


def _side_by_side(factors: Mapping[Expression, _Factor]) -> tuple[NDArray[np.float64], list[str]]:
    """Build the matrix of main effects alone. formulaic would take longer than the fit does."""
    blocks = [
        np.equal.outer(x.values, np.arange(1, len(x.names))) if x.is_categorical else x.values
        for x in factors.values()
    ]
    names = [name for x in factors.values() for name in x.names[x.is_categorical :]]
    return np.ascontiguousarray(np.hstack(blocks), dtype=np.float64), names


def _multiply_out(
    terms: Sequence[Term], factors: Mapping[Expression, _Factor]
) -> tuple[NDArray[np.float64], list[str]]:
    """Build a matrix with interactions by formulaic.

    It sees each factor as x0, x1 and so on, so it never parses the user's text.
    """
    from formulaic import model_matrix

    keys = {written: f"x{number}" for number, written in enumerate(factors)}
    values = {
        keys[written]: pd.Series(x.values, dtype="category") if x.is_categorical else x.values
        for written, x in factors.items()
    }
    products = ["1", *(":".join(keys[x] for x in term) for term in terms)]
    rows = pd.DataFrame(index=range(len(values["x0"])))
    with np.errstate(over="ignore", invalid="ignore"):
        built = model_matrix(products, rows, context=values, output="numpy", na_action="ignore")
    names = [factor.names for factor in factors.values()]
    return np.ascontiguousarray(np.asarray(built)[:, 1:], dtype=np.float64), [
        re.sub(r"x(\d+)\[(?:T\.)?(\d+)\]", lambda x: names[int(x[1])][int(x[2])], name)
        for name in built.model_spec.column_names[1:]
    ]


def _check_width(width: int, spans: Mapping[Term, int]) -> None:
    widest = max(spans, key=spans.__getitem__)
    if max(width + _OTHER_COLUMNS, spans[widest]) > MAX_COLUMNS:
        raise ValueError(
            f"The model would have over {MAX_COLUMNS:,} columns, the most allowed: "
            f"{quote(term_text(widest))} alone spans {spans[widest]:,}. If that is a patient's "
            "ID, or a measurement read as categories, remove it or make it numeric; otherwise "
            "merge rare categories."
        )


def _value(factor: Expression, variables: Mapping[str, Variable], notes: list[str]) -> Variable:
    try:
        return evaluate(factor, variables, notes)
    except ValueError:
        # A constant cannot be scaled or given a spline, and in a subgroup that is no fault.
        inputs = [variables[name] for name in factor.columns]
        if any(len(variable.levels([]).labels) > 1 for variable in inputs):
            raise
        return Variable(factor.text, np.ones(len(inputs[0].rows)), inputs[0].rows, is_factor=True)


def _encode(variable: Variable, written: Expression, notes: list[str]) -> _Factor:
    name = variable.name
    numbers = None if variable.is_factor else variable.numbers()
    # As in R, a truth value is a factor: age:smoker gives the others a slope too.
    if numbers is not None and (numbers.dtype != bool or numbers.ndim > 1):
        matrix = numbers.astype(np.float64).reshape(len(numbers), -1)
        if (infinite := np.isinf(matrix).any(axis=1)).any():
            raise ValueError(
                f"The covariate {quote(name)} is infinite in {where(variable.rows[infinite])}. "
                "Correct the value or leave it missing."
            )
        if numbers.ndim == 1:
            return _Factor(matrix, [name], "linear")
        names = [f"{name}[{column + 1}]" for column in range(matrix.shape[1])]
        return _Factor(matrix, names, counted(len(names), "column"))

    if variable.values.ndim != 1:
        raise ValueError(f"The covariate {quote(name)} must give numbers, or one label a patient.")
    variable.refuse_numerals()
    labels, codes = variable.levels(notes)
    for label in labels:
        if not variable.is_factor and not isinstance(
            label, str | int | float | np.number | np.bool_
        ):
            raise ValueError(
                f"The covariate {quote(name)} has values such as {quote(label)}, which are "
                "neither real numbers nor text. Convert them to numbers, or write "
                f"C({as_written(name)}) if they are categories."
            )
        if meaning(label) in _LOOKS_MISSING:
            notes.append(
                f"In {quote(name)}, the text {quote(label)} is a category of its own, not a "
                "missing value."
            )
    notes += label_doubts(variable) + ([] if written.function == "C" else date_doubts(name, labels))
    if unused := [x for x in variable.categories if x not in labels and str(x).strip()]:
        notes.append(
            f"Categories of {quote(name)} with no patient were left out: {listing(unused)}."
        )
    if len(labels) == 1:
        notes.append(f"{quote(name)} is the same for every patient, so it adjusts for nothing.")
    alone = np.count_nonzero(np.bincount(codes) == 1)
    entry = counted(len(labels), "level") + (f", {alone:,} with one patient" if alone else "")
    return _Factor(codes, [f"{name}[{label_text(label)}]" for label in labels], entry)
