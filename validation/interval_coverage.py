"""Simulate how often each 95% interval, and the joint region, holds the truth.

python validation/interval_coverage.py
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tables import Tables
from trials import ERRORS, FORMULAS, Design

import trunccomp as tc

SEED = 1991
REPLICATES = 4000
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


def simulate(design: Design) -> list[tuple[object, ...]]:
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    rng, combined_diff = np.random.default_rng(SEED), design.combined_diff
    shares = np.zeros((len(METHODS), len(COLUMNS)))
    for _ in range(REPLICATES):
        data = design.draw(rng)
        fits = (tc.fit(design.formula, data, method=method) for method in METHODS)
        shares += [judge(fit, design, combined_diff) for fit in fits]
    return [
        (design.covariates, design.errors, design.n, f"`{method}`", *row)
        for method, row in zip(METHODS, shares / REPLICATES, strict=True)
    ]


def main() -> None:
    tables = Tables(
        __file__,
        "Coverage without calibration",
        "About two thirds of the patients are observed, the errors are N(0, 2²) or a centred "
        "lognormal(0, 1), and `validation/trials.py` has the rest. Results are percentages of "
        "4,000 trials, with a standard error of 0.35. Mean and Odds are the default profile "
        "intervals, and Δ is the default Wald interval of the combined difference. The last column "
        "is how often the summary advises calibration.",
    )
    cases = itertools.product(FORMULAS, ERRORS, (50, 500))
    designs = [Design(n, errors, covariates) for covariates, errors, n in cases]
    tables.heading("95% intervals and regions", "Covariates", "Errors", "n", "Method", *COLUMNS)
    with ProcessPoolExecutor() as pool:
        for row in itertools.chain.from_iterable(pool.map(simulate, designs)):
            tables.row(*row)
    tables.save()


if __name__ == "__main__":
    main()
