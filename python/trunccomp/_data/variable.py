"""One column's values, read as numbers or as labels."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.containers import R_MISSING_INTEGER
from trunccomp._base.text.wording import as_written, fold, listing, quote, where
from trunccomp._data.trial import Doubt

_NUMERAL = re.compile(r"\s*[+\-−]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?\s*")
_NUMBERS = (int, float, Real, Decimal, np.bool_)  # The test for Real is slow.
_TRUTHS = {"false": 0, "true": 1}


def is_number(value: object) -> bool:
    return _is_number_type(type(value))


def _is_number_type(kind: type) -> bool:
    # NumPy counts a duration as an integer, in a unit that only the value knows.
    return kind is not np.timedelta64 and issubclass(kind, _NUMBERS)


def meaning(label: Any) -> Any:
    """Reduce a label to what it says: 1, 1.0, True, "1" and " TRUE" all give 1."""
    if is_number(label):
        return label
    text = fold(str(label))
    for parse in (int, float) if _NUMERAL.fullmatch(text) else ():
        try:
            return parse(text)
        except ValueError:
            continue
    return _TRUTHS.get(text, text)


def label_text(label: object) -> str:
    """A label as summaries show it. A missing value makes whole numbers floats, so drop ".0"."""
    text = str(label)
    return text.removesuffix(".0") if is_number(label) else text


class Levels(NamedTuple):
    """Labels, and for each row the position of its label."""

    labels: list[Any]
    codes: NDArray[np.intp]


@dataclass(frozen=True)
class Variable:
    """Some rows of a column, or of an expression computed from columns."""

    name: str
    values: Any
    """A NumPy array, or a `pandas.Categorical` if the user declared categories."""
    rows: NDArray[np.intp]
    """Where each value stands in the user's data."""
    is_factor: bool = False
    order: Literal["data", "formula"] | None = None
    """Who put the categories in their order, if anyone did."""
    codes: Mapping[Any, object] = field(default_factory=dict)
    """The code behind each label, if the labels are a file's value labels."""
    reference: object = None
    """The level that the formula names as the reference, if it does."""
    match_case: bool = False
    """Whether case tells labels apart, as it does in a calculation."""

    @property
    def categories(self) -> list[Any]:
        """In their declared order, unused ones included."""
        return self.values.categories.tolist() if self.order else []

    def take(self, which: NDArray[Any]) -> Variable:
        if which.dtype == bool and which.all():
            return self
        return replace(self, values=self.values[which], rows=self.rows[which])

    def missing(self) -> NDArray[np.bool_]:
        """NaN, None and their like, and blank text. Words such as "None" are labels."""
        if self.values.dtype.kind == "i":
            return np.asarray(self.values == np.int64(R_MISSING_INTEGER))
        if self.values.dtype.kind not in "OUT":
            return np.asarray(pd.isna(self.values))
        labels, codes = self._distinct()
        blank = [
            not x.strip() if isinstance(x, str) else isinstance(x, int) and x == R_MISSING_INTEGER
            for x in labels
        ]
        return np.array([*blank, True])[codes]  # pandas codes a missing value as -1.

    def numbers(self) -> NDArray[Any] | None:
        """The values in a numeric type, or None if they are not all numbers."""
        values = np.asarray(self.values)
        if values.dtype.kind == "O" and all(map(_is_number_type, set(map(type, values.flat)))):
            values = np.array(values.tolist())
            try:
                return values.astype(np.float64) if values.dtype.kind == "O" else values
            except OverflowError:
                raise ValueError(f"{quote(self.name)} is above 1e308. Correct it.") from None
        return values if values.dtype.kind in "biuf" else None

    def as_series(self, notes: list[str]) -> pd.Series[Any]:
        """The column as a calculation sees it: with its type, but without stray spaces."""
        declared = self.values.categories if getattr(self.values, "ordered", False) else None
        numbers = self.numbers() if declared is None or declared.is_monotonic_increasing else None
        if numbers is not None or isinstance(self.values, pd.Categorical):
            return pd.Series(self.values if numbers is None else numbers, copy=True)
        if pd.api.types.infer_dtype(self.values) not in ("string", "mixed", "mixed-integer"):
            return pd.Series(self.values, copy=True).infer_objects()
        labels, codes = replace(self, match_case=True).levels(notes)
        if len(self.levels([]).labels) < len(labels):
            notes.append(
                Doubt(
                    f"{quote(self.name)} has labels that differ only by case. In a calculation "
                    "they are different labels: if they are one, spell them alike."
                )
            )
        return pd.Series(np.array(labels, dtype=object)[codes], dtype=object)

    def refuse_numerals(self) -> None:
        """Refuse a column of numbers with stray text. It would become hundreds of categories."""
        if self.is_factor or self.numbers() is not None:
            return
        labels, codes = self._distinct()
        numeral = np.array([_is_numeral(label) for label in labels])
        if numeral.mean() > 0.5 or numeral[codes].mean() > 0.5:
            raise ValueError(
                f"{quote(self.name)} looks numeric but has {self.first_non_number()}. Make each "
                "value a number or leave it missing; or, if the values are categories, write "
                f"C({as_written(self.name)})."
            )

    def first_non_number(self) -> str:
        """Describe the value that is most to blame for the column not being numeric."""
        labels, codes = self._distinct()
        for code, label in enumerate(labels):
            if not _is_numeral(label):
                return f"{quote(label)} in {where(self.rows[codes == code])}"
        text = next(label for label in labels if not is_number(label))
        return f"numbers stored as text, such as {quote(text)}"

    def levels(self, notes: list[str]) -> Levels:
        """The labels that occur, in declared or sorted order.

        Spellings of one label are merged, unless the user declared them as categories. Case is
        ignored unless nothing else tells the labels apart, as with AA, Aa and aa.
        """
        values = self.values
        if values.dtype.kind in "iu" and values.size and (values.min(), values.max()) == (0, 1):
            return Levels([0, 1], values.astype(np.intp, copy=False))  # As most arms are coded.
        spellings, codes = self._distinct()
        keys = shown = spellings
        if not isinstance(self.values, pd.Categorical):
            shown = [" ".join(x.split()) if isinstance(x, str) else x for x in spellings]
            keys = [fold(x) if isinstance(x, str) else x for x in spellings]
            if self.match_case or len(set(keys)) == 1:
                keys = shown
            if any(map(is_number, spellings)):  # A spreadsheet's column can hold both 1 and "1".
                keys = [meaning(key) for key in keys]
        groups: dict[object, list[int]] = {}  # The commonest spelling of each label comes first.
        for index in np.argsort(-np.bincount(codes), kind="stable").tolist():
            groups.setdefault(keys[index], []).append(index)
        self._note_merged([[spellings[i] for i in x] for x in groups.values() if x[1:]], notes)

        rank = {category: place for place, category in enumerate(self.categories)}
        ordered = sorted(
            groups, key=lambda x: (0, rank.get(x, x)) if rank or is_number(x) else _by_text(x)
        )
        place = {key: code for code, key in enumerate(ordered)}
        recode = np.array([place[key] for key in keys], dtype=np.intp)
        return Levels([shown[groups[key][0]] for key in ordered], recode[codes])

    def _note_merged(self, merged: list[list[Any]], notes: list[str]) -> None:
        by_case = [labels for labels in merged if _differ_by_case(labels)]
        if merged:
            more = f", and likewise for {len(merged) - 1:,} more" if len(merged) > 1 else ""
            note = f"In {quote(self.name)}, {listing((by_case or merged)[0])} were read as one "
            note += f"label{more}."
            remedy = "If case tells labels apart, make the column categorical or give C() levels=."
            notes.append(Doubt(f"{note} {remedy}") if by_case else note)

    def _distinct(self) -> Levels:
        try:
            codes, uniques = pd.factorize(self.values)
        except TypeError as error:
            raise TypeError(
                f"{quote(self.name)} holds lists or other compound values. Give each patient "
                "one number or one label."
            ) from error
        # Converting to Python's types would turn dates into integers and lengthen a float32.
        return Levels(list(uniques) if uniques.dtype.kind in "mMf" else uniques.tolist(), codes)


def _by_text(label: object) -> tuple[int, str, str]:
    return 1, fold(str(label)) if isinstance(label, str) else str(label), str(label)


def _differ_by_case(labels: list[Any]) -> bool:
    texts = [unicodedata.normalize("NFKC", x).split() for x in labels if isinstance(x, str)]
    return any(text != texts[0] for text in texts)


def _is_numeral(value: object) -> bool:
    return is_number(value) or (isinstance(value, str) and bool(_NUMERAL.fullmatch(value)))
