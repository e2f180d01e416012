"""Columns from formats that store types, value labels and codes for missing values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trunccomp._files.cells import Cells
from trunccomp._files.columns import Values, as_text, check_names, convert, report_words
from trunccomp._files.encoding import normalise
from trunccomp._files.numbers import Convention
from trunccomp._files.request import Request, TableError, quote

# English only: this decides whether to warn, never how to read.
_MEANS_MISSING = re.compile(
    r"missing|unknown|refused|lost to|withdr[ae]w|no (answer|data|response)|don.?t know|^n/?a$"
    r"|not (applicable|available|answered|assessed|done|known|measured|recorded|reported)",
    re.IGNORECASE,
)


def clean(text: str) -> str:
    return normalise(text).strip()


def to_frame(names: Sequence[str], columns: Sequence[Values | None]) -> pd.DataFrame:
    """Assemble the columns, less those that are None."""
    check_names(names)
    pairs = zip(names, columns, strict=True)
    frame = pd.DataFrame({name: values for name, values in pairs if values is not None}, copy=False)
    if frame.empty:
        raise TableError("there are no rows of data. Check that the export worked.")
    return frame


def text_column(name: str, texts: Sequence[str | None], request: Request) -> Values:
    """Text stays text, as its author declared, unless numbers are required."""
    cells = Cells(name, range(1, len(texts) + 1))
    if len(texts):
        cells.extend(normalise(text or "") for text in texts)
    if request.must_be_numeric(name):
        return convert(cells, Convention(), request)
    report_words(cells, request)
    return as_text(cells)


def labelled_column(
    name: str, values: NDArray[Any], labels: Mapping[Any, str], request: Request
) -> Values:
    """Make categories, in the order of their codes, of a column whose values all have labels.

    A label on some values only (0 is "dead") annotates a measurement, which stays as it is.
    """
    labels = {code: text for code, label in labels.items() if (text := clean(label))}
    if not labels:
        return values
    positions, codes = pd.factorize(values, sort=True)
    known = [code for code in codes if code in labels]
    if known and len(known) == len(codes) and not request.must_be_numeric(name):
        repeats = Counter(labels[code] for code in codes)
        categories = [
            labels[code] if repeats[labels[code]] == 1 else f"{labels[code]} ({_show(code)})"
            for code in codes
        ]
        request.codes[name] = dict(zip(categories, codes.tolist(), strict=True))
        return pd.Categorical.from_codes(positions, pd.Index(categories))
    if known:
        request.codes[name] = {labels[code]: code for code in codes.tolist() if code in labels}
    for code in known:
        if _MEANS_MISSING.search(labels[code]):
            request.note_on(
                name,
                f"{_place(name, values == code, code, labels[code])} but is not declared missing, "
                "so it counts as a value. If it is none, declare it missing or blank it.",
            )
    if len(known) > 1 and 2 * len(known) > len(codes) and not request.must_be_numeric(name):
        code = next(code for code in codes if code not in labels)
        request.note_on(
            name,
            f"row {np.argmax(values == code) + 1}, column {quote(name)} holds {_show(code)}, which "
            "has no label, so the column keeps its codes. If they are categories, label them all "
            "or put C() around the name in the formula.",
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
    ranges = list(ranges)
    if not ranges:
        return values
    declared = np.zeros(len(values), dtype=bool)
    for low, high in ranges:
        declared |= values == low if low == high else (values >= low) & (values <= high)
    for code in pd.unique(values[declared]):
        if code in labels and not _MEANS_MISSING.search(labels[code]):
            request.note_on(
                name,
                f"{_place(name, values == code, code, labels[code])} and declared missing, so it "
                "was read as missing. If it marks a death, recode it to the atom's value.",
            )
    return np.where(declared, np.nan, values)


def _place(name: str, where: NDArray[np.bool_], code: object, label: str) -> str:
    return (
        f"row {np.argmax(where) + 1}, column {quote(name)} holds {_show(code)}, "
        f"which is labelled {quote(label)}"
    )


def _show(code: object) -> str:
    return quote(code) if isinstance(code, str) else str(code).removesuffix(".0")
