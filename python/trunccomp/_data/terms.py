"""A formula's outcome, arm and covariate terms, and the formulas that the method cannot fit."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from trunccomp._base.wording import as_written, listing, quote
from trunccomp._data.names import EXAMPLE, Names, sides
from trunccomp._data.table import Table, fold

MAX_COLUMNS = 1000
# The parser lists every product of terms before it merges equal ones.
_MAX_PRODUCTS = 100_000


@dataclass(frozen=True)
class Expression:
    """A column or a calculation on columns."""

    code: str
    """Python, with placeholders for the columns."""
    text: str
    columns: dict[str, str]
    """The column behind each placeholder."""

    @property
    def is_column(self) -> bool:
        return self.code in self.columns


Term = tuple[Expression, ...]
"""The factors of a product."""


@dataclass(frozen=True)
class Formula:
    outcome: Expression
    arm: Expression
    covariates: list[Term]


def term_text(term: Term) -> str:
    return ":".join(factor.text for factor in term)


def parse(formula: str, table: Table, observed: str | None) -> Formula:
    """Read the formula against the table's columns, of which `observed` may be one."""
    left, right = sides(formula)
    names = Names(table.find)
    try:
        left, right = names.mask(left), names.mask(right)
    except ValueError as error:
        raise ValueError(f"{error}{_quoting_advice(formula, table)}") from None

    def expression(code: str) -> Expression:
        return Expression(code, names.restore(code), names.used(code))

    outcome = expression(_single_outcome(left, names))
    if right.startswith("."):
        raise ValueError(f'Name the arm first, before the ".", as in {EXAMPLE}.')
    if expression(right).is_column:  # Spares an unadjusted fit the import of formulaic.
        products = [[right]]
    else:
        # A "." stands for the columns that have no other part to play.
        taken = {observed, *outcome.columns.values(), *names.used(right.split("+")[0]).values()}
        others = [names.placeholder(name) for name in table.columns if name not in taken]
        products = _expand(right, others, names)
    arm, *covariates = [tuple(map(expression, product)) for product in products]
    for term in (arm, *covariates):
        for factor in term:
            for column in factor.columns.values():
                table.find(column)  # A "." can bring in an unusable one.

    in_model = {name for term in (arm, *covariates) for x in term for name in x.columns.values()}
    subtracted = [name for name in names.used(right).values() if name not in in_model]
    if subtracted and "." not in _outline(right):
        table.notes.append(
            f"The formula's minus leaves {listing(subtracted)} out of the model. To adjust for a "
            "difference, write I(a - b)."
        )
    written = Counter(piece.strip() for piece in right.split("+"))
    table.notes.extend(
        f"The formula has {quote(term_text(term))} more than once; it counts once."
        for term in (arm, *covariates)
        if written[":".join(factor.code for factor in term)] > 1 and len(term) == 1
    )
    _check_roles(outcome, arm, covariates, observed)
    return Formula(outcome, arm[0], covariates)


def _quoting_advice(formula: str, table: Table) -> str:
    for name in table.columns:
        if re.search(r"[^\w\s.]", name) and fold(name) in fold(formula.replace(f"`{name}`", "")):
            return f" A name with punctuation goes in backticks: {as_written(name)}."
    return ""


def _single_outcome(left: str, names: Names) -> str:
    if left.startswith("{") and left.endswith("}"):
        left = f"I({left[1:-1]})"
    if not names.used(left) or not re.fullmatch(r"\w+", _outline(left)):
        raise ValueError(
            f"The left of the ~ must be one outcome, not {quote(names.restore(left))}. Put "
            "arithmetic inside I(...), and a name with punctuation in backticks."
        )
    return left


def _expand(right: str, others: list[str], names: Names) -> list[list[str]]:
    """The factors of each term, in the order written, which formulaic's `Formula` would change."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    shown = quote(names.restore(right))
    _check_operators(right, len(others), shown)
    try:
        parsed = DefaultFormulaParser().get_terms(
            right, context={"__formulaic_variables_available__": others}
        )
        terms = [[factor.expr for factor in term.factors] for term in parsed.root]
    except (FormulaicError, SyntaxError, ValueError, TypeError, StopIteration) as error:
        reason = names.restore(str(getattr(error, "msg", error)).partition("\n")[0])
        raise ValueError(
            f"Cannot read the formula's terms {shown}: {quote(reason)}. Join terms with +, put "
            "arithmetic inside I(...), and a name with punctuation in backticks."
        ) from None
    if ["1"] not in terms:
        raise ValueError(
            "The formula has no intercept, so the arm's coefficient would not be a difference "
            'between the arms. Remove the "- 1" or "0 +".'
        )
    terms.remove(["1"])
    if not terms:
        raise ValueError(f"The formula has no arm. Name it first after the ~, as in {EXAMPLE}.")
    for term in terms:
        if not all(map(names.used, term)):
            raise ValueError(
                f"The term {quote(names.restore(':'.join(term)))} has a part that names no "
                "column. Put arithmetic inside I(...), and a name such as `28` in backticks."
            )
    return terms


def _check_operators(right: str, n_others: int, shown: str) -> None:
    """Refuse what the parser would misread in silence, or take for ever to expand."""
    outline = _outline(right)
    if "|" in outline or "~" in outline:
        raise ValueError(
            f"The terms {shown} have a | or a second ~. Random effects and formulas in parts are "
            "not supported: enter a grouping as a covariate, such as C(site)."
        )
    if re.search(r"\w\s*\*\*|\[\s*\w+\s*\]\s*\*\*", outline):
        raise ValueError(
            f"In {shown}, a power of a single term would be that term again, not its square. "
            "Write I(age**2) or poly(age, 2)."
        )
    n_names = len(re.findall(r"\w*[^\W\d]\w*", outline)) + n_others * ("." in outline)
    powers = [int(power[:3]) for power in re.findall(r"\*\*\s*(\d+)", outline)]
    crossed = max(piece.replace("**", "").count("*") + 1 for piece in outline.split("+"))
    if 2**crossed > MAX_COLUMNS or any(n_names**power > _MAX_PRODUCTS for power in powers):
        raise ValueError(
            f"The terms {shown} expand to too many interactions: a model can have at most "
            f"{MAX_COLUMNS:,} columns. Write out those that you need."
        )


def _outline(code: str) -> str:
    """`code` with each call reduced to one letter, so that the operators left are the formula's."""
    outline = re.sub(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", " ", code)
    outline = re.sub(r"\{[^{}]*\}", "x", outline)
    while (reduced := re.sub(r"([\w.]*)\(([^()]*)\)", _reduce_bracket, outline)) != outline:
        outline = reduced
    return outline


def _reduce_bracket(match: re.Match[str]) -> str:
    return "x" if match[1] else f"[{match[2]}]"


def _check_roles(
    outcome: Expression, arm: Term, covariates: list[Term], observed: str | None
) -> None:
    arm_columns = set(arm[0].columns.values())
    for term in (arm, *covariates):
        columns = {column for factor in term for column in factor.columns.values()}
        shown = quote(term_text(term))
        if columns & arm_columns and (len(term) > 1 or (term is not arm and columns - arm_columns)):
            raise ValueError(
                f"The arm {quote(arm[0].text)} is in an interaction, {shown}, so it would have no "
                "single effect to test. Join it to the covariates with + alone, or fit each "
                "subgroup apart."
            )
        if columns & arm_columns and term is not arm:
            raise ValueError(
                f"The covariate {shown} is made from the arm {quote(arm[0].text)}, and so is "
                "aliased with it. Remove that covariate."
            )
        # A change from baseline may be adjusted for that baseline, but not for all that it uses.
        if columns >= set(outcome.columns.values()) or observed in columns:
            raise ValueError(
                f"The term {shown} uses the outcome or the column that tells who was observed. "
                "The right of the ~ takes the arm and what was known at baseline."
            )
