"""A summary's page for a notebook."""

from __future__ import annotations

import html

from trunccomp._report.grid import grid_html
from trunccomp._report.page import Page

# These classes stop MathJax 2 and 3 from reading dollar signs in a label as mathematics.
_OPENING = (
    '<div class="trunccomp-summary tex2jax_ignore mathjax_ignore" '
    'style="max-width:50em;line-height:1.45;overflow-x:auto">'
)


def render_html(page: Page) -> str:
    parts = [
        _OPENING,
        _paragraph(page.title, page.setting),
        *map(grid_html, page.tables),
        _paragraph(page.tests[0], page.tests[1:]),
    ]
    for heading, items in page.sections.items():
        bullets = "".join(f"<li>{html.escape(item)}</li>" for item in items)
        parts += [_paragraph(heading, []), f'<ul style="margin:0.2em 0">{bullets}</ul>']
    return "\n".join([*parts, "</div>"])


def _paragraph(lead: str, lines: list[str]) -> str:
    text = "<br>".join([f"<strong>{html.escape(lead)}</strong>", *map(html.escape, lines)])
    return f'<p style="margin:0.9em 0 0">{text}</p>'
