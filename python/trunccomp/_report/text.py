"""A summary's page for a terminal."""

from __future__ import annotations

import textwrap

from trunccomp._report.grid import grid_text
from trunccomp._report.page import Page

_WIDTH = 79


def render_text(page: Page) -> str:
    blocks = [
        [page.title, *(_wrap(line) for line in page.setting)],
        *map(grid_text, page.tables),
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
