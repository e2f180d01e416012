"""A summary's page for a notebook."""

from __future__ import annotations

import html

from trunccomp._base.text.wording import printable
from trunccomp._report.grid import grid_html
from trunccomp._report.summaries.page import Page

# These classes stop MathJax 2 and 3 from reading dollar signs in a label as mathematics.
_OPENING = (
    '<div class="trunccomp-summary tex2jax_ignore mathjax_ignore" '
    'style="max-width:56em;line-height:1.45;overflow-x:auto">'
)


def in_box(parts: list[str]) -> str:
    return "\n".join([_OPENING, *parts, "</div>"])


def render_html(page: Page) -> str:
    parts = [
        _paragraph(page.title, page.setting),
        *map(grid_html, page.tables),
        _paragraph(page.tests[0], page.tests[1:]),
    ]
    for heading, items in page.sections.items():
        if items:
            bullets = "".join(f"<li>{_escaped(item)}</li>" for item in items)
            parts += [_paragraph(heading, []), f'<ul style="margin:0.2em 0">{bullets}</ul>']
    return in_box(parts)


def _paragraph(lead: str, lines: list[str]) -> str:
    text = "<br>".join([f"<strong>{_escaped(lead)}</strong>", *map(_escaped, lines)])
    return f'<p style="margin:0.9em 0 0">{text}</p>'


def _escaped(text: str) -> str:
    return html.escape(printable(text))
