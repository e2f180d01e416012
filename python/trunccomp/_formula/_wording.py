"""Names, labels and rows as messages show them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trunccomp._text import printable

_MAX_LISTED = 8
_MAX_QUOTED_LENGTH = 80


def quote(value: object) -> str:
    """Text in quotes, made safe to show; anything else as it prints."""
    text = printable(str(value))
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[:_MAX_QUOTED_LENGTH] + "..."
    return f"'{text}'" if isinstance(value, str) else text


def listing(values: Sequence[object]) -> str:
    """The first few values, quoted, as a phrase."""
    shown = [quote(value) for value in values[:_MAX_LISTED]]
    if len(values) > _MAX_LISTED:
        shown.append(f"{len(values) - _MAX_LISTED:,} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def where(rows: NDArray[np.intp]) -> str:
    """Rows given by their positions from 0, as a phrase."""
    first = f"data row {rows[0] + 1}"
    if len(rows) == 1:
        return f"{first} (counting from 1)"
    return f"{len(rows):,} rows (first in {first}, counting from 1)"


def as_written(name: str) -> str:
    """A column's name as a formula would have it."""
    return printable(name if name.isidentifier() else f"`{name}`")
