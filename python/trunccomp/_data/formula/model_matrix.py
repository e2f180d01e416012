"""The covariates as the core takes them, their model matrix, and how each entered it."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp import _core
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
_NUMBERS_AND_TEXT = (str, int, float, np.number, np.bool_)
_LOOKS_MISSING = frozenset({"na", "n/a", "nan", "<na>", "."})

_Product: TypeAlias = tuple[tuple[int, bool], ...]
"""For each factor of a product, its place and whether its first level has no column."""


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


class Design(NamedTuple):
    """`ModelTerms` of cpp/inference/model_terms.hpp."""

    factors: list[_Factor]
    terms: tuple[_Product, ...]


def design(
    terms: Sequence[Term],
    variables: Mapping[str, Variable],
    notes: list[str],
    checked: slice = slice(None),
) -> Design:
    """Compute and code the covariates. The rows `checked` are searched for codes such as 999."""
    written = _factors_of(terms)
    factors = [_encode(_value(x, variables, notes), x, notes) for x in written]
    for name in dict.fromkeys(name for x in written if x.function != "C" for name in x.columns):
        if not variables[name].is_factor and (numbers := variables[name].numbers()) is not None:
            notes += label_doubts(variables[name]) or spike_doubts(numbers[checked], quote(name))
    places = tuple(tuple(map(written.index, term)) for term in terms)
    return Design(factors, _products(places, tuple(x.is_categorical for x in factors)))


def model_matrix(
    terms: Sequence[Term], variables: Mapping[str, Variable], notes: list[str]
) -> ModelMatrix:
    """The columns of one trial."""
    coded = design(terms, variables, notes)
    factors = dict(zip(_factors_of(terms), coded.factors, strict=True))
    rows = len(coded.factors[0].values)
    spans = {term: math.prod(len(factors[x].names) for x in term) for term in terms}
    parts = [[coded.factors[x].names[drops:] for x, drops in term] for term in coded.terms]
    _check_width(sum(math.prod(map(len, term)) for term in parts), spans)
    size = _COPIES_WHILE_BUILDING * 8 * rows * sum(spans.values())
    require_memory(size, "The model matrix", "Use fewer covariates or categories.")
    names = [":".join(x[::-1]) for term in parts for x in itertools.product(*term[::-1])]
    entries = [f"{x.text}: {factor.entry}" for x, factor in factors.items()]
    entries += [f"{term_text(term)}: interaction" for term in terms if term[1:]]
    matrix = _core.model_matrix(coded, rows) if names else None
    return ModelMatrix(matrix, tuple(names), tuple(entries))


def _factors_of(terms: Sequence[Term]) -> list[Expression]:
    return list(dict.fromkeys(factor for term in terms for factor in term))


@functools.lru_cache(maxsize=64)
def _products(
    terms: tuple[tuple[int, ...], ...], is_categorical: tuple[bool, ...]
) -> tuple[_Product, ...]:
    """The products of factors that span the terms without repeating a column.

    With interactions formulaic finds them, on made-up data. It sees each factor as x0, x1 and so
    on, so it never parses the user's text.
    """
    if not any(term[1:] for term in terms):
        return tuple((part,) for part in enumerate(is_categorical))
    import formulaic

    kinds = ("category" if flag else "float64" for flag in is_categorical)
    values = pd.DataFrame({f"x{i}": pd.Series([0, 1], dtype=kind) for i, kind in enumerate(kinds)})
    products = ["1", *(":".join(f"x{place}" for place in term) for term in terms)]
    names = formulaic.model_matrix(products, values, output="numpy").model_spec.column_names[1:]
    found = (re.findall(r"x(\d+)(\[T)?", name) for name in names)
    return tuple(dict.fromkeys(tuple((int(x), bool(drops)) for x, drops in f) for f in found))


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
        matrix = numbers.astype(np.float64, copy=False).reshape(len(numbers), -1)
        if np.isinf(matrix).any():
            infinite = np.isinf(matrix).any(axis=1)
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
        if not variable.is_factor and not isinstance(label, _NUMBERS_AND_TEXT):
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
