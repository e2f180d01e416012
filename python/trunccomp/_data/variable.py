"""One column's values, read as numbers or as labels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.wording import listing, quote, where
from trunccomp._data.table import fold

_NUMERAL = re.compile(r"\s*[+\-−]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?\s*")
_TRUTHS = {"false": 0, "true": 1}
# R's NA_integer_, which reticulate hands over as a number.
_R_MISSING_INTEGER = -(2**31)


def is_number(value: object) -> bool:
    return _is_number_type(type(value))


def _is_number_type(kind: type) -> bool:
    # NumPy counts a duration as an integer, in a unit that only the value knows.
    return kind is not np.timedelta64 and issubclass(kind, Real | Decimal | np.bool_)


def meaning(label: Any) -> object:
    """What a label says however it is typed: 1, 1.0, True, "1" and " TRUE" all say 1."""
    if is_number(label):
        return label
    text = fold(str(label))
    if text in _TRUTHS:
        return _TRUTHS[text]
    for parse in (int, float) if _NUMERAL.fullmatch(text) else ():
        try:
            return parse(text)
        except ValueError:
            continue
    return text


def label_text(label: object) -> str:
    """A label as summaries show it. A missing value makes whole numbers floats, so drop ".0"."""
    text = str(label)
    return text.removesuffix(".0") if is_number(label) else text


@dataclass(frozen=True)
class Levels:
    """Labels, and for each row the position of its label."""

    labels: list[Any]
    codes: NDArray[np.intp]


@dataclass(frozen=True)
class Variable:
    """Some rows of a column, or of an expression computed from columns."""

    name: str
    values: NDArray[Any]
    rows: NDArray[np.intp]
    """Where each value stands in the user's data."""
    categories: Sequence[Any] | None = None
    """None unless declared categorical, and then empty unless an order was declared too."""
    codes: Mapping[Any, object] = field(default_factory=dict)
    """The code behind each label, if the labels are a file's value labels."""
    reference: object = None
    """The level that the formula names as the reference, if it does."""

    def take(self, which: NDArray[np.bool_]) -> Variable:
        return replace(self, values=self.values[which], rows=self.rows[which])

    def missing(self) -> NDArray[np.bool_]:
        """NaN, None and their like, and blank text. Words such as "None" are labels."""
        if self.values.dtype.kind == "i":
            return np.asarray(self.values == np.int64(_R_MISSING_INTEGER))
        if self.values.dtype.kind not in "OUST":
            return np.asarray(pd.isna(self.values))
        codes, labels = self._factorize()
        blank = [
            not label.strip() if isinstance(label, str) else _is_r_missing(label)
            for label in labels
        ]
        return np.array([*blank, True])[codes]  # pandas codes a missing value as -1.

    def numbers(self) -> NDArray[Any] | None:
        """The values in a numeric type, or None if they are not all numbers."""
        if self.values.dtype.kind in "biuf":
            return self.values
        if self.values.dtype.kind != "O" or not all(
            map(_is_number_type, set(map(type, self.values.flat)))
        ):
            return None
        numbers = np.array(self.values.tolist())
        if numbers.dtype.kind != "O":
            return numbers
        try:
            return numbers.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{quote(self.name)} has a number above 1e308. Correct it.") from None

    def is_mostly_numerals(self) -> bool:
        """Whether most rows, or most distinct values, are numbers or text that looks like one."""
        codes, labels = self._factorize()
        numeral = np.array([_is_numeral(label) for label in labels])
        return bool(numeral.mean() > 0.5 or numeral[codes].mean() > 0.5)

    def first_non_number(self) -> str:
        """A phrase on the value most to blame for the column not being numeric."""
        stray = np.array([not _is_numeral(value) for value in self.values])
        if stray.any():
            value = self.values[stray][0]
            same = [bad and other == value for bad, other in zip(stray, self.values, strict=True)]
            return f"{quote(value)} in {where(self.rows[same])}"
        text = next(value for value in self.values if not is_number(value))
        return f"numbers stored as text, such as {quote(text)}"

    def levels(self, notes: list[str]) -> Levels:
        """The labels that occur, in declared or sorted order, with spellings of one label merged.

        Case is ignored unless nothing else tells the labels apart, as with AA, Aa and aa.
        """
        codes, spellings = self._factorize()
        keys = [fold(s) if isinstance(s, str) else s for s in spellings]
        if len(set(keys)) == 1:
            keys = [_tidy(spelling) for spelling in spellings]
        if any(map(is_number, spellings)):  # A spreadsheet's column can hold both 1 and "1".
            keys = [meaning(key) for key in keys]
        groups: dict[object, list[int]] = {}
        for index in np.argsort(-np.bincount(codes), kind="stable"):
            groups.setdefault(keys[index], []).append(index)

        declared = {category: rank for rank, category in enumerate(self.categories or ())}

        def order(group: list[int]) -> tuple[int, bool, Any]:
            rank = min(declared.get(spellings[index], len(declared)) for index in group)
            key = keys[group[0]]
            return rank, not is_number(key), key if is_number(key) else str(key)

        labels = []
        recode = np.empty(len(spellings), dtype=np.intp)
        for code, group in enumerate(sorted(groups.values(), key=order)):
            recode[group] = code
            labels.append(_tidy(spellings[group[0]]))
        merged = [[spellings[i] for i in group] for group in groups.values() if len(group) > 1]
        if merged:
            more = f", and likewise for {len(merged) - 1:,} more" if len(merged) > 1 else ""
            notes.append(
                f"In {quote(self.name)}, {listing(merged[0])} were read as one label{more}."
            )
        return Levels(labels, recode[codes])

    def _factorize(self) -> tuple[NDArray[np.intp], list[Any]]:
        values = self.values
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8", "backslashreplace")
        try:
            codes, uniques = pd.factorize(values)
        except TypeError as error:
            raise TypeError(
                f"{quote(self.name)} holds lists or other compound values. Give each patient "
                "one number or one label."
            ) from error
        # Converting to Python's types would turn dates into integers and lengthen a float32.
        return codes, list(uniques) if uniques.dtype.kind in "mMf" else uniques.tolist()


def _is_r_missing(value: object) -> bool:
    return isinstance(value, int) and value == _R_MISSING_INTEGER


def _is_numeral(value: object) -> bool:
    return is_number(value) or (isinstance(value, str) and bool(_NUMERAL.fullmatch(value)))


def _tidy(label: Any) -> Any:
    return " ".join(label.split()) if isinstance(label, str) else label
