"""Reading delimited text."""

import csv

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc


def plain(rng, rows):
    return {
        "id": np.arange(rows),
        "arm": rng.choice(["placebo", "drug"], rows),
        "y": rng.normal(10, 2, rows).round(3),
        "age": rng.integers(40, 90, rows),
    }


def with_gaps(rng, rows):
    y = rng.lognormal(2, 1, rows) * (rng.random(rows) < 0.7)
    return plain(rng, rows) | {
        "y": np.where(rng.random(rows) < 0.05, np.nan, y),
        "site": rng.choice(["Århus", "Køge", "Łódź"], rows),
        "weight": rng.normal(80, 15, rows).round(1),
    }


def with_text(rng, rows):
    return with_gaps(rng, rows) | {"id": [f"01-{i % 700:03}-{i}" for i in range(rows)]}


def wide(rng, rows):
    scores = {f"item{j}": rng.integers(0, 5, rows) for j in range(26)}
    weights = {f"weight{j}": rng.normal(80, 15, rows).round(1) for j in range(10)}
    assays = {f"assay{j}": rng.normal(size=rows).round(4) for j in range(10)}
    return plain(rng, rows) | scores | weights | assays


AS_R = {"quoting": csv.QUOTE_NONNUMERIC}
AS_EXCEL = {"lineterminator": "\r\n", "encoding": "utf-8-sig"}
CASES = {
    "4 columns": (plain, 10**6, {}, {}),
    "4 columns again": (plain, 10**5, {}, {}),
    "17 digits, gaps, accents, decimal commas": (
        with_gaps,
        10**6,
        {"sep": ";", "decimal": ","},
        AS_EXCEL,
    ),
    "quoted text, with identifiers": (with_text, 10**6, {}, AS_R),
    "50 columns": (wide, 10**5, {}, {}),
}


@pytest.mark.parametrize("case", CASES)
def bench_read_table(compare, tmp_path, case):
    columns, rows, dialect, style = CASES[case]
    written = pd.DataFrame(columns(np.random.default_rng(1), rows))
    written.to_csv(path := tmp_path / "trial.csv", index=False, **dialect, **style)
    found, _ = compare(
        f"`read_table`, {rows:,} rows, {case}, {path.stat().st_size / 1e6:.0f} MB",
        lambda: tc.read_table(path),
        "`pandas.read_csv`",
        lambda: pd.read_csv(path, **dialect),
        at_most=3,
        rounds=5,
    )
    pd.testing.assert_frame_equal(found, written, check_exact=True)
