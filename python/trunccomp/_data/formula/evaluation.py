"""Computing one of a formula's expressions from the user's columns."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trunccomp._base.text.wording import counted, printable, quote, where
from trunccomp._data.formula.functions import COMPARISONS, FUNCTIONS
from trunccomp._data.formula.syntax import Expression
from trunccomp._data.trial import Doubt
from trunccomp._data.user_frame import as_variable
from trunccomp._data.variable import Variable

_KEEP_FACTORS = ("(", "I", "C", "relevel")
_MATCHING = ("==", "!=", "%in%", "in", "not in", ".isin", "np.isin", ".map", ".replace")
_ORDERING = re.compile(r"[<>]=?|(\.|np\.)([lg][te]|between|clip|rank|(max|min)(imum)?)")
# These operations get a categorical's plain values. Otherwise pandas would refuse a new label, or
# keep numeric scores as categories.
_RELABELLING = ("+", ".map", ".replace", ".where", ".mask")
_ISO_DATE = re.compile(r"'\d{4}-\d\d")  # The alphabet puts these in the order of time.


def evaluate(
    expression: Expression, variables: Mapping[str, Variable], notes: list[str]
) -> Variable:
    """The expression's value on the rows of `variables`, none of which may be missing.

    It has a row for each patient, and several columns if it is a basis such as a spline.
    """
    first = variables[expression.columns[0]]
    if expression.is_column:
        return first
    try:
        with np.errstate(all="ignore"):  # There is a better message for NaN and infinity below.
            result = _for_each_row(_compute(expression, variables, notes), expression, first)
    except Exception as error:  # The user's own calculation can fail in any way.
        reason = re.sub(r"^\S+\(\)", "a function", printable(str(error)).rstrip("."))
        raise ValueError(
            f"Cannot compute {quote(expression.text)}: {reason}. Correct the term, or compute it "
            "as a column of the data."
        ) from error
    values = result.values
    undefined = np.asarray(~np.isfinite(values) if values.dtype.kind == "f" else pd.isna(values))
    if undefined.any():
        rows = first.rows[undefined.reshape(len(values), -1).any(axis=1)]
        raise ValueError(
            f"{quote(expression.text)} is NaN or infinite in {where(rows)}, where the data are "
            "not missing. Use a transform that is defined for every patient."
        )
    return replace(result, name=expression.text)


def _compute(node: Expression, variables: Mapping[str, Variable], notes: list[str]) -> Any:
    if not node.function:
        return variables[node.columns[0]] if node.columns else node.constant
    if node.function == "if":
        test, chosen, other = node.arguments
        answer = _operand(_compute(test, variables, notes), test.text, node, notes)
        if np.size(answer) != 1:
            raise ValueError(
                "if, and, or and not take one condition for all patients. For a condition on each "
                "patient, use ifelse(), &, | and !"
            )
        return _compute(chosen if answer else other, variables, notes)
    values, options = list[Any](), dict[str, Any]()
    for argument in node.arguments:
        value = _compute(argument, variables, notes)
        if node.function not in _KEEP_FACTORS:
            value = _operand(value, argument.text, node, notes)
        elif node.function in ("C", "relevel") and node.columns and argument is node.arguments[0]:
            value = _for_each_row(value, node, variables[node.columns[0]])
        if node.is_operation and argument.function in ("<list>", "<tuple>"):
            value = np.array(value)  # As with R's c(), [7, 5] * 10 is 70 and 50.
        if argument.keyword in ("", "*"):
            values += list(value) if argument.keyword else [value]
        else:
            options |= value if argument.keyword == "**" else {argument.keyword: value}
    if node.function == "[]":
        _check_position(node, getattr(values[1], "start", values[1]), notes)
    return FUNCTIONS[node.function](*values, **options)


def _check_position(node: Expression, position: object, notes: list[str]) -> None:
    """Warn that a subscript counts from 0, which someone who writes R would not expect."""
    if node.arguments[0].function == "c":
        raise ValueError("R counts positions from 1 and pandas from 0, so give a condition")
    if node.arguments[0].is_column and isinstance(position, int) and position:
        doubt = (
            f"{quote(node.text)} counts positions from 0, as pandas does. R counts positions from "
            "1, and would take other patients."
        )
        notes.append(Doubt(doubt))


def _operand(value: Any, name: str, node: Expression, notes: list[str]) -> Any:
    """Convert an argument to the type that the function of `node` expects."""
    if isinstance(value, Variable):
        if not (node.function in _MATCHING and "'" in node.text):
            value.refuse_numerals()
        value = value.as_series(notes)
        if value.dtype.kind in "iu" and node.function != ".astype":
            value = value.astype(np.float64)  # Integers would overflow in silence.
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return pd.Series(np.asarray(value)) if node.function in _RELABELLING else value
    orders = _ORDERING.fullmatch(node.function) and not _ISO_DATE.search(node.text)
    if orders and getattr(value, "ndim", None) and pd.api.types.infer_dtype(value) == "string":
        doubt = (
            f"{quote(name)} is text, so {printable(node.text)} goes by the alphabet. For another "
            "order, make it an ordered categorical, or list the labels with %in%."
        )
        notes.append(Doubt(doubt))
    if node.function in COMPARISONS and (count := int(np.sum(pd.isna(value)))):
        doubt = (
            f"{quote(name)} is NaN for {counted(count, 'patient')}, yet {printable(node.text)} is "
            "given a value for them, as in pandas. R would leave them out."
        )
        notes.append(Doubt(doubt))
    return value


def _for_each_row(value: Any, node: Expression, like: Variable) -> Variable:
    is_new = not isinstance(value, Variable)
    result: Variable = replace(as_variable(node.text, value), match_case=True) if is_new else value
    if result.values.ndim not in (1, 2) or len(result.values) != len(like.rows):
        raise ValueError("it must give one value for each patient")
    return replace(result, rows=like.rows)
