"""Find the row of column names, below any title.

The lower half of a table's first rows is data, however long the title, and shows which columns
hold numbers. The header is a row that spans the table and has words above those numbers.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trunccomp._base.text.option_names import option
from trunccomp._base.text.wording import listing, quote
from trunccomp._files.columns import LOGICAL
from trunccomp._files.decimal_marks import form_of
from trunccomp._files.request import MISSING, Request, TableError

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
    top = _Top(rows, MISSING | request.missing_texts)

    def merit(i: int) -> tuple[bool, int, bool]:
        """Rank a possible header.

        Prefer the row that names the outcome, then one with more names, then one below a blank row.
        """
        names = set(rows[i].cells) - {""}
        return bool(request.outcomes_among(names)), len(names), top.follows_blank(i)

    position = max(top.candidates(), key=merit, default=next(top.spanning(), 0))
    header = rows[position]
    if top.numeric and all(map(_is_value, top.above_numbers(position))):
        raise TableError(
            f"row {header.number} holds values ({listing(header.cells)}) where the columns' names "
            f"should be. Add a row of names above the data, or point to it with {option('header')}."
        )
    if position:
        first = next(filter(None, rows[0].cells))
        request.notes.append(
            f"the columns' names were taken from row {header.number}, and what stands above it "
            f"({quote(first)}{' and more' if position > 1 else ''}) was skipped as a title. "
            f"To confirm or change that, give the row with {option('header')}."
        )
    return position


class _Top:
    """A table's first rows, and what their lower half shows of its columns."""

    def __init__(self, rows: Sequence[Row], missing: frozenset[str]) -> None:
        self.rows, self.missing = rows, missing
        data = rows[len(rows) // 2 :]
        self.width = usual_width(data)
        columns = list(zip(*(r.cells for r in data if len(r.cells) == self.width), strict=True))
        self.in_use = sum(map(any, columns))
        self.numeric = [j for j, column in enumerate(columns) if self._mostly_values(column)]

    def candidates(self) -> Iterator[int]:
        """The rows that could be the header."""
        data_above = False
        for order, i in enumerate(self.spanning()):
            if any(map(_is_value, self.above_numbers(i))):
                data_above = True
            elif data_above and not self.follows_blank(i):
                continue  # A patient. Export details ("Patients,203") would end in a blank row.
            elif order == 0 or self._is_no_patient(i):
                yield i

    def spanning(self) -> Iterator[int]:
        """The rows that fill over half of the columns in use, which a title does not."""
        for i, (_, cells) in enumerate(self.rows[:_MAX_TITLE_ROWS]):
            beside_row_names = i == 0 and self.in_use == self.width == len(cells) == 2
            if 2 * sum(map(bool, cells)) > self.in_use or (beside_row_names and not cells[0]):
                yield i

    def above_numbers(self, i: int) -> list[str]:
        """A row's cells in the columns that hold numbers."""
        cells = self._aligned(i)
        return [cells[j] if j < len(cells) else "" for j in self.numeric]

    def follows_blank(self, i: int) -> bool:
        return i > 0 and self.rows[i].number > self.rows[i - 1].number + 1

    def _is_no_patient(self, i: int) -> bool:
        """Whether a row of words cannot be a patient.

        A patient with words for numbers ("dead") has gaps too, or shares an arm with others.
        """
        repeats_a_cell = any(
            cell and cell == other
            for row in (*self.rows[:i], *self.rows[i + 1 :])
            for cell, other in zip(self._aligned(i), row.cells, strict=False)
        )
        has_gap = not self.missing.isdisjoint(self.above_numbers(i))
        return bool(self.numeric) and not has_gap and not repeats_a_cell

    def _aligned(self, i: int) -> Sequence[str]:
        """Line a header up with the columns, as R writes no cell above its row names."""
        cells = self.rows[i].cells
        return ["", *cells] if len(cells) == self.width - 1 else cells

    def _mostly_values(self, column: Sequence[str]) -> bool:
        present = [cell for cell in column if cell not in self.missing or _is_value(cell)]
        return bool(present) and 2 * sum(map(_is_value, present)) >= len(present)


def _is_value(cell: str) -> bool:
    return form_of(cell) is not None or cell.lower() in LOGICAL
