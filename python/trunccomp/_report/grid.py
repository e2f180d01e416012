"""A table of plain text, for a terminal and for HTML."""

from __future__ import annotations

import html
import unicodedata
from dataclasses import dataclass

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


def grid_text(grid: Grid) -> list[str]:
    """The lines."""
    rows = [grid.header, *grid.rows]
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
    body = "".join(f"<tr>{_cells(row, styles)}</tr>" for row in grid.rows)
    return f'<table style="{_TABLE}"><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>'


def _cells(row: tuple[str, ...], styles: list[str]) -> str:
    return "".join(
        f'<td style="{style}">{html.escape(cell)}</td>'
        for cell, style in zip(row, styles, strict=True)
    )
