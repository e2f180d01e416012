"""A formula's outcome, arm and covariate terms, and the formulas that the method cannot fit."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain, product
from typing import NamedTuple

from trunccomp._base.containers import STORED_INDEX
from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import as_written, fold, listing, quote
from trunccomp._data.formula.functions import MAX_COLUMNS
from trunccomp._data.formula.syntax import Expression, read_sides
from trunccomp._data.user_frame import ColumnNames

_EXAMPLE = '"days ~ arm + age"'
_NOT_BETWEEN_TERMS = {
    "|": "Random effects are not supported: enter a grouping as a factor, C(site).",
    "%in%": "For a %in% b, write b/a, and put a condition inside I(...).",
}

Term = tuple[Expression, ...]
"""The factors of a product."""
_Terms = dict[frozenset[Expression], Term]
"""Terms in the order written, with a:b and b:a as one. The intercept has no factors."""


class Formula(NamedTuple):
    outcome: Expression
    arm: Expression
    covariates: list[Term]


def term_text(term: Term) -> str:
    return ":".join(factor.text for factor in term)


def parse(
    formula: object, table: ColumnNames, flag: str | None, others: Iterable[str | None]
) -> Formula:
    """Read the formula. The column `flag` tells who was observed, and `others` have other roles."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as {_EXAMPLE}, not {type(formula).__name__}.")
    model, notes = _parse(str(formula), tuple(table.columns), flag, tuple(others))
    table.notes += notes
    return model


# The result is cached, as a loop over many frames reads one formula many times.
@functools.lru_cache(maxsize=32)
def _parse(
    formula: str, columns: tuple[str, ...], flag: str | None, others: tuple[str | None, ...]
) -> tuple[Formula, tuple[str, ...]]:
    table = ColumnNames(dict.fromkeys(columns))
    if not re.match(r"\s*[^\s~].*~\s*\S", formula, re.DOTALL):
        raise ValueError(
            f"The formula {quote(formula)} needs an outcome, then ~, then the arm: {_EXAMPLE}."
        )
    try:
        outcome, right = read_sides(formula, table.columns, table.find)
        added = Counter(node for sign, node in _summands(right) if sign == "+")
        # A "." stands for the columns that have no other part to play.
        first = next((x for x in added if x.columns or "." in x.text), right)
        taken = {flag, *others, *outcome.columns, *first.columns}
        taken |= {name for name in columns if name.startswith(STORED_INDEX)}
        rest = [Expression(x.strip(), (x,)) for x in table.columns if x not in taken]
        terms = [term for term in _expand(right, rest).values() if term]
    except (SyntaxError, RecursionError):
        raise ValueError(f"Cannot read {quote(formula)}. Check its quotes and brackets.") from None
    except ValueError as error:
        raise ValueError(f"{error}{_quoting_advice(formula, table.columns)}") from None
    if outcome.is_operation or not outcome.columns:
        raise ValueError(
            f"The left of the ~ must be one outcome, not {quote(outcome.text)}. Put arithmetic "
            "inside I(...), and a name with punctuation in backticks."
        )
    if not terms:
        raise ValueError(f"The formula has no arm. Name it first after the ~: {_EXAMPLE}.")
    arm, *covariates = terms
    if arm[0] in rest:
        raise ValueError(f'Name the arm first, before the ".", as in {_EXAMPLE}.')
    _check_roles(outcome, arm, covariates, flag)

    in_model = {name for term in terms for factor in term for name in factor.columns}
    subtracted = [name for name in right.columns if name not in in_model]
    if subtracted and in_model <= set(right.columns):  # After a ".", a minus is surely meant.
        table.notes.append(
            f"The formula's minus leaves {listing(subtracted)} out of the model. To adjust for a "
            "difference, write I(a - b)."
        )
    table.notes.extend(
        f"The formula has {quote(node.text)} more than once; it counts once."
        for node, count in added.items()
        if count > 1
    )
    return Formula(outcome, arm[0], covariates), tuple(table.notes)


def _quoting_advice(formula: str, columns: Collection[str]) -> str:
    for name in columns:
        if re.search(r"[^\w\s.]", name) and fold(name) in fold(formula.replace(f"`{name}`", "")):
            return f" A name with punctuation goes in backticks: {as_written(name)}."
    return ""


def _summands(node: Expression) -> list[tuple[str, Expression]]:
    """Return each part of a sum with its sign.

    This is a loop, as recursion over a long sum could overflow Python's stack.
    """
    parts = []
    while node.function in ("+", "-") and node.arguments[1:]:
        parts.append(_signed(node.function, node.arguments[1]))
        node = node.arguments[0]
    return [_signed("+", node), *reversed(parts)]


def _signed(sign: str, node: Expression) -> tuple[str, Expression]:
    if node.function in ("+", "-"):  # a + -b is a - b.
        return _signed("+" if sign == node.function else "-", node.arguments[0])
    return sign, node


def _expand(node: Expression, dot: list[Expression]) -> _Terms:
    found: _Terms = {}
    for sign, part in _summands(node):
        if sign + part.text.strip("()") in ("+0", "-1"):
            raise ValueError(
                "The formula has no intercept, so the arm's coefficient would not be a difference "
                'between the arms. Remove the "- 1" or "0 +".'
            )
        terms = _expand_part(part, dot)
        found = found | terms if sign == "+" else {k: x for k, x in found.items() if k not in terms}
    return found


def _expand_part(node: Expression, dot: list[Expression]) -> _Terms:
    if node.function == "(":
        return _expand(node.arguments[0], dot)
    if node.is_operation:
        return _cross(node, dot)
    if node.text in ("0", "1"):
        return {frozenset(): ()}
    if not node.columns and node.text != ".":
        raise ValueError(
            f"The formula's {quote(node.text)} names no column. Put arithmetic inside I(...), "
            "and a name such as `28` in backticks."
        )
    return {frozenset([factor]): (factor,) for factor in ([node] if node.columns else dot)}


def _cross(node: Expression, dot: list[Expression]) -> _Terms:
    if node.function not in (":", "*", "/", "**"):
        advice = _NOT_BETWEEN_TERMS.get(node.function, "Put a calculation inside I(...).")
        raise ValueError(f"A formula cannot use {node.function} between terms. {advice}")
    left = _expand(node.arguments[0], dot)
    every_factor = tuple(dict.fromkeys(chain(*left.values())))
    if node.function == "**":
        power, crossed = node.arguments[1].constant, left
        if len(every_factor) < 2 or type(power) is not int or power < 1:
            raise ValueError(
                f"{quote(node.text)} is no square: between terms, a whole power of a sum crosses "
                "its terms. Write I(age**2) or poly(age, 2)."
            )
        for _ in range(min(power, len(left)) - 1):
            crossed = _products(node, crossed.values(), left.values())
        return crossed
    right = _expand(node.arguments[1], dot)
    if node.function == "/":
        return left | _products(node, [every_factor], right.values())
    products = _products(node, left.values(), right.values())
    return products if node.function == ":" else left | right | products


def _products(node: Expression, left: Iterable[Term], right: Iterable[Term]) -> _Terms:
    found: _Terms = {}
    for a, b in product(left, right):
        if not (a and b):
            raise ValueError(f"A part of {quote(node.text)} names no column. Leave out the 1.")
        found.setdefault(frozenset(a + b), tuple(dict.fromkeys(a + b)))
        if len(found) > MAX_COLUMNS:
            raise ValueError(
                f"The terms {quote(node.text)} expand to too many interactions: a model can have "
                f"at most {MAX_COLUMNS:,} columns. Write out those that you need."
            )
    return found


def _check_roles(outcome: Expression, arm: Term, covariates: list[Term], flag: str | None) -> None:
    arm_columns = set(arm[0].columns)
    for term in (arm, *covariates):
        columns = {column for factor in term for column in factor.columns}
        shown = quote(term_text(term))
        if columns & arm_columns and (len(term) > 1 or (term is not arm and columns - arm_columns)):
            raise ValueError(
                f"The arm {quote(arm[0].text)} is in an interaction, {shown}, so it would have no "
                "single effect to test. Join it to the covariates with + alone, or compare its "
                f"effect between subgroups with {option('fit_subgroups()')}."
            )
        if columns & arm_columns and term is not arm:
            raise ValueError(
                f"The covariate {shown} is made from the arm {quote(arm[0].text)}, and so is "
                "aliased with it. Remove that covariate."
            )
        # A change from baseline may be adjusted for that baseline, but not for all that it uses.
        if columns >= set(outcome.columns) or flag in columns:
            raise ValueError(
                f"The term {shown} uses the outcome or the column that tells who was observed. "
                "The right of the ~ takes the arm and what was known at baseline."
            )
