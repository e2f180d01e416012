"""Numbers as people write them: which mark is the decimal one?"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from trunccomp._files.cells import Cells, shape_of
from trunccomp._files.request import Request, TableError, quote


class Form(Enum):
    """A way to write a number, with an example as its value."""

    WHOLE = "12"
    NEUTRAL = "1e3"
    POINT = "12.5"
    COMMA = "12,5"
    POINT_OR_THOUSANDS = "1.234"
    COMMA_OR_THOUSANDS = "1,234"
    GROUPED_FOR_POINT = "1,234.5"
    GROUPED_FOR_COMMA = "1.234,5"


_EXPONENT = r"(?:e[+-]?\d+)?"
_LEAD = r"[1-9]\d{0,2}"
_SPACED = rf"{_LEAD}(?:[ ']\d{{3}})+"
# The first match decides.
_PATTERNS = {
    Form.WHOLE: rf"\d+|{_SPACED}",
    Form.NEUTRAL: r"\d+e[+-]?\d+|inf|infinity",
    Form.POINT_OR_THOUSANDS: rf"{_LEAD}\.\d{{3}}",
    Form.COMMA_OR_THOUSANDS: rf"{_LEAD},\d{{3}}",
    Form.POINT: rf"(?:\d+\.\d*|\.\d+){_EXPONENT}|{_SPACED}\.\d+",
    Form.COMMA: rf"\d*,\d+{_EXPONENT}|{_SPACED},\d+",
    Form.GROUPED_FOR_POINT: rf"{_LEAD}(?:,\d{{3}})+(?:\.\d+)?",
    Form.GROUPED_FOR_COMMA: rf"{_LEAD}(?:\.\d{{3}})+(?:,\d+)?",
}
_NUMBER = re.compile(
    "[+-]?(?:" + "|".join(f"(?P<{form.name}>{text})" for form, text in _PATTERNS.items()) + ")",
    re.ASCII | re.IGNORECASE,
)
# Typographic and full-width spellings. NFKC would do too much: it makes 102 of 10².
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−\u00a0\u202f\u2009’", "0123456789.,+--   '")
_POINT_FORMS = frozenset({Form.POINT, Form.GROUPED_FOR_POINT})
_COMMA_FORMS = frozenset({Form.COMMA, Form.GROUPED_FOR_COMMA})


@lru_cache(maxsize=2**14)
def form_of(text: str) -> Form | None:
    """Classify a cell or its shape; None if it is no number."""
    match = _NUMBER.fullmatch(text.translate(_TO_ASCII))
    return Form[match.lastgroup] if match and match.lastgroup else None


def is_number(text: str) -> bool:
    return form_of(shape_of(text)) is not None


def for_python(text: str, mark: str) -> str:
    """Rewrite numbers with the given decimal mark so that `float` reads them."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    for grouping in (" ", "'", "," if mark == "." else "."):
        text = text.replace(grouping, "")
    return text.replace(",", ".")


def _find(cells: Cells, forms: set[Form]) -> int:
    return cells.find({shape for shape in cells.shapes if form_of(shape) in forms})


@dataclass(frozen=True)
class Convention:
    """What a whole table shows of its way to write numbers."""

    separator: str | None = None
    """None where numbers are stored as such, and so came to text with a point."""
    points: bool = False
    commas: bool = False

    @classmethod
    def of(cls, columns: Sequence[Cells], separator: str | None) -> Convention:
        forms: set[Form | None] = set()
        for column in columns:
            # A column of remarks is no evidence. Missing values have no digit.
            found = {form_of(shape) for shape in column.shapes if "1" in shape or "0" in shape}
            if None not in found:
                forms |= found
        return cls(separator, bool(forms & _POINT_FORMS), bool(forms & _COMMA_FORMS))

    def decimal_mark(self, cells: Cells, request: Request) -> str:
        """Decide on a column's decimal mark: by its own cells if they tell, else by the table's."""
        forms = {form_of(shape) for shape in cells.shapes}
        points, commas = set(_POINT_FORMS), set(_COMMA_FORMS)
        # 1,234 is a thousand only where the column plainly groups its digits that way.
        if Form.GROUPED_FOR_POINT not in forms:
            commas.add(Form.COMMA_OR_THOUSANDS)
        if Form.GROUPED_FOR_COMMA not in forms or self.separator is None:
            points.add(Form.POINT_OR_THOUSANDS)
        if forms & points and forms & commas:
            point = _find(cells, points)
            raise TableError(
                f"{cells.describe(_find(cells, commas))}, but row {cells.rows[point]} holds "
                f"{quote(cells.text_at(point))}, so it is ambiguous which mark is the decimal "
                "one. Save the column with one decimal mark and no thousands separator."
            )
        if forms & _COMMA_FORMS:
            return ","
        if forms & _POINT_FORMS:
            return "."
        if Form.COMMA_OR_THOUSANDS in forms:
            if not self.commas or self.points:
                raise _ambiguous(cells, Form.COMMA_OR_THOUSANDS)
            _note_decimal(cells, Form.COMMA_OR_THOUSANDS, "comma, like the other columns", request)
            return ","
        if Form.POINT_OR_THOUSANDS in forms and self.separator is not None:
            if self.commas:
                raise _ambiguous(cells, Form.POINT_OR_THOUSANDS)
            # Semicolons come from countries where a point groups digits; 850 beside 1.234 is
            # what such grouping looks like.
            hundreds = any(len(shape) == 3 and shape.isdigit() for shape in cells.shapes)
            if not self.points and (self.separator == ";" or (hundreds and self.separator != ",")):
                _note_decimal(cells, Form.POINT_OR_THOUSANDS, "point", request)
        return "."


def _ambiguous(cells: Cells, form: Form) -> TableError:
    position = _find(cells, {form})
    whole = re.sub("[.,]", "", cells.text_at(position))
    return TableError(
        f"{cells.describe(position)}, which is ambiguous: it may be a decimal or "
        f"{whole}. Save the column without thousands separators, or, if these are "
        "decimals, with four decimal places."
    )


def _note_decimal(cells: Cells, form: Form, mark: str, request: Request) -> None:
    request.note_on(
        cells.name,
        f"{cells.describe(_find(cells, {form}))}, which was read with a decimal {mark}. "
        "If the mark separates thousands, save the column without it.",
    )
