"""Writes a study's results as CSV.

Users keep these files for ever, so each row says how it was made. A later version may add
columns on the right, but never renames, moves or redefines one.
"""

from __future__ import annotations

import csv
import os
from collections.abc import Iterator, Mapping

from trunccomp import _core
from trunccomp._base.output import atomic_write
from trunccomp._base.wording import printable
from trunccomp._planning.design import PERMUTATION
from trunccomp._planning.results import PowerCurve

_COLUMNS = (
    "scenario",
    "n",
    "test",
    "power",
    "standard_error",
    "flagged",
    "n_treated",
    "alpha",
    "replicates",
    "n_resamples",
    "seed",
    "trunccomp_version",
)
# A spreadsheet takes a cell that starts with one of these for a formula. The full-width forms
# count in East Asian editions. The apostrophe is here so that removing one always restores a name.
_FORMULA_STARTS = tuple("=+-@＝＋－＠'")


def write_results(
    path: str | os.PathLike[str], curves: Mapping[str, PowerCurve], seed: int
) -> None:
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        # Quoting all text keeps a name in one cell where spreadsheets split at semicolons.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        file.write(",".join(_COLUMNS) + "\n")
        for name, curve in curves.items():
            writer.writerows(_rows(_as_text_cell(name), curve, seed))


def _rows(name: str, curve: PowerCurve, seed: int) -> Iterator[list[object]]:
    figures = curve.power, curve.standard_error, curve.flagged
    for i, (n, n_treated) in enumerate(zip(curve.n, curve.n_treated, strict=True)):
        for j, test in enumerate(curve.tests):
            n_resamples = curve.n_resamples if test == PERMUTATION else 0
            settings = n_treated, curve.alpha, curve.replicates, n_resamples, seed, _core.version
            yield [name, n, test, *(float(figure[i, j]) for figure in figures), *settings]


def _as_text_cell(name: str) -> str:
    text = printable(name)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
