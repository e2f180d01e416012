"""Compare simulated power with the 192 figures that the method's authors stored.

    python validation/power_2019.py "$TRUNCCOMP_REFERENCE_DATA/data/power_2019.csv"

Prints the table of docs/simulation-study.md, and fails if any figure is over 4 combined standard
errors from theirs.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import trunccomp as tc

TESTS = ("wilcoxon", "lrt", "splrt")
THEIR_REPLICATES = 25_000
LIMIT = 4
SEED = 2019
# The settings of the authors' script, which are not those of the paper's Table 1.
SETUPS = {
    1: tc.Scenario(tc.Arm(0.35, stats.norm(3, 1)), tc.Arm(0.35, stats.norm(3.5, 1))),
    2: tc.Scenario(tc.Arm(0.4, stats.norm(3.5, 1)), tc.Arm(0.3, stats.norm(3.5, 1))),
    3: tc.Scenario(tc.Arm(0.4, stats.norm(3, 1)), tc.Arm(0.3, stats.norm(3.5, 1))),
    4: tc.Scenario(tc.Arm(0.4, stats.norm(5, 2)), tc.Arm(0.3, stats.beta(0.5, 0.5, loc=5))),
}


def compare(stored: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """A row for each stored figure: `theirs`, our `power`, and the difference `z` in errors."""
    frames = []
    for setup, rows in stored.groupby("setup"):
        with warnings.catch_warnings():
            # The share that is flagged is in the table.
            warnings.simplefilter("ignore", tc.DegenerateDataWarning)
            curve = tc.power(
                SETUPS[setup], rows.n, tests=TESTS, replicates=replicates, rng=SEED + setup
            )
        frames.append(curve.to_frame().assign(setup=setup))
    theirs = stored.melt(["setup", "n"], list(TESTS), var_name="test", value_name="theirs")
    table = theirs.merge(pd.concat(frames), validate="one_to_one")
    their_variance = table.theirs * (1 - table.theirs) / THEIR_REPLICATES
    combined = np.sqrt(table.standard_error**2 + their_variance)
    return table.assign(z=(table.power - table.theirs) / combined)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stored", help="the authors' results: setup, n, wilcoxon, lrt, splrt")
    parser.add_argument("--replicates", type=int, default=100_000)
    arguments = parser.parse_args()
    table = compare(pd.read_csv(arguments.stored), arguments.replicates)

    print("| Setup | Test | Theirs, ours at n = 50 | at 150 | at 350 | Largest of 16 gaps |")
    print("|---|---|---|---|---|---|")
    for (setup, test), rows in table.groupby(["setup", "test"]):
        shown = rows.set_index("n").loc[[50, 150, 350]]
        pairs = " | ".join(f"{row.theirs:.3f}, {row.power:.3f}" for row in shown.itertuples())
        print(f"| {setup} | `{test}` | {pairs} | {rows.z.abs().max():.2f} |")
    within = int((table.z.abs() <= LIMIT).sum())
    print(
        f"\n{within} of {len(table)} figures lie within {LIMIT} combined standard errors. The "
        f"largest gap is {table.z.abs().max():.2f} and the root mean square is "
        f"{np.sqrt(np.mean(table.z**2)):.2f}. At most {table.flagged.max():.3%} of a size's trials "
        "were flagged."
    )
    return 0 if within == len(table) else 1


if __name__ == "__main__":
    sys.exit(main())
