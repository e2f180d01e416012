"""A formula's outcome, arm and covariate terms, and the formulas that the method cannot fit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from trunccomp._base.options import option
from trunccomp._base.wording import as_written, fold, listing, quote
from trunccomp._data.functions import MAX_COLUMNS
from trunccomp._data.syntax import Expression, read_sides
from trunccomp._data.table import Table

_EXAMPLE = '"days ~ arm + age"'
# formulaic lists every product of terms before it merges equal ones.
_MAX_PRODUCTS = 100_000

Term = tuple[Expression, ...]
"""The factors of a product."""


@dataclass(frozen=True)
class Formula:
    outcome: Expression
    arm: Expression
    covariates: list[Term]


def term_text(term: Term) -> str:
    return ":".join(factor.text for factor in term)


def parse(formula: object, table: Table, flag: str | None, by: str | None) -> Formula:
    """Read the formula. The column `flag` tells who was observed, and `by` the subgroups."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as {_EXAMPLE}, not {type(formula).__name__}.")
    if not re.match(r"\s*[^\s~].*~\s*\S", formula, re.DOTALL):
        raise ValueError(
            f"The formula {quote(formula)} needs an outcome, then ~, then the arm: {_EXAMPLE}."
        )
    try:
        outcome, right = read_sides(formula, table.find)
        outline = _Outline(table, {flag, by, *outcome.columns})
        written, _ = outline.write(right)
    except (SyntaxError, RecursionError):
        raise ValueError(f"Cannot read {quote(formula)}. Check its quotes and brackets.") from None
    except ValueError as error:
        raise ValueError(f"{error}{_quoting_advice(formula, table.columns)}") from None
    if outcome.is_operation or not outcome.columns:
        raise ValueError(
            f"The left of the ~ must be one outcome, not {quote(outcome.text)}. Put arithmetic "
            "inside I(...), and a name with punctuation in backticks."
        )
    arm, *covariates = terms = outline.expand(written)

    in_model = {name for term in terms for factor in term for name in factor.columns}
    subtracted = [name for name in right.columns if name not in in_model]
    if subtracted and not outline.has_dot:
        table.notes.append(
            f"The formula's minus leaves {listing(subtracted)} out of the model. To adjust for a "
            "difference, write I(a - b)."
        )
    added = Counter(node for sign, node in _summands(right) if sign == "+")
    table.notes.extend(
        f"The formula has {quote(node.text)} more than once; it counts once."
        for node, count in added.items()
        if count > 1
    )
    _check_roles(outcome, arm, covariates, flag)
    return Formula(outcome, arm[0], covariates)


def _quoting_advice(formula: str, columns: Collection[str]) -> str:
    for name in columns:
        if re.search(r"[^\w\s.]", name) and fold(name) in fold(formula.replace(f"`{name}`", "")):
            return f" A name with punctuation goes in backticks: {as_written(name)}."
    return ""


def _summands(node: Expression) -> list[tuple[str, Expression]]:
    """Each part of a sum with its sign. A loop, as a sum can be deeper than Python's stack."""
    parts = []
    while node.function in ("+", "-") and node.arguments[1:]:
        parts.append((node.function, node.arguments[1]))
        node = node.arguments[0]
    return [("+", node), *reversed(parts)]


class _Outline:
    """The right of the ~ as formulaic gets it, such as "x0 + (x1 * x2)", with x for a factor."""

    def __init__(self, table: Table, taken: set[str | None]) -> None:
        self.table, self.taken, self.has_dot = table, taken, False
        self.keys: dict[Expression, str] = {}

    def write(self, node: Expression) -> tuple[str, int]:
        """The outline of `node`, and the most terms that it can expand to."""
        parts = _summands(node)
        if any(sign + x.text.strip("()") in ("+0", "-1", "+-1") for sign, x in parts):
            raise ValueError(
                "The formula has no intercept, so the arm's coefficient would not be a difference "
                'between the arms. Remove the "- 1" or "0 +".'
            )
        if parts[1:]:
            signed = [(sign, *self.write(part)) for sign, part in parts]
            text = " ".join(f"{sign} {part}" for sign, part, _ in signed).removeprefix("+ ")
            return f"({text})", sum(count for _, _, count in signed)
        if node.function in ("(", "+"):
            return self.write(node.arguments[0])
        if node.is_operation:
            return self._cross(node)
        if node.columns:
            return self.keys.setdefault(node, f"x{len(self.keys)}"), 1
        if node.text == ".":  # The columns that have no other part to play.
            if not self.keys:
                raise ValueError(f'Name the arm first, before the ".", as in {_EXAMPLE}.')
            self.has_dot, taken = True, {*self.taken, *next(iter(self.keys)).columns}
            rest = [Expression(x.strip(), (x,)) for x in self.table.columns if x not in taken]
            return f"({' + '.join(self.write(x)[0] for x in rest) or 1})", len(rest)
        if node.text != "1":
            raise ValueError(
                f"The formula's {quote(node.text)} names no column. Put arithmetic inside I(...), "
                "and a name such as `28` in backticks."
            )
        return "1", 1

    def _cross(self, node: Expression) -> tuple[str, int]:
        if node.function not in ("*", "/", ":", "**"):
            advice = {
                "|": "Random effects are not supported: enter a grouping as a factor, C(site).",
                "%in%": "For a %in% b, write b/a.",
            }.get(node.function, "Put a calculation inside I(...).")
            raise ValueError(f"A formula cannot use {node.function} between terms. {advice}")
        (left, a), power = self.write(node.arguments[0]), node.arguments[1].constant
        if node.function != "**":
            right, b = self.write(node.arguments[1])
            count = {"*": a + b + a * b, "/": a + b, ":": a * b}[node.function]
        elif a > 1 and type(power) is int and power > 0:
            right, count = str(power), a ** min(power, 64)
        else:
            raise ValueError(
                f"{quote(node.text)} is no square: between terms, a whole power of a sum crosses "
                "its terms. Write I(age**2) or poly(age, 2)."
            )
        if re.search(r"\b1\b", f"{left} {right if node.function != '**' else ''}"):
            raise ValueError(f"A part of {quote(node.text)} names no column. Leave out the 1.")
        if count > (_MAX_PRODUCTS if node.function != "*" else MAX_COLUMNS):
            raise ValueError(
                f"The terms {quote(node.text)} expand to too many interactions: a model can have "
                f"at most {MAX_COLUMNS:,} columns. Write out those that you need."
            )
        return f"({left} {node.function} {right})", count

    def expand(self, written: str) -> list[Term]:
        """The terms, in the order written."""
        products = [[written]]
        if written not in ("x0", "1"):  # Spares an unadjusted fit the import of formulaic.
            from formulaic import Formula as Expanded

            products = [[x.expr for x in t.factors] for t in Expanded(written, _ordering="none")]
        factors = {key: factor for factor, key in self.keys.items()}
        terms = [tuple(factors[key] for key in keys) for keys in products if keys != ["1"]]
        if not terms:
            raise ValueError(f"The formula has no arm. Name it first after the ~: {_EXAMPLE}.")
        return terms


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
