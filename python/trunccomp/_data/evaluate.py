"""Computing a formula's expressions, with formulaic's transforms."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.wording import as_written, listing, printable, quote, where
from trunccomp._data.names import BASIS_NAMES, CODING_NAMES, NUMPY_NAMES, TRANSFORM_NAMES
from trunccomp._data.table import to_array
from trunccomp._data.terms import MAX_COLUMNS, Expression
from trunccomp._data.variable import Variable


def evaluate(
    expression: Expression, variables: Mapping[str, Variable], notes: list[str]
) -> Variable:
    """The expression's value on the rows of `variables`, none of which may be missing.

    It has a row for each patient, and several columns if it is a basis such as a spline.
    """
    inputs = {key: variables[column] for key, column in expression.columns.items()}
    first = next(iter(inputs.values()))
    if expression.is_column:
        return first
    # The usual case needs no evaluation, and keeps the column's declared order.
    if expression.code == f"C({next(iter(inputs))})":
        return replace(first, name=expression.text, categories=first.categories or ())

    as_labels = expression.code.startswith("C(")
    operands = {key: _operand(variable, as_labels, notes) for key, variable in inputs.items()}
    value = _run(expression, operands)
    declared = value if isinstance(value, _Categorical) else None
    value = declared.values if declared else getattr(value, "__wrapped__", value)
    if isinstance(value, dict):
        value = np.column_stack(list(value.values()))
    values = to_array(value)
    if values.ndim not in (1, 2) or len(values) != len(first.rows):
        raise ValueError(f"{quote(expression.text)} must give one value for each patient.")
    result = Variable(expression.text, values, first.rows)
    undefined = np.asarray(~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values))
    if undefined.any():
        rows = first.rows[undefined.reshape(len(values), -1).any(axis=1)]
        raise ValueError(
            f"{quote(expression.text)} is NaN or infinite in {where(rows)}, where the data are "
            "not missing. Use a transform that is defined for every patient."
        )
    if declared:
        return declared.apply(result)
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return replace(result, categories=value.dtype.categories.tolist())
    return result


def check_not_numerals(variable: Variable) -> None:
    """Stray text must not turn a numeric covariate into hundreds of categories."""
    if variable.categories is None and variable.is_mostly_numerals():
        raise ValueError(
            f"{quote(variable.name)} looks numeric but has {variable.first_non_number()}. Make "
            "each value a number or leave it missing; or, if the values are categories, write "
            f"C({as_written(variable.name)})."
        )


def _operand(variable: Variable, as_labels: bool, notes: list[str]) -> pd.Series[Any]:
    numbers = variable.numbers()
    if numbers is not None:  # Small integer types would overflow in silence.
        return pd.Series(numbers if numbers.dtype.kind == "b" else numbers.astype(np.float64))
    if variable.values.dtype.kind in "mMc":
        return pd.Series(variable.values)
    if not as_labels:
        check_not_numerals(variable)
    levels = variable.levels(notes)
    return pd.Series(np.array(levels.labels, dtype=object)[levels.codes], dtype=object)


def _run(expression: Expression, operands: dict[str, Any]) -> Any:
    functions = _functions()
    try:
        tree = ast.fix_missing_locations(
            _CountTruths().visit(ast.parse(expression.code, mode="eval"))
        )
        with np.errstate(all="ignore"):  # The caller has a better message for NaN and infinity.
            return eval(
                compile(tree, "<formula>", "eval"), {"__builtins__": {}, **functions, **operands}
            )
    except Exception as error:  # The user's own calculation can fail in any way.
        reason = printable(str(error)).rstrip(".")
        raise ValueError(
            f"Cannot compute {quote(expression.text)}: {reason}. Correct the term, or compute it "
            "as a column of the data."
        ) from error


class _CountTruths(ast.NodeTransformer):
    """Makes True + True equal 2, as in R. NumPy would give True."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.BinOp:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub):
            node.left = ast.BinOp(node.left, ast.Mult(), ast.Constant(1))
        return node


def _functions() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS

    return {
        **{name: TRANSFORMS[name] for name in (*TRANSFORM_NAMES, *CODING_NAMES, "np", "contr")},
        **{name: _bounded(TRANSFORMS[name], is_polynomial=name == "poly") for name in BASIS_NAMES},
        "C": _categorical,
        "c": lambda *values: list(values),
        **{name: _of_one_argument(name) for name in NUMPY_NAMES},
    }


def _of_one_argument(name: str) -> Callable[..., Any]:
    """NumPy's function, which would take a second argument, such as R's base, for its output."""

    def checked(x: NDArray[Any], *args: Any, **options: Any) -> Any:
        if args or options:
            raise ValueError(f"{name} takes one argument (for another base, use log2 or log10)")
        return getattr(np, name)(x)

    return checked


def _bounded(basis: Callable[..., Any], *, is_polynomial: bool) -> Callable[..., Any]:
    """`basis`, refusing a size that it should not build."""

    def checked(x: NDArray[Any], *args: Any, **options: Any) -> Any:
        size = max(*args[:1], options.get("df") or 0, options.get("degree", 0))
        if size > MAX_COLUMNS:
            raise ValueError(f"a model can have at most {MAX_COLUMNS:,} columns")
        # Beyond this degree the polynomials vanish, and normalising them would magnify rounding.
        if is_polynomial and size >= len(np.unique(x)):
            raise ValueError("the degree must be below the number of distinct values")
        return basis(x, *args, **options)

    return checked


@dataclass(frozen=True)
class _Categorical:
    """What C(...) says. Every full coding of a factor gives the same contrasts between arms."""

    values: Any
    levels: list[Any]
    reference: object

    def apply(self, variable: Variable) -> Variable:
        present = pd.unique(variable.values.ravel()).tolist()
        unlisted = [label for label in present if label not in self.levels]
        if self.levels and unlisted:
            raise ValueError(
                f"{quote(variable.name)} leaves out the levels {listing(unlisted)}, which occur "
                "in the data. List them all, or remove levels=."
            )
        return replace(variable, categories=self.levels, reference=self.reference)


def _categorical(values: Any, contrasts: Any = None, *, levels: Iterable[Any] = ()) -> _Categorical:
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    if isinstance(contrasts, type):
        contrasts = contrasts()
    if contrasts is not None and (
        not isinstance(contrasts, Contrasts) or isinstance(contrasts, CustomContrasts)
    ):
        raise ValueError("custom contrasts are not supported")
    base = getattr(contrasts, "base", None)
    named = isinstance(base, str | int | float)
    return _Categorical(values, list(levels), base if named else None)
