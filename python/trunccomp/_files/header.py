"""Find the row of column names, below any title."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from trunccomp._files.columns import MISSING, is_logical
from trunccomp._files.numbers import is_number
from trunccomp._files.request import Request, TableError, listing, quote

# Titles and export details run to a few rows; below these, everything is data.
_MAX_TITLE_ROWS = 50


class Row(NamedTuple):
    number: int
    """As the user's editor or spreadsheet shows it."""
    cells: Sequence[str]


def usual_width(rows: Sequence[Row]) -> int:
    """The most common number of cells, and the larger of two that tie."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def find_header(rows: Sequence[Row], request: Request) -> int:
    """Find the header's position among a table's first rows, which are trimmed and not blank."""
    # The lower half is data, however long the title.
    body = rows[len(rows) // 2 :]
    width = usual_width(body)
    columns = list(zip(*(row.cells for row in body if len(row.cells) == width), strict=True))
    in_use = sum(map(any, columns))
    numeric = {j for j, column in enumerate(columns) if _mostly_values(column)}

    def aligned(row: Row) -> Sequence[str]:
        # R's header lacks a cell above the row names.
        return ["", *row.cells] if len(row.cells) == width - 1 else row.cells

    def values_in(row: Row) -> int:
        return sum(_is_value(cell) for j, cell in enumerate(aligned(row)) if j in numeric)

    def set_apart(i: int) -> bool:
        return i > 0 and rows[i].number > rows[i - 1].number + 1

    top = rows[:_MAX_TITLE_ROWS]
    wide = [i for i, row in enumerate(top) if 2 * sum(map(bool, row.cells)) > in_use]
    if in_use == width == len(top[0].cells) == 2 and not top[0].cells[0]:
        wide.insert(0, 0)  # The one name beside R's row names.
    candidates: list[int] = []
    data_above = False
    for i in wide:
        if values_in(rows[i]):
            data_above = True
            continue
        # Export details ("Patients,203") look like data, but a blank row sets them apart.
        if (not data_above or set_apart(i)) and (
            not (candidates or data_above)
            or _only_names(aligned(rows[i]), numeric, [*rows[:i], *rows[i + 1 :]])
        ):
            candidates.append(i)

    def merit(i: int) -> tuple[bool, int, bool]:
        names = set(rows[i].cells) - {""}
        return any(map(request.must_be_numeric, names)), len(names), set_apart(i)

    position = max(candidates, key=merit, default=wide[0] if wide else 0)
    header = rows[position]
    if numeric and values_in(header) == len(numeric):
        raise TableError(
            f"row {header.number} holds values ({listing(header.cells)}) where the columns' names "
            "should be. Add a row of names above the data."
        )
    if position:
        first = next(filter(None, rows[0].cells))
        request.notes.append(
            f"the columns' names were taken from row {header.number}, and what stands above it "
            f"({quote(first)}{' and more' if position > 1 else ''}) was skipped as a title."
        )
    return position


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_logical(cell)


def _mostly_values(column: Sequence[str]) -> bool:
    present = [cell for cell in column if cell not in MISSING]
    return bool(present) and 2 * sum(map(_is_value, present)) >= len(present)


def _only_names(cells: Sequence[str], numeric: set[int], others: Sequence[Row]) -> bool:
    """Tell a header from a patient's row that has words or gaps where its numbers should be."""
    if not numeric or any(j >= len(cells) or cells[j] in MISSING for j in numeric):
        return False
    return not any(
        cell and cell == other
        for row in others
        for cell, other in zip(cells, row.cells, strict=False)
    )
