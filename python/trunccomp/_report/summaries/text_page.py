"""A summary's page for a terminal."""

from __future__ import annotations

import textwrap

from trunccomp._base.text.wording import printable
from trunccomp._report.grid import grid_text
from trunccomp._report.summaries.page import Page

_WIDTH = 79


def render_text(page: Page) -> str:
    blocks = [
        [wrap(line) for line in (page.title, *page.setting)],
        *map(grid_text, page.tables),
        [wrap(line) for line in page.tests],
        *(
            [heading, *(wrap(f"- {item}") for item in items)]
            for heading, items in page.sections.items()
            if items
        ),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks)


def wrap(text: str, indent: str = "  ") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
