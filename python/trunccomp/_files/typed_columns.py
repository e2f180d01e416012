"""Columns from formats that store types, value labels and codes for missing values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import means_missing, quote
from trunccomp._files.cells import CellTexts, Values
from trunccomp._files.columns import as_text, convert, without_codes
from trunccomp._files.decimal_marks import Convention, forms_of
from trunccomp._files.encoding import clean
from trunccomp._files.request import Request


def text_column(name: str, texts: Iterable[str | None], request: Request) -> NDArray[Any]:
    """Text stays text, as its author declared, unless numbers are required."""
    cleaned = [clean(text) for text in texts]
    cells = CellTexts.of(cleaned, request.rows(len(cleaned)), name)
    if name in request.outcomes:
        return np.asarray(convert(cells, Convention(), request))
    # These formats have their own marker for missing values, so "NA" is a label, unless the other
    # cells are numerals.
    present = cells.without(request.missing_texts)
    if request.missing is None and (None in forms_of(present.texts) or not present.texts):
        present = cells.without([""])
    return np.asarray(as_text(present, request))


def labelled_column(
    name: str, values: NDArray[Any], labels: Mapping[Any, str], request: Request
) -> Values:
    """Make categories, in the order of their codes, of a column whose values all have labels.

    A label on some values only (0 is "dead") annotates a measurement, which stays as it is.
    """
    labels = {code: text for code, label in labels.items() if (text := clean(label))}
    values = without_codes(values, request)
    place = partial(_place, name, values, request)
    for code in labels if request.missing is not None else ():
        if labels[code] in request.missing_texts:
            values = np.where(values == code, np.nan, values)
    if not labels:
        return values
    positions, distinct = pd.factorize(values, sort=True)
    known = [code for code in distinct.tolist() if code in labels]
    repeats = Counter(labels[code] for code in known)
    request.attrs["codes"][name] = codes = {
        labels[code] if repeats[labels[code]] == 1 else f"{labels[code]} ({_show(code)})": code
        for code in known
    }
    if name not in request.outcomes and len(known) == len(distinct) > 0:
        return pd.Categorical.from_codes(positions, pd.Index(list(codes)))
    for code in known if request.formula is None else ():  # Otherwise `fit` is about to say so.
        if means_missing(labels[code]):
            request.note_on(
                name,
                f"{place(code)}, which is labelled {quote(labels[code])} but is not declared "
                f"missing, so it counts as a value. If it is none, name it with "
                f"{option('missing')}.",
            )
    if name not in request.outcomes and len(known) > 1 and 2 * len(known) > len(distinct):
        code = next(code for code in distinct if code not in labels)
        request.note_on(
            name,
            f"{place(code)}, which has no label, so the column keeps its codes. If they are "
            "categories, label them all or put C() around the name in the formula.",
        )
    return values


def blank_declared_missing(
    name: str,
    values: NDArray[Any],
    ranges: Iterable[tuple[Any, Any]],
    labels: Mapping[Any, str],
    request: Request,
) -> NDArray[Any]:
    """Blank the values in the closed ranges, and say so if their label hides a meaning ("dead")."""
    declared = np.zeros(len(values), dtype=bool)
    for low, high in ranges:
        declared |= values == low if low == high else (values >= low) & (values <= high)
    for code in pd.unique(values[declared]):
        if code in labels and not means_missing(labels[code]):
            request.note_on(
                name,
                f"{_place(name, values, request, code)}, which is labelled {quote(labels[code])} "
                "and declared missing, so it was read as missing. If it marks a death, recode it "
                "to the atom's value.",
            )
    return np.where(declared, np.nan, values) if declared.any() else values


def _place(name: str, values: NDArray[Any], request: Request, code: object) -> str:
    row = request.rows(len(values))[np.argmax(values == code)]
    return f"row {row}, column {quote(name)} holds {_show(code)}"


def _show(code: object) -> str:
    return quote(code) if isinstance(code, str) else str(code).removesuffix(".0")
