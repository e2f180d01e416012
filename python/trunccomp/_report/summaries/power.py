"""Planning results as text and as HTML."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from trunccomp._report.grid import Grid, grid_html, grid_text

Record: TypeAlias = Mapping[str, Any]
"""A result's attributes by name, as numbers, text and sequences of them."""

_TEXT_WIDTH = 80


def curve_text(curve: Record) -> str:
    lines = [_title(curve), *_assumptions(curve)]
    for caption, grid in _tables(curve).items():
        lines += ["", *textwrap.wrap(caption, _TEXT_WIDTH), *grid_text(grid)]
    return "\n".join([*lines, *_remarks(curve)])


def _assumptions(result: Record) -> list[str]:
    return [f"{name + ':':<9}{words}" for name, words in result["assumptions"]]


def _remarks(result: Record) -> list[str]:
    return [line for text in result["remarks"] for line in ("", *textwrap.wrap(text, _TEXT_WIDTH))]


def curve_html(curve: Record) -> str:
    parts = [
        # MathJax would read a label between dollar signs as a formula.
        '<div class="trunccomp-power tex2jax_ignore mathjax_ignore">',
        f"<p><strong>{html.escape(_title(curve))}</strong>",
        *(f"<br>{name}: {html.escape(words)}" for name, words in curve["assumptions"]),
        "</p>",
    ]
    for caption, grid in _tables(curve).items():
        parts += [f'<p style="margin-bottom:0">{html.escape(caption)}</p>', grid_html(grid)]
    return "".join(
        [*parts, *(f"<p>{html.escape(text)}</p>" for text in curve["remarks"]), "</div>"]
    )


def size_text(size: Record) -> str:
    replicates, level, error = size["replicates"], size["level"], size["n_standard_error"]

    def figure(share: float, standard_error: float) -> str:
        digits = _digits(replicates)
        return f"{share:.{digits}f} (standard error {standard_error:.{digits}f})"

    lines = [
        f"Sample size for {100 * size['target']:g}% power of {size['test']} at level "
        f"{size['alpha']:g}",
        f"Control: {size['n']:,} patients"
        + ("" if math.isnan(error) else f" (Monte Carlo standard error {error:.1f})"),
        f"Treated: {size['n_treated']:,} patients",
        f"Power:   {figure(size['power'], size['standard_error'])}, "
        f"from {replicates:,} simulated trials",
        f"Level:   {figure(level, math.sqrt(level * (1 - level) / replicates))}, "
        "with both arms like the control arm",
    ]
    if size["flagged"]:
        lines.append(f"Flagged: {percent(size['flagged'])} of those trials had degenerate data")
    if size["assumptions"]:
        lines += ["", "Assumptions", *_assumptions(size)]
    return "\n".join([*lines, *_remarks(size)])


def percent(share: float) -> str:
    """A share in which neither a few nor nearly all are rounded away."""
    if 0 < share < 0.0001:
        return "<0.01%"
    if 0.9999 < share < 1:
        return ">99.99%"
    return f"{share:.2%}" if share else "0"


def _title(curve: Record) -> str:
    title = (
        f"Power at level {curve['alpha']:g}, from {curve['replicates']:,} simulated trials a size"
    )
    if curve["n_resamples"] is not None:
        title += f", with {curve['n_resamples']:,} permutations"
    return title


def _tables(curve: Record) -> dict[str, Grid]:
    """By their captions."""
    sizes = {"n control": curve["n"], "n treated": curve["n_treated"]}
    if curve["n"] == curve["n_treated"]:
        sizes = {"n an arm": curve["n"]}
    header = (*sizes, *curve["tests"])

    def grid(rows: Mapping[int, Iterable[str]]) -> Grid:
        cells = [(*(str(n[i]) for n in sizes.values()), *row) for i, row in rows.items()]
        return Grid(header, cells, (True,) * len(header))

    digits = _digits(curve["replicates"])
    figure = f"{{:.{digits}f}} ({{:.{digits}f}})".format
    powers = {
        i: map(figure, row, curve["standard_error"][i]) for i, row in enumerate(curve["power"])
    }
    tables = {"Power (Monte Carlo standard error)": grid(powers)}
    if flagged := {i: map(percent, row) for i, row in enumerate(curve["flagged"]) if any(row)}:
        tables["Trials flagged for degenerate data (they are counted in the power)"] = grid(flagged)
    return tables


def _digits(replicates: int) -> int:
    """Enough decimals to show two digits of the largest possible standard error."""
    return 1 + math.ceil(-math.log10(0.5 / math.sqrt(replicates)))
