"""From rows of text cells, out of a text file or a sheet, to a frame."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice

import pandas as pd

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import counted, quote
from trunccomp._files.cells import CellTexts, Values
from trunccomp._files.columns import assemble, convert
from trunccomp._files.decimal_marks import Convention
from trunccomp._files.header import Row, find_header, usual_width
from trunccomp._files.request import Request, TableError

_SAMPLE_ROWS = 200


def to_frame(
    rows: Iterable[Row],
    request: Request,
    separator: str | None = None,
    quoted: bool = False,
    in_bulk: Callable[[list[CellTexts]], list[CellTexts] | None] = lambda top: None,
) -> pd.DataFrame:
    """Build the table from rows that start at the header, if the caller has named its row.

    A sheet has no `separator`, and `quoted` says that rows begin with a quote. `in_bulk` completes
    the columns from their top faster than the rows would, if it can.
    """
    rows = iter(rows)
    named = list(islice(rows, 1 if request.header else 0))
    if request.header and not any(cell.strip() for row in named for cell in row.cells):
        raise TableError(
            f"there are no names in row {request.header}. Give their row with {option('header')}, "
            "counted from 1 as a spreadsheet does, blank rows included."
        )
    filled = (row for row in chain(named, rows) if "".join(row.cells).strip())
    sample = [Row(n, list(map(str.strip, cells))) for n, cells in islice(filled, _SAMPLE_ROWS)]
    if not sample:
        raise TableError("there is no table: it is empty. Check that the export worked.")
    header, *body = sample[0 if request.header else find_header(sample, request) :]
    if not body:
        raise TableError(
            f"there are no rows of data below row {header.number}. Check that the export worked."
        )
    names = _align(header, body, separator, quoted, request)
    request.outcomes = request.outcomes_among(names)
    columns = _collect(body, names, header, separator)
    if len(sample) == _SAMPLE_ROWS:
        columns = in_bulk(columns) or _collect(chain(body, filled), names, header, separator)

    index = _row_names(columns[0]) if not names[0] and len(names) > 1 else None
    if index is None and not names[0] and len(names) > len(header.cells) and names[-1]:
        raise _ragged(body[0], header.cells, header, separator)
    for j, column in enumerate(columns):
        if not names[j] and any(column.texts) and (j > 0 or index is None):
            names[j] = f"column {j + 1}"
            request.note_on(
                names[j],
                f"column {j + 1} has values but no name in row {header.number}, "
                f"and was named {quote(names[j])}.",
            )
        column.name = names[j]
    convention = Convention([column for column in columns if column.name], separator)

    def make(j: int, request: Request) -> Values:
        return convert(columns[j].take(request.kept), convention, request)

    frame = assemble(names, make, request, f" in row {header.number}")
    frame.index = frame.index if index is None else index[request.kept]
    return frame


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
    rows: Iterable[Row], names: Sequence[str], header: Row, separator: str | None
) -> list[CellTexts]:
    numbers: list[int] = []
    cells: list[str] = []
    shared: dict[str, str] = {}  # Equal cells are held as one string, as far as that is cheap.
    for row in rows:
        if len(row.cells) != len(names):
            raise _ragged(row, names, header, separator)
        numbers.append(row.number)
        cells.extend(map(shared.setdefault, row.cells, row.cells))
        if len(shared) > 2**16:
            shared.clear()
    return [CellTexts.of(cells[j :: len(names)], numbers, name) for j, name in enumerate(names)]


def _ragged(row: Row, names: Sequence[str], header: Row, separator: str | None) -> TableError:
    found = len(row.cells)
    start = (
        f"row {row.number} has {counted(found, 'cell')}, but the table that starts in "
        f"row {header.number} has {counted(len(names), 'column')}"
    )
    if found < len(names):
        return TableError(
            f"{start}: it ends with {quote(row.cells[-1])}, before column "
            f"{quote(names[found] or found + 1)}. Give it a cell for each column, blank where a "
            "value is missing, or delete it if it is a note."
        )
    culprit = "a comma (a decimal comma, too)" if separator == "," else quote(separator)
    return TableError(
        f"{start}: {quote(row.cells[len(names)])} stands beyond the last, {quote(names[-1])}. "
        f"Remove the extra cell, or put quotation marks around any value that contains {culprit}. "
        f"If cells are separated otherwise, say how with {option('sep')}."
    )


def _row_names(column: CellTexts) -> pd.Index | None:
    """Make an index of an unnamed first column, if it tells the rows apart."""
    if column.parsed is None:
        index = pd.Index(column.texts).take(column.codes)
    else:
        index = pd.Index(column.parsed)
    if index.hasnans or not index.is_unique or "" in index:
        return None
    # Numeric row names only tell where the rows stood in some earlier table, so they are dropped.
    return pd.RangeIndex(len(index)) if "".join(column.texts).isdecimal() else index
