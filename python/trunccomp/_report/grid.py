"""A table of plain text, for a terminal and for HTML."""

from __future__ import annotations

import html
import unicodedata
from dataclasses import dataclass

from trunccomp._base.wording import printable

# Styles are inline and set no colour, so they suit light and dark themes and change nothing else.
_TABLE = "border-collapse:collapse;margin:0.9em 0;font-size:inherit;table-layout:auto"
_RULE = "border-bottom:1px solid"
_TEXT = "padding:0.25em 0.7em;text-align:left"
_NUMBER = (
    "padding:0.25em 0.7em;text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"
)


@dataclass(frozen=True)
class Grid:
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numeric: tuple[bool, ...]
    """For each column, whether it holds numbers and so is aligned to the right."""
    headings: frozenset[int] = frozenset()
    """The rows whose first cell is a title for those below."""

    def __post_init__(self) -> None:
        vars(self)["header"] = tuple(map(printable, self.header))
        vars(self)["rows"] = [tuple(map(printable, row)) for row in self.rows]


def grid_text(grid: Grid) -> list[str]:
    """The lines."""
    indent = "  " if grid.headings else ""
    rows = [grid.header]
    rows += [
        row if index in grid.headings else (indent + row[0], *row[1:])
        for index, row in enumerate(grid.rows)
    ]
    widths = [max(map(_columns_taken, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(_pad, row, widths, grid.numeric)).rstrip() for row in rows]


def _pad(cell: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - _columns_taken(cell))
    return padding + cell if to_the_right else cell + padding


def _columns_taken(text: str) -> int:
    """A terminal gives an East Asian character two columns, and a combining accent none."""
    return sum(
        2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
        for character in text
        if not unicodedata.combining(character)
    )


def grid_html(grid: Grid) -> str:
    styles = [_NUMBER if numeric else _TEXT for numeric in grid.numeric]
    header = "".join(
        f'<th scope="col" style="{style};{_RULE}">{html.escape(cell)}</th>'
        for cell, style in zip(grid.header, styles, strict=True)
    )
    if grid.headings:
        styles[0] += ";padding-left:1.7em"
    body = "".join(
        f'<tr><th colspan="{len(row)}" style="{_TEXT}">{html.escape(row[0])}</th></tr>'
        if index in grid.headings
        else f"<tr>{''.join(map(_cell, row, styles))}</tr>"
        for index, row in enumerate(grid.rows)
    )
    return f'<table style="{_TABLE}"><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>'


def _cell(text: str, style: str) -> str:
    return f'<td style="{style}">{html.escape(text)}</td>'
