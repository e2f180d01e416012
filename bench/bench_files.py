"""Reading delimited text."""

import numpy as np
import pandas as pd

import trunccomp as tc


def write(path, rows):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "id": np.arange(rows),
            "arm": rng.choice(["placebo", "drug"], rows),
            "y": rng.normal(10, 2, rows).round(3),
            "age": rng.integers(40, 90, rows),
        }
    )
    frame.to_csv(path, index=False)
    return frame


def bench_ten_times_the_rows(compare, tmp_path):
    small, large = tmp_path / "small.csv", tmp_path / "large.csv"
    write(small, 100_000)
    written = write(large, 1_000_000)
    found, _ = compare(
        f"`read_table`, 10⁶ rows, {large.stat().st_size / 1e6:.0f} MB",
        lambda: tc.read_table(large),
        "a tenth of the rows",
        lambda: tc.read_table(small),
        rounds=3,
    )
    np.testing.assert_array_equal(found["y"], written["y"])
