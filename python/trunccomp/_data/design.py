"""The covariates' columns of the model matrix.

formulaic's own matrices cannot be sized before they are built. Counting the columns takes the
list of blocks below, and from that list each block is one product.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.memory import require_memory
from trunccomp._base.wording import as_written, listing, quote, where
from trunccomp._data.evaluate import check_not_numerals, evaluate
from trunccomp._data.terms import MAX_COLUMNS, Term, term_text
from trunccomp._data.variable import Variable, label_text, meaning

_OTHER_COLUMNS = 2  # The intercept and the arm.
_LOOKS_MISSING = frozenset({"na", "n/a", "nan", "<na>", "."})


@dataclass(frozen=True, eq=False)
class _Factor:
    """Numeric columns, or level codes to be compared with the first level."""

    names: list[str]
    values: NDArray[np.float64] | NDArray[np.intp]
    categorical: bool

    def columns(self) -> NDArray[np.float64] | NDArray[np.bool_]:
        if self.categorical:
            return np.equal.outer(self.values, np.arange(1, len(self.names) + 1))
        return np.asarray(self.values, dtype=np.float64)


_Block = tuple[_Factor, ...]


def design(
    terms: Sequence[Term], variables: Mapping[str, Variable], n_rows: int, notes: list[str]
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """The matrix and a name for each of its columns."""
    expressions = {factor.code: factor for term in terms for factor in term}
    factors = {
        code: _encode(evaluate(expression, variables, notes), notes)
        for code, expression in expressions.items()
    }
    blocks = _blocks(terms, factors)
    width = sum(map(_width, blocks))
    require_memory(8 * n_rows * width, "The model matrix", "Use fewer covariates or categories.")
    matrix = np.empty((n_rows, width))
    names: list[str] = []
    for block in blocks:
        product = block[0].columns()
        with np.errstate(over="ignore", invalid="ignore"):
            for factor in block[1:]:
                product = (product[:, :, None] * factor.columns()[:, None, :]).reshape(n_rows, -1)
        matrix[:, len(names) : len(names) + _width(block)] = product
        names.extend(map(":".join, itertools.product(*(factor.names for factor in block))))
        if len(block) > 1 and not np.isfinite(product).all():
            raise ValueError(f"The product {quote(names[-1])} overflows. Rescale its covariates.")
    return matrix, tuple(names)


def _width(block: _Block) -> int:
    return math.prod(len(factor.names) for factor in block)


def _blocks(terms: Sequence[Term], factors: Mapping[str, _Factor]) -> list[_Block]:
    """Products of factors that together span the terms, with nothing twice.

    A factor's levels span a constant and its contrasts, so a term spans one block for each subset
    of its categorical factors.
    """
    blocks: dict[frozenset[_Factor], _Block] = {}
    width = _OTHER_COLUMNS
    for term in sorted(terms, key=len):
        parts = [factors[factor.code] for factor in term]
        choices = [(None, part) if part.categorical else (part,) for part in parts if part.names]
        size = math.prod(len(part.names) + part.categorical for part in parts)
        if size <= MAX_COLUMNS:
            for choice in itertools.product(*choices):
                block = tuple(part for part in choice if part)
                if block and frozenset(block) not in blocks:
                    blocks[frozenset(block)] = block
                    width += _width(block)
        if max(size, width) > MAX_COLUMNS:
            raise ValueError(
                f"The model would have over {MAX_COLUMNS:,} columns, the most allowed: "
                f"{quote(term_text(term))} alone spans {size:,}. If that is a patient's ID, or a "
                "measurement read as categories, remove it or make it numeric; otherwise merge "
                "rare categories."
            )
    return list(blocks.values())


def _encode(variable: Variable, notes: list[str]) -> _Factor:
    name = variable.name
    numbers = variable.numbers() if variable.categories is None else None
    if numbers is not None:
        matrix = numbers.astype(np.float64).reshape(len(numbers), -1)
        infinite = np.isinf(matrix).any(axis=1)
        if infinite.any():
            raise ValueError(
                f"The covariate {quote(name)} is infinite in {where(variable.rows[infinite])}. "
                "Correct the value or leave it missing."
            )
        numbered = [f"{name}[{column + 1}]" for column in range(matrix.shape[1])]
        return _Factor(numbered if numbers.ndim > 1 else [name], matrix, categorical=False)

    if variable.values.ndim != 1:
        raise ValueError(f"The covariate {quote(name)} must give numbers, or one label a patient.")
    levels = variable.levels(notes)
    if variable.categories is None:
        check_not_numerals(variable)
        for label in levels.labels:
            if not isinstance(label, str | int | float | np.number):
                raise ValueError(
                    f"The covariate {quote(name)} has values such as {quote(label)}, which are "
                    "neither real numbers nor text. Convert them to numbers, or write "
                    f"C({as_written(name)}) if they are categories."
                )
    present = set(map(meaning, levels.labels))
    unused = [label for label in variable.categories or () if meaning(label) not in present]
    if unused:
        notes.append(
            f"Categories of {quote(name)} with no patient were left out: {listing(unused)}."
        )
    notes.extend(
        f"In {quote(name)}, the text {quote(label)} is a category of its own, not a missing value."
        for label in levels.labels
        if meaning(label) in _LOOKS_MISSING
    )
    if len(levels.labels) == 1:
        notes.append(f"{quote(name)} is the same for every patient, so it adjusts for nothing.")
    names = [f"{name}[{label_text(label)}]" for label in levels.labels[1:]]
    return _Factor(names, levels.codes, categorical=True)
