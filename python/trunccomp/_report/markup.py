"""A summary's page for a notebook.

Styles are inline and set no colour, so the page suits light and dark themes and changes nothing
around it.
"""

from __future__ import annotations

import html

from trunccomp._report.page import Page, Table

# These classes stop MathJax 2 and 3 from reading dollar signs in a label as mathematics.
_OPENING = (
    '<div class="trunccomp-summary tex2jax_ignore mathjax_ignore" '
    'style="max-width:50em;line-height:1.45;overflow-x:auto">'
)
_TABLE = "border-collapse:collapse;margin:0.9em 0;font-size:inherit;table-layout:auto"
_RULE = "border-bottom:1px solid"
_TEXT = "padding:0.25em 0.7em;text-align:left"
_NUMBER = (
    "padding:0.25em 0.7em;text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"
)


def render_html(page: Page) -> str:
    parts = [
        _OPENING,
        _paragraph(page.title, page.setting),
        *(_table(table) for table in page.tables),
        _paragraph(page.tests[0], page.tests[1:]),
    ]
    for heading, items in page.sections.items():
        bullets = "".join(f"<li>{html.escape(item)}</li>" for item in items)
        parts += [_paragraph(heading, []), f'<ul style="margin:0.2em 0">{bullets}</ul>']
    return "\n".join([*parts, "</div>"])


def _paragraph(lead: str, lines: list[str]) -> str:
    text = "<br>".join([f"<strong>{html.escape(lead)}</strong>", *map(html.escape, lines)])
    return f'<p style="margin:0.9em 0 0">{text}</p>'


def _table(table: Table) -> str:
    styles = [_NUMBER if numeric else _TEXT for numeric in table.numeric]
    header = "".join(
        f'<th scope="col" style="{style};{_RULE}">{html.escape(cell)}</th>'
        for cell, style in zip(table.header, styles, strict=True)
    )
    body = "".join(f"<tr>{_cells(row, styles)}</tr>" for row in table.rows)
    return f'<table style="{_TABLE}"><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>'


def _cells(row: tuple[str, ...], styles: list[str]) -> str:
    return "".join(
        f'<td style="{style}">{html.escape(cell)}</td>'
        for cell, style in zip(row, styles, strict=True)
    )
