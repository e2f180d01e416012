"""Planning results as text and as HTML."""

from __future__ import annotations

import html
import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from trunccomp._base.text.number_format import percentage
from trunccomp._report.grid import Grid, grid_html, grid_text

Record: TypeAlias = Mapping[str, Any]
"""A result's attributes by name, as numbers, text and sequences of them."""

_TEXT_WIDTH = 80


def curve_text(curve: Record) -> str:
    tables = _tables_text(_tables(curve) | _look_tables(curve))
    return "\n".join([_title(curve), *_assumptions(curve), *tables, *_remarks(curve)])


def _tables_text(tables: Mapping[str, Grid]) -> Iterator[str]:
    for caption, grid in tables.items():
        yield from ["", *textwrap.wrap(caption, _TEXT_WIDTH), *grid_text(grid)]


def _assumptions(result: Record) -> Iterator[str]:
    for name, words in result["assumptions"]:
        line = f"{name + ':':<9}{words}"
        is_prose = name in ("Design", "Looks", "Success")
        yield textwrap.fill(line, _TEXT_WIDTH, subsequent_indent=" " * 9) if is_prose else line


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
    for caption, grid in (_tables(curve) | _look_tables(curve)).items():
        parts += [f'<p style="margin-bottom:0">{html.escape(caption)}</p>', grid_html(grid)]
    return "".join(
        [*parts, *(f"<p>{html.escape(text)}</p>" for text in curve["remarks"]), "</div>"]
    )


def size_text(size: Record, curve: Record) -> str:
    """`curve` is that of this one size. It is empty for a result that an earlier version stored."""
    replicates, level, error = size["replicates"], size["level"], size["n_standard_error"]

    def figure(share: float, standard_error: float) -> str:
        digits = _digits(replicates)
        return f"{share:.{digits}f} (standard error {standard_error:.{digits}f})"

    clusters = ["", ""]
    if curve.get("clusters"):
        clusters = [f" in {x:,} clusters" for x in curve["clusters"][0]]
    lines = [
        f"Sample size for {100 * size['target']:g}% power of {size['test']} at level "
        f"{size['alpha']:g}",
        f"Control: {size['n']:,} patients{clusters[0]}"
        + ("" if math.isnan(error) else f" (Monte Carlo standard error {error:.1f})"),
        f"Treated: {size['n_treated']:,} patients{clusters[1]}",
        f"Power:   {figure(size['power'], size['standard_error'])}, "
        f"from {replicates:,} simulated trials",
        f"Level:   {figure(level, math.sqrt(level * (1 - level) / replicates))}, "
        "with both arms like the control arm",
    ]
    if (rejected := size["_null_rejections"]) is not None:
        share = percentage(rejected, 1)
        lines.append(f"         That counts successes. In either direction, {share}% rejected.")
    if size["flagged"]:
        lines.append(f"Flagged: {percent(size['flagged'])} of those trials had degenerate data")
    lines += _tables_text(_look_tables(curve))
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
        title += f", with {'up to ' * bool(curve['levels'])}{curve['n_resamples']:,} permutations"
    return title


def _size_columns(curve: Record, pairs: Sequence[Sequence[int]], noun: str) -> dict[str, list[str]]:
    control, treated = ([str(n) for n in arm] for arm in zip(*pairs, strict=True))
    if curve["n"] == curve["n_treated"]:
        return {f"{noun} an arm": control}
    return {f"{noun} control": control, f"{noun} treated": treated}


def _grid(
    columns: Mapping[str, Sequence[str]], rows: Mapping[int, Iterable[str]], tests: Any
) -> Grid:
    """The given columns, and then one for each test, in those rows that are given."""
    cells = [(*(column[i] for column in columns.values()), *row) for i, row in rows.items()]
    return Grid((*columns, *tests), cells, (True,) * (len(columns) + len(tests)))


def _stage_columns(curve: Record, stages: Iterable[Any]) -> dict[str, list[str]]:
    patients, clusters = zip(*stages, strict=True)
    columns = _size_columns(curve, patients, "n")
    return columns | (_size_columns(curve, clusters, "clusters") if curve["clusters"] else {})


def _look_tables(curve: Record) -> dict[str, Grid]:
    if not curve.get("levels"):
        return {}
    sizes, ends = len(curve["n"]), list[Any]()
    columns = {"look": [*map(str, range(1, len(curve["levels"]))), "final"] * sizes}
    columns |= _stage_columns(curve, itertools.chain(*curve["stages"]))
    columns["nominal level"] = [f"{level:.4g}" for level in curve["levels"]] * sizes
    if any(curve["resamples"]):
        columns["resamples"] = [*map(str, curve["resamples"])] * sizes
    for by_test in curve["stopped"]:
        ends += zip(
            *([*shares, round(1 - sum(shares), 12) + 0.0] for shares in by_test), strict=True
        )
    shares = {i: (f"{percentage(share, 1)}%" for share in row) for i, row in enumerate(ends)}
    expected = {i: (f"{n:.1f}" for n in row) for i, row in enumerate(curve["expected_n"])}
    return {
        "Each look, and the share of trials that end there": _grid(columns, shares, curve["tests"]),
        "Expected patients in the control arm at the end": _by_size(curve, expected),
    }


def _by_size(curve: Record, rows: Mapping[int, Iterable[str]]) -> Grid:
    return _grid(_stage_columns(curve, (own[-1] for own in curve["stages"])), rows, curve["tests"])


def _tables(curve: Record) -> dict[str, Grid]:
    """By their captions."""
    digits = _digits(curve["replicates"])
    figure = f"{{:.{digits}f}} ({{:.{digits}f}})".format
    powers = {
        i: map(figure, row, curve["standard_error"][i]) for i, row in enumerate(curve["power"])
    }
    tables = {"Power (Monte Carlo standard error)": _by_size(curve, powers)}
    if flagged := {i: map(percent, row) for i, row in enumerate(curve["flagged"]) if any(row)}:
        caption = "Trials flagged for degenerate data (they are counted in the power)"
        tables[caption] = _by_size(curve, flagged)
    return tables


def _digits(replicates: int) -> int:
    """Enough decimals to show two digits of the largest possible standard error."""
    return 1 + math.ceil(-math.log10(0.5 / math.sqrt(replicates)))
