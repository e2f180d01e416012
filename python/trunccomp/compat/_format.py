"""Numbers and tables as R prints them by default."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

_DIGITS = 7
_NOT_FINITE = {"nan": "NA", "inf": "Inf", "-inf": "-Inf"}


def format_numbers(values: Sequence[float]) -> list[str]:
    """One notation for all: the narrower that shows each to 7 digits, without needless zeros."""
    finite = [value for value in values if math.isfinite(value)]
    digits, decimals = 1, 0
    for value in finite:
        mantissa, exponent = f"{abs(value):.{_DIGITS - 1}e}".split("e")
        needed = len(mantissa.replace(".", "").rstrip("0"))
        digits, decimals = max(digits, needed), max(decimals, needed - 1 - int(exponent))
    notation = min(
        (f"z.{decimals}f", f"z.{digits - 1}e"),
        key=lambda spec: max((len(format(value, spec)) for value in finite), default=0),
    )
    return [_NOT_FINITE.get(str(value)) or format(value, notation) for value in values]


def format_table(header: Sequence[str], rows: Mapping[str, Sequence[float]]) -> str:
    """A matrix with named rows and columns."""
    width = max(map(len, rows))
    lines = [name.ljust(width) for name in ("", *rows)]
    for title, values in zip(header, zip(*rows.values(), strict=True), strict=True):
        cells = [title, *format_numbers(values)]
        width = max(map(len, cells))
        lines = [f"{line} {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return "\n".join(lines)
