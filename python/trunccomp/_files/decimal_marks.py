"""Numbers as people write them: which mark is the decimal one?"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import quote
from trunccomp._files.cells import CellTexts
from trunccomp._files.request import Request, TableError

_EXPONENT = r"(?:e[+-]?\d+)?"
_LEAD = r"[1-9]\d{0,2}"
_SPACED = rf"{_LEAD}(?:[ ']\d{{3}})+"


class Form(StrEnum):
    """A way to write a number, with its pattern as its value. The first match decides."""

    WHOLE = rf"\d+|{_SPACED}"  # 12
    NEUTRAL = r"\d+e[+-]?\d+|inf|infinity"  # 1e3
    POINT_OR_THOUSANDS = rf"{_LEAD}\.\d{{3}}"  # 1.234
    COMMA_OR_THOUSANDS = rf"{_LEAD},\d{{3}}"  # 1,234
    POINT = rf"(?:\d+\.\d*|\.\d+){_EXPONENT}|{_SPACED}\.\d+"  # 12.5
    COMMA = rf"(?:\d+,\d*|,\d+){_EXPONENT}|{_SPACED},\d+"  # 12,5
    GROUPED_FOR_POINT = rf"{_LEAD}(?:,\d{{3}})+(?:\.\d+)?"  # 1,234.5
    GROUPED_FOR_COMMA = rf"{_LEAD}(?:\.\d{{3}})+(?:,\d+)?"  # 1.234,5


_ANY_FORM = "|".join(f"(?P<{form.name}>{form.value})" for form in Form)
_NUMBER = re.compile(f"[+-]?(?:{_ANY_FORM})", re.ASCII | re.IGNORECASE)
# Typographic and full-width characters become ASCII. Unicode's NFKC would do too much, as it turns
# 10² into 102.
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−\u00a0\u202f\u2009’", "0123456789.,+--   '")
_DIGITS_TO_ONE = str.maketrans("23456789", "11111111")
SURE_FORMS = {
    ".": frozenset({Form.POINT, Form.GROUPED_FOR_POINT}),
    ",": frozenset({Form.COMMA, Form.GROUPED_FOR_COMMA}),
}


@lru_cache(maxsize=2**14)
def form_of(text: str) -> Form | None:
    """Classify a cell; None if it is no number."""
    match = _NUMBER.fullmatch(text.translate(_TO_ASCII))
    return Form[match.lastgroup] if match and match.lastgroup else None


def forms_of(texts: Sequence[str]) -> list[Form | None]:
    """Classify many cells.

    All non-zero digits are first made alike, which leaves few distinct cells to match.
    """
    shapes = "\0".join(texts).translate(_DIGITS_TO_ONE).split("\0")
    return list(map(form_of, shapes)) if texts else []


def for_python(texts: Sequence[str], mark: str) -> list[str]:
    """Rewrite numbers with the given decimal mark so that `float` reads them."""
    text = "\0".join(texts).translate(_TO_ASCII)
    for grouping in (" ", "'", "," if mark == "." else "."):
        text = text.replace(grouping, "")
    return text.replace(",", ".").split("\0") if texts else []


@dataclass
class Convention:
    """What a whole table shows of its way to write numbers."""

    columns: Sequence[CellTexts] = ()
    separator: str | None = None
    """None where numbers are stored as such, and so came to text with a point."""

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell leaves in no doubt."""
        forms: set[Form | None] = set()
        for column in self.columns:
            # A column of free text is no evidence of the decimal mark. Words without digits, such
            # as "NA", do not disqualify a column.
            pairs = zip(column.texts, found := forms_of(column.texts), strict=True)
            if not any(form is None and re.search("[0-9]", text) for text, form in pairs):
                forms.update(found)
        return {mark for mark, sure in SURE_FORMS.items() if forms & sure}

    def decimal_mark(self, cells: CellTexts, each_form: list[Form | None], request: Request) -> str:
        """A column's decimal mark: as the caller says, or its own cells show, or the table's."""
        forms = set(each_form)

        def written_as(wanted: Collection[Form]) -> set[str]:
            return {text for text, f in zip(cells.texts, each_form, strict=True) if f in wanted}

        if mark := request.decimal:
            if forms & (others := SURE_FORMS["," if mark == "." else "."]):
                raise TableError(
                    f"{cells.describe(written_as(others))}, which is no number with "
                    f"{option('decimal', mark)}. Correct the cell, or name the other mark."
                )
            return mark
        points, commas = set(SURE_FORMS["."]), set(SURE_FORMS[","])
        # 1,234 is a thousand only where the column plainly groups its digits that way.
        if Form.GROUPED_FOR_POINT not in forms:
            commas.add(Form.COMMA_OR_THOUSANDS)
        if Form.GROUPED_FOR_COMMA not in forms or self.separator is None:
            points.add(Form.POINT_OR_THOUSANDS)
        if forms & points and forms & commas:
            row, text = cells.first(written_as(points))
            raise TableError(
                f"{cells.describe(written_as(commas))}, but row {row} holds {quote(text)}, so it "
                "is ambiguous which mark is the decimal one. Save the column with one decimal mark."
            )
        for mark, sure in SURE_FORMS.items():
            if forms & sure:
                return mark

        # Only ambiguous cells such as 1,234 or 1.234 are left, so the rest of the table has to
        # decide.
        if Form.COMMA_OR_THOUSANDS in forms:
            mark, refuse, warn = ",", self.marks != {","}, True
        elif Form.POINT_OR_THOUSANDS in forms and self.separator is not None:
            # Semicolons come from countries where a point groups digits; 850 beside 1.234 is
            # what such grouping looks like.
            hundreds = any(len(text) == 3 and text.isdigit() for text in cells.texts)
            grouping = self.separator == ";" or (hundreds and self.separator != ",")
            mark, refuse, warn = ".", "," in self.marks, grouping and "." not in self.marks
        else:
            return "."
        if refuse or warn:
            doubtful = written_as({Form.COMMA_OR_THOUSANDS, Form.POINT_OR_THOUSANDS})
            fault = cells.describe(doubtful)
            if refuse:
                raise TableError(
                    f"{fault}, which is ambiguous: it may be a decimal or "
                    f"{cells.first(doubtful)[1].replace(mark, '')}. Save the column without "
                    f"thousands separators, or name the decimal mark with {option('decimal')}."
                )
            request.note_on(
                cells.name,
                f"{fault}, which was read with a decimal {'point' if mark == '.' else 'comma'}. "
                f"To confirm or change that, name the decimal mark with {option('decimal')}.",
            )
        return mark
