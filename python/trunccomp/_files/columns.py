"""From a column of text cells to numbers, logical values or labels, and from columns to a frame."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import listing, quote
from trunccomp._files.cells import CellTexts, Values
from trunccomp._files.decimal_marks import Convention, Form, for_python, forms_of
from trunccomp._files.request import Request, TableError

LOGICAL = {"true": True, "false": False}
MOST_CODES = 1000
"""A column with more distinct numbers than a model can have columns is no factor."""
LARGEST_EXACT = 2**53 - 1
"""Beyond this, a float cannot tell whole numbers apart."""
_SPARSE_FROM = 10**25  # Larger numbers are measurements, unless two of them would merge.
_MOST_DIGITS = 300  # A longer number may be beyond any float.
_FORMULA_ERROR = re.compile(r"#[A-Z/0_]+[!?]|Err:\d{3}$|=\(formula")


def assemble(
    names: Sequence[str],
    make: Callable[[int, Request], Values | None],
    request: Request,
    where: str = "",
) -> pd.DataFrame:
    """Make each named column by its position. One that fails and is not used is left out."""
    if request.keep is not None:
        # The kept rows are converted again by themselves, so that only their cells can cause an
        # error or a warning.
        whole = assemble(names, make, replace(request, formula="", keep=None), where)
        request.kept = np.flatnonzero(_checked(request.keep(whole), whole))
    request.names = names
    request.outcomes = request.outcomes_among(names)
    data, counts = {}, Counter(names)
    for j, name in enumerate(names):
        try:
            if name and counts[name] > 1:
                raise TableError(
                    f"the column name {quote(name)} is duplicated{where}, in columns "
                    f"{listing(i + 1 for i in range(len(names)) if names[i] == name)}. "
                    "Rename or remove one of them."
                )
            if name and (values := make(j, request)) is not None:
                data[name] = values
        except TableError:
            if request.uses(name):
                raise
    frame = pd.DataFrame(data, None if request.keep is None else request.kept, copy=False)
    if frame.empty:
        raise TableError("there are no rows of data that can be read. Check the export.")
    for key, entries in request.attrs.items():
        if kept := {name: entry for name, entry in entries.items() if entry and name in data}:
            frame.attrs[key] = kept
    return frame


def _checked(kept: Any, whole: pd.DataFrame) -> NDArray[np.bool_]:
    mask = pd.Series(kept, whole.index)
    if mask.dtype.kind != "b" or not mask.any():
        raise TableError("keep must give True or False for each row, and True for some.")
    return mask.to_numpy(bool, na_value=False)


def convert(cells: CellTexts, convention: Convention, request: Request) -> Values:
    """Read a column as what all of its cells are."""
    if cells.parsed is not None:
        parsed: Values = without_codes(cells.parsed, request)
        return parsed
    cells = cells.without(request.missing_texts)
    if cells.texts and all(text.lower() in LOGICAL for text in cells.texts):
        logical = np.array([LOGICAL[text.lower()] for text in cells.texts])
        return cells.spread(pd.array(logical) if cells.codes.min() < 0 else logical)
    forms = forms_of(cells.texts)
    if None in forms:
        return as_text(cells, request)
    texts = for_python(cells.texts, convention.decimal_mark(cells, forms, request))
    is_whole = set(forms) == {Form.WHOLE} and max(map(len, texts)) <= _MOST_DIGITS
    # Python's float rounds correctly, so what was written with 17 digits comes back bit for bit.
    values = list(map(int if is_whole else float, texts))
    if is_whole and (largest := max(map(abs, values))) > LARGEST_EXACT:
        # As floats, such identifiers would merge. They stay text unless they all fit an integer.
        has_gaps = cells.codes.min() < 0 or not set(values).isdisjoint(request.missing_codes)
        is_crowded = largest < _SPARSE_FROM or len(set(map(float, values))) < len(values)
        if cells.name not in request.outcomes and is_crowded and (has_gaps or largest >= 2**63):
            kept = [None if x in request.missing_codes else str(x) for x in values]
            return cells.spread(np.array(kept, dtype=object))
        is_whole = largest < 2**63
    numbers = np.array(values, np.int64 if is_whole else np.float64)
    numbers = without_codes(numbers, request)
    if cells.name not in request.outcomes:
        _note_merged_codes(cells, numbers, request)
    elif infinite := {cells.texts[i] for i in np.flatnonzero(np.isinf(numbers))}:
        raise TableError(
            f"{cells.describe(infinite)}, which is infinite. Write a finite number there, or "
            "leave the cell blank if the value is missing."
        )
    return cells.spread(numbers)


def without_codes(values: Any, request: Request) -> Any:
    """Blank the numbers that the caller says mean missing, however they are spelled."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "if":
        for code in request.missing_codes:
            if (found := values == code).any():
                values = np.where(found, np.nan, values)
    return values


def _note_merged_codes(cells: CellTexts, numbers: NDArray[Any], request: Request) -> None:
    """Point out cells such as 1.1 and 1.10, which are one number but may be two sites."""
    distinct, counts = np.unique(numbers, return_counts=True, equal_nan=False)
    if len(distinct) < len(numbers) and len(distinct) <= MOST_CODES:
        same = {cells.texts[i] for i in np.flatnonzero(numbers == distinct[counts.argmax()])}
        first = cells.first(same)[1]
        request.note_on(
            cells.name,
            f"{cells.describe(same - {first})}, which was read as the same number as "
            f"{quote(first)}. If they are different codes, put a letter before each code.",
        )


def as_text(cells: CellTexts, request: Request) -> Values:
    """Refuse words where numbers are required, and point them out where numbers are the rule."""
    is_word = np.array([form is None for form in forms_of(cells.texts)], dtype=bool)
    words = {cells.texts[i] for i in np.flatnonzero(is_word)}
    required = cells.name in request.outcomes
    if errors := set(filter(_FORMULA_ERROR.match, words)):
        fault = cells.describe(errors)
        remedy = "Correct the formula, or open the workbook, recalculate all of it and save it."
        if required:
            raise TableError(f"{fault}, which is not a number or the atom. {remedy}")
        request.note_on(cells.name, f"{fault}, so the whole column was read as text. {remedy}")
    elif words and (required or not is_word.all()):
        counts = np.bincount(cells.codes[cells.codes >= 0], minlength=len(is_word))
        total = counts[is_word].sum()
        fault = f"{cells.describe(words)}, which is not a number"
        fault += f" (one of {total} such cells)" if total > 1 else ""
        remedy = f"If it means missing, leave the cell blank or name it with {option('missing')}."
        if required:
            raise TableError(
                f"{fault}. Write a number there: for a death, the atom's value. Delete the row if "
                f"it holds no patient. {remedy}"
            )
        # A column looks numeric if half of its cells are numbers, which catches a typo among a few
        # codes. It also does if it has more distinct numbers than words, which catches measurements
        # with many cells such as "<5".
        if 2 * total <= counts.sum() or 2 * len(words) + 1 < len(counts):
            request.note_on(
                cells.name,
                f"{fault}, so the whole column was read as text. If the column is a measurement, "
                f"write a number there. {remedy}",
            )
    labels = pd.Series(cells.texts, dtype=None if cells.texts else object)
    return cells.spread(labels.to_numpy() if labels.dtype == object else labels.array)
