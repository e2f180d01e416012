"""From a column of text cells to numbers, logical values or labels."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from trunccomp._files.cells import Cells, shape_of
from trunccomp._files.numbers import Convention, Form, for_python, form_of
from trunccomp._files.request import Request, TableError, quote

Values: TypeAlias = NDArray[Any] | ExtensionArray

# Not "None", "Null" or "Na", which name treatments.
MISSING = frozenset({"", ".", "NA", "na", "N/A", "n/a", "N/a", "NaN", "nan", "NAN", "#N/A", "<NA>"})
_FORMULA_ERROR = re.compile(r"#[A-Z/0_]+[!?]|=\(formula")
# A column with more distinct numbers than a model can have columns is no factor.
_MOST_CODES = 1000
_LOGICAL = {"true": True, "false": False}


def is_logical(cell: str) -> bool:
    return cell.lower() in _LOGICAL


def check_names(names: Sequence[str], where: str = "") -> None:
    seen: dict[str, int] = {}
    for position, name in enumerate(names, start=1):
        if name and seen.setdefault(name, position) != position:
            raise TableError(
                f"the column name {quote(name)} is duplicated{where}, in columns {seen[name]} and "
                f"{position}. Rename or remove one of them."
            )


def convert(cells: Cells, convention: Convention, request: Request) -> Values:
    """Read a column as what all of its cells are."""
    present = cells.shapes - MISSING
    if present and all(map(is_logical, present)):
        logical = pd.array([_LOGICAL.get(cell.lower()) for cell in cells], dtype="boolean")
        return logical if cells.shapes & MISSING else logical.to_numpy(dtype=bool)
    if any(form_of(shape) is None for shape in present):
        report_words(cells, request)
        return as_text(cells)
    try:
        mark = convention.decimal_mark(cells, request)
    except TableError:
        if request.uses(cells.name):
            raise
        return as_text(cells)
    numbers = _as_numbers(cells, mark, request)
    if request.uses(cells.name) and not request.must_be_numeric(cells.name):
        _note_merged_codes(cells, numbers, request)
    return numbers


def _note_merged_codes(cells: Cells, numbers: Values, request: Request) -> None:
    """Point out cells such as 1.1 and 1.10, which are one number but may be two sites."""
    spellings: dict[float, str] = {}
    for position, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
        if cell not in MISSING and (first := spellings.setdefault(number, cell)) != cell:
            request.notes.append(
                f"{cells.describe(position)}, which was read as the same number as {quote(first)}. "
                "If they are different codes, put a letter before each code of the column."
            )
            return
        if len(spellings) > _MOST_CODES:
            return


def as_text(cells: Cells) -> NDArray[np.object_]:
    # Equal labels share one string.
    known: dict[str, str | None] = dict.fromkeys(MISSING)
    return np.fromiter((known.setdefault(cell, cell) for cell in cells), object, len(cells))


def report_words(cells: Cells, request: Request) -> None:
    """Refuse words where numbers are required, and point them out where numbers are the rule."""
    present = cells.shapes - MISSING
    words = {shape for shape in present if form_of(shape) is None}
    required = request.must_be_numeric(cells.name)
    if not required and (errors := set(filter(_FORMULA_ERROR.match, words))):
        request.note_on(
            cells.name,
            f"{cells.describe(cells.find(errors))}, so the whole column was read as text. "
            "Correct or recalculate the formula in the spreadsheet, or leave the cell blank.",
        )
        return
    if not words or (len(words) == len(present) and not required):
        return
    counts = Counter(cell for cell in cells if cell not in MISSING)
    word_counts = [count for cell, count in counts.items() if shape_of(cell) in words]
    total = sum(word_counts)
    fault = f"{cells.describe(cells.find(words))}, which is not a number"
    if total > 1:
        fault += f" (one of {total} such cells)"
    if required:
        raise TableError(
            f"{fault}. Write a number there: for a death, the atom's value. Leave the cell blank "
            "if the value is missing, and delete the row if it holds no patient."
        )
    # By cells for a few codes and a slip; by distinct values for measurements and a common "<5".
    if 2 * total <= counts.total() or 2 * len(word_counts) + 1 < len(counts):
        request.note_on(
            cells.name,
            f"{fault}, so the whole column was read as text. If it is a measurement, write a "
            "number there or leave the cell blank.",
        )


def _as_numbers(cells: Cells, mark: str, request: Request) -> Values:
    texts = cells.rewritten(lambda block: for_python(block, mark))
    # Up to 18 digits always fit, and identifiers that long would collide as floats.
    if all(form_of(shape) is Form.WHOLE and len(shape) <= 18 for shape in cells.shapes):
        return np.fromiter(map(int, texts), np.int64, len(cells))
    # Python's float rounds correctly, so what was written with 17 digits comes back bit for bit.
    numbers = np.fromiter(
        (math.nan if text in MISSING else float(text) for text in texts), np.float64, len(cells)
    )
    infinite = np.isinf(numbers)
    if request.must_be_numeric(cells.name) and infinite.any():
        raise TableError(
            f"{cells.describe(int(infinite.argmax()))}, which is infinite. Write a finite "
            "number there, or leave the cell blank if the value is missing."
        )
    return numbers
