"""A summary's page for a terminal."""

from __future__ import annotations

import textwrap
import unicodedata

from trunccomp._report.page import Page, Table

_WIDTH = 79


def render_text(page: Page) -> str:
    blocks = [
        [page.title, *(_wrap(line) for line in page.setting)],
        *(_table(table) for table in page.tables),
        page.tests,
        *(
            [heading, *(_wrap(f"- {item}") for item in items)]
            for heading, items in page.sections.items()
        ),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _wrap(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _table(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(_columns_taken, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(_pad, row, widths, table.numeric)).rstrip() for row in rows]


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
