"""A table of plain text, for a terminal and for HTML."""

from __future__ import annotations

import html
import re
import unicodedata
from dataclasses import dataclass
from itertools import zip_longest

from trunccomp._base.text.wording import printable, printable_lines

# Styles are inline and set no colour, so they suit light and dark themes and change nothing else.
_TABLE = "border-collapse:collapse;margin:0.9em 0;font-size:inherit;table-layout:auto"
_RULE = "border-bottom:1px solid"
_TEXT = "padding:0.25em 0.7em;text-align:left"
_NUMBER = (
    "padding:0.25em 0.7em;text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"
)
# In characters: the room around a cell's text, a column's least and greatest width, a bold letter.
_PADDING, _NARROWEST, _WIDEST, _BOLD = 2, 12, 36, 1.4
# A footnote's letters follow a narrow space, which tells them from a user's own superscripts.
MARK, LETTERS = "\u202f", "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
_MARKS = re.compile(f"{MARK}([{LETTERS}][{LETTERS},]*)")


@dataclass(frozen=True)
class Grid:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numeric: tuple[bool, ...]
    """For each column, whether it holds numbers and so is aligned to the right."""
    headings: frozenset[int] = frozenset()
    """The rows whose first cell is a title for those below."""
    indents: tuple[int, ...] = ()
    """Each row's depth, in a table whose cells may also have line breaks."""
    note: str = ""
    """The footnote of the layout for programs, which has no letters and so names each exception."""

    def __post_init__(self) -> None:
        safe = printable_lines if self.indents else printable
        vars(self)["header"] = tuple(map(safe, self.header))
        vars(self)["rows"] = [tuple(map(safe, row)) for row in self.rows]

    def indent(self, row: int) -> int:
        if self.indents:
            return self.indents[row]
        return int(bool(self.headings) and row not in self.headings)

    def kept_with(self, row: int) -> int:
        """Count the following rows that belong on a row's page, as those of a measure do."""
        depth, end = min(self.indent(row), bool(self.headings)), row + 1
        while end < len(self.rows) and self.indent(end) > depth:
            end += 1
        return 1 if row in self.headings else end - row - 1


def split_marks(text: str) -> list[tuple[str, str]]:
    """Split a text into pieces, each with the footnote's letters that follow it, in ASCII."""
    parts = _MARKS.split(text)
    letters = [unicodedata.normalize("NFKC", part) for part in parts[1::2]]
    return list(zip_longest(parts[::2], letters, fillvalue=""))


def with_marks(text: str, template: str) -> str:
    """Write a footnote's letters as a format does, such as "<sup>%s</sup>"."""
    return "".join(piece + (mark and template % mark) for piece, mark in split_marks(text))


def grid_text(grid: Grid) -> list[str]:
    """Return the grid as lines of aligned text."""
    rows = list(zip_longest(*(cell.split("\n") for cell in grid.header), fillvalue=""))
    for index, row in enumerate(grid.rows):
        title, *cells = (cell.replace("\n", " ") for cell in row)
        rows.append(("  " * grid.indent(index) + title, *cells))
    widths = [max(map(_columns_taken, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(_pad, row, widths, grid.numeric)).rstrip() for row in rows]


def _pad(cell: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - _columns_taken(cell))
    return padding + cell if to_the_right else cell + padding


def _columns_taken(text: str) -> int:
    """Return a text's width on a terminal.

    An East Asian character takes two columns, and a combining accent none.
    """
    return sum(
        2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
        for character in text
        if not unicodedata.combining(character)
    )


def grid_html(grid: Grid) -> str:
    styles = [_NUMBER if numeric else _TEXT for numeric in grid.numeric]
    header = "".join(
        f'<th scope="col" style="{style};{_RULE}">{html_text(cell)}</th>'
        for cell, style in zip(grid.header, styles, strict=True)
    )
    rows = []
    for index, row in enumerate(grid.rows):
        padding = f";padding-left:{0.7 + depth:g}em" if (depth := grid.indent(index)) else ""
        cells = "".join(map(_cell, row, [styles[0] + padding, *styles[1:]]))
        heading = f'<th colspan="{len(row)}" style="{_TEXT}">{html_text(row[0])}</th>'
        rows.append(f"<tr>{heading if index in grid.headings else cells}</tr>")
    body = "".join(rows)
    return f'<table style="{_TABLE}"><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>'


def _cell(text: str, style: str) -> str:
    return f'<td style="{style}">{html_text(text)}</td>'


def html_text(text: str) -> str:
    return with_marks(html.escape(text), "<sup>%s</sup>").replace("\n", "<br>")


def column_shares(grid: Grid, longest_title: int = _WIDEST) -> list[float]:
    """Each column's share of a page's width. Titles and headings may wrap, but not numbers."""
    widths = [
        max(*(_BOLD * len(word) for word in heading.split() or [""]), *map(len, cells)) + _PADDING
        for heading, *cells in zip(grid.header, *grid.rows, strict=True)
    ]
    widths[0] = min(widths[0], longest_title)
    widths[1:] = (min(max(width, _NARROWEST), _WIDEST) for width in widths[1:])
    return [width / sum(widths) for width in widths]
