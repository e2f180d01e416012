"""From rows of text cells, out of a text file or a sheet, to a frame."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import pandas as pd

from trunccomp._files.cells import Cells
from trunccomp._files.columns import Values, check_names, convert
from trunccomp._files.header import Row, find_header, usual_width
from trunccomp._files.numbers import Convention
from trunccomp._files.request import Request, TableError, quote

_SAMPLE_ROWS = 200
# Cells held as separate strings at once: few enough to stay in the processor's cache.
_BLOCK_CELLS = 2**14


def to_frame(
    rows: Iterable[Row], request: Request, *, separator: str | None = None, quoted: bool = False
) -> pd.DataFrame:
    """Build the table. A sheet has no `separator`; `quoted` says that rows begin with a quote."""
    filled = (row for row in rows if "".join(row.cells).strip())
    sample = [
        Row(number, [cell.strip() for cell in cells])
        for number, cells in islice(filled, _SAMPLE_ROWS)
    ]
    if not sample:
        raise TableError("there is no table: it is empty. Check that the export worked.")
    position = find_header(sample, request)
    header, body = sample[position], sample[position + 1 :]
    if not body:
        raise TableError(
            f"there are no rows of data below row {header.number}. Check that the export worked."
        )
    names = _align(header, body, separator, quoted, request)
    columns = _collect(chain(body, filled), names, header, separator)

    index = None
    if not names[0] and len(columns) > 1:
        index = _row_names(columns[0])
        if index is None and len(names) > len(header.cells) and names[-1]:
            raise _ragged(body[0], header.cells, header, separator)
    for j, column in enumerate(columns):
        if not column.name and not column.is_blank() and (j > 0 or index is None):
            column.name = f"column {j + 1}"
            request.notes.append(
                f"column {j + 1} has values but no name in row {header.number}, "
                f"and was named {quote(column.name)}."
            )
    check_names([column.name for column in columns], f" in row {header.number}")
    named = [column for column in columns if column.name]
    convention = Convention.of(named, separator)
    data: dict[str, Values] = {
        column.name: convert(column, convention, request) for column in named
    }
    return pd.DataFrame(data, index=index, copy=False)


def _align(
    header: Row, body: Sequence[Row], separator: str | None, quoted: bool, request: Request
) -> list[str]:
    """Give a name, perhaps blank, for each cell of a row of data."""
    names = list(header.cells)
    if any(len(row.cells) == len(names) for row in body):
        return names
    width = usual_width(body)
    if width < len(names):
        return names if any(names[width:]) else names[:width]
    if not any(any(row.cells[len(names) :]) for row in body):
        return names + [""] * (width - len(names))
    # R writes no name above its row names, and by default quotes them. Without the quotes, the
    # extra cell may as well come from a decimal comma.
    if width == len(names) + 1 and names[0] and (quoted or separator != ","):
        if not quoted:
            request.notes.append(
                f"row {header.number} has one name fewer than the rows have cells, so the first "
                "cell of each row was taken for a row name. If it is not, add the missing name."
            )
        return ["", *names]
    return names


def _collect(
    rows: Iterator[Row], names: Sequence[str], header: Row, separator: str | None
) -> list[Cells]:
    numbers = array("q")
    columns = [Cells(name, numbers) for name in names]
    while block := list(islice(rows, 1 + _BLOCK_CELLS // len(names))):
        for row in block:
            if len(row.cells) != len(names):
                raise _ragged(row, names, header, separator)
        numbers.extend(row.number for row in block)
        transposed = zip(*(row.cells for row in block), strict=True)
        for column, cells in zip(columns, transposed, strict=True):
            column.extend(cells)
    return columns


def _ragged(row: Row, names: Sequence[str], header: Row, separator: str | None) -> TableError:
    found = len(row.cells)
    start = (
        f"row {row.number} has {found} cell{'s' * (found != 1)}, but the table that starts in "
        f"row {header.number} has {len(names)} column{'s' * (len(names) != 1)}"
    )
    if found < len(names):
        lacking = quote(names[found]) if names[found] else found + 1
        return TableError(
            f"{start}: it ends with {quote(row.cells[-1])}, before column {lacking}. Give it a "
            "cell for each column, blank where a value is missing, or delete it if it is a note."
        )
    culprit = "a comma (a decimal comma, too)" if separator == "," else quote(separator or "")
    return TableError(
        f"{start}: {quote(row.cells[len(names)])} stands beyond the last, {quote(names[-1])}. "
        f"Remove the extra cell, or put quotation marks around any value that contains {culprit}."
    )


def _row_names(column: Cells) -> pd.Index | None:
    """Make an index of an unnamed first column, if it tells the rows apart."""
    cells = list(column)
    if len(set(cells)) < len(cells) or "" in cells:
        return None
    # Numbers only tell where the rows stood in some earlier table.
    return pd.RangeIndex(len(cells)) if all(map(str.isdecimal, cells)) else pd.Index(cells)
