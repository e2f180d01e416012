"""Planning results as text and as HTML."""

from __future__ import annotations

import html
import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from trunccomp._planning.results import PowerCurve, SampleSize

_TEXT_WIDTH = 80


class _Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]


def as_text(curve: PowerCurve) -> str:
    lines = [_title(curve)]
    lines += [f"{name + ':':<9}{words}" for name, words in curve._assumptions]
    for table in _tables(curve):
        grid = [table.header, *table.rows]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        lines += ["", *textwrap.wrap(table.caption, _TEXT_WIDTH)]
        lines += ["  ".join(map(str.rjust, row, widths)) for row in grid]
    return "\n".join(lines)


def as_html(curve: PowerCurve) -> str:
    # Inline styles without colours suit light and dark themes, and touch nothing else on the page.
    cell = "text-align:right;padding:0.2em 0.7em;white-space:nowrap"
    rule = "border-bottom:1px solid"
    # MathJax would read a label between dollar signs as a formula.
    parts = [
        '<div class="trunccomp-power tex2jax_ignore mathjax_ignore">',
        f"<p><strong>{html.escape(_title(curve))}</strong>",
        *(f"<br>{name}: {html.escape(words)}" for name, words in curve._assumptions),
        "</p>",
    ]
    for table in _tables(curve):
        parts += [
            f'<p style="margin-bottom:0.3em">{html.escape(table.caption)}</p>',
            f'<table style="border-collapse:collapse;font-variant-numeric:tabular-nums;{rule}">',
            "<thead><tr>",
            *(
                f'<th scope="col" style="{cell};{rule}">{html.escape(name)}</th>'
                for name in table.header
            ),
            "</tr></thead><tbody>",
        ]
        for row in table.rows:
            parts += ["<tr>", *(f'<td style="{cell}">{html.escape(x)}</td>' for x in row), "</tr>"]
        parts.append("</tbody></table>")
    return "".join([*parts, "</div>"])


def size_as_text(size: SampleSize) -> str:
    digits = _digits(size.replicates)
    error = size.n_standard_error
    level_error = math.sqrt(size.level * (1 - size.level) / size.replicates)
    lines = [
        f"Sample size for {100 * size.target:g}% power of {size.test} at level {size.alpha:g}",
        f"Control: {size.n:,} patients"
        + ("" if math.isnan(error) else f" (Monte Carlo standard error {error:.1f})"),
        f"Treated: {size.n_treated:,} patients",
        f"Power:   {size.power:.{digits}f} (standard error {size.standard_error:.{digits}f}), "
        f"from {size.replicates:,} simulated trials",
        f"Level:   {size.level:.{digits}f} (standard error {level_error:.{digits}f}), "
        "with both arms like the control arm",
    ]
    if size.flagged:
        lines.append(f"Flagged: {percent(size.flagged)} of those trials had degenerate data")
    return "\n".join(lines)


def percent(share: float) -> str:
    """A share in which neither a few nor nearly all are rounded away."""
    if 0 < share < 0.0001:
        return "<0.01%"
    if 0.9999 < share < 1:
        return ">99.99%"
    return f"{share:.2%}" if share else "0"


def _title(curve: PowerCurve) -> str:
    title = f"Power at level {curve.alpha:g}, from {curve.replicates:,} simulated trials a size"
    if curve.n_resamples is not None:
        title += f", with {curve.n_resamples:,} permutations"
    return title


def _tables(curve: PowerCurve) -> list[_Table]:
    if curve.n == curve.n_treated:
        header, sizes = ["n an arm"], [[str(n)] for n in curve.n]
    else:
        header = ["n control", "n treated"]
        sizes = [[str(n), str(m)] for n, m in zip(curve.n, curve.n_treated, strict=True)]
    header += curve.tests
    digits = _digits(curve.replicates)
    rows = [
        size + [f"{p:.{digits}f} ({e:.{digits}f})" for p, e in zip(powers, errors, strict=True)]
        for size, powers, errors in zip(sizes, curve.power, curve.standard_error, strict=True)
    ]
    tables = [_Table("Power (Monte Carlo standard error)", header, rows)]
    flagged = [
        size + [percent(share) for share in shares]
        for size, shares in zip(sizes, curve.flagged, strict=True)
        if shares.any()
    ]
    if flagged:
        caption = "Trials flagged for degenerate data (they are counted in the power)"
        tables.append(_Table(caption, header, flagged))
    return tables


def _digits(replicates: int) -> int:
    """Enough decimals to show two digits of the largest possible standard error."""
    return 1 + math.ceil(-math.log10(0.5 / math.sqrt(replicates)))
