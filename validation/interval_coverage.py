"""Simulate how often each 95% interval, and the joint region, holds the truth.

    python validation/interval_coverage.py

Prints the table of docs/validation.md.
"""

import argparse
import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from trials import ERRORS, FORMULAS, Design

import trunccomp as tc

SEED = 1991
METHODS = ("splrt", "lrt")
# The quantile of chi-squared with 2 degrees of freedom.
REGION_LIMIT = -2 * np.log(0.05)
COLUMNS = ("Mean", "Mean, Wald", "Odds", "Odds, Wald", "Δ", "Δ, profile", "Region", "Advised")


def judge(fit: tc.Fit, design: Design, combined_diff: float) -> list[float]:
    """For each column, 1 or 0. An interval that is NaN holds nothing."""
    summary = fit.summary().to_dict()
    found = []
    for name, truth, other_kind in (
        ("mean_diff", design.mean_diff, "wald"),
        ("log_odds_ratio", design.log_odds_ratio, "wald"),
        ("combined_diff", combined_diff, "profile" if design.covariates == "none" else None),
    ):
        low, high = summary["intervals"][name]
        found.append(low <= truth <= high)
        low, high = fit.confidence_interval(name, kind=other_kind)
        found.append(low <= truth <= high if other_kind else np.nan)
    statistic = fit.profile("mean_diff", design.mean_diff) + fit.profile(
        "log_odds_ratio", design.log_odds_ratio
    )
    return [*found, statistic <= REGION_LIMIT, bool(summary["advice"])]


def simulate(design: Design, replicates: int) -> list[str]:
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    rng, combined_diff = np.random.default_rng(SEED), design.combined_diff
    shares = np.zeros((len(METHODS), len(COLUMNS)))
    for _ in range(replicates):
        data = design.draw(rng)
        fits = (tc.fit(design.formula, data, method=method) for method in METHODS)
        shares += [judge(fit, design, combined_diff) for fit in fits]
    return [
        f"| {design.covariates} | {design.errors} | {design.n} | `{method}` | "
        + " | ".join("" if np.isnan(share) else f"{100 * share:.1f}" for share in row)
        + " |"
        for method, row in zip(METHODS, shares / replicates, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=4000)
    replicates = parser.parse_args().replicates
    cases = itertools.product(FORMULAS, ERRORS, (50, 500))
    designs = [Design(n, errors, covariates) for covariates, errors, n in cases]
    print(f"| Covariates | Errors | n | Method | {' | '.join(COLUMNS)} |")
    print("|---" * (4 + len(COLUMNS)) + "|")
    with ProcessPoolExecutor() as pool:
        for rows in pool.map(partial(simulate, replicates=replicates), designs):
            print(*rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
