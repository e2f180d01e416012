"""Simulate how often the χ² test and the permutation test reject a true null hypothesis at 5%.

python validation/level.py
"""

import warnings

import numpy as np
from tables import Tables
from trials import Design, mixture

import trunccomp as tc

SEED = 2026
ALPHA = 0.05
REPLICATES = 25_000
# With covariates a permutation costs a regression, so there are fewer of them and of the trials.
ADJUSTED_RESAMPLES = 99
ADJUSTED_SHARE = 25


def adjusted_rejections(design: Design, rng: np.random.Generator) -> list[bool]:
    data = design.draw(rng)
    fit = tc.fit(design.formula, data)
    permuted = fit.permutation_test(ADJUSTED_RESAMPLES, strata="site", rng=rng)
    results = (fit, tc.fit(design.formula, data, method="lrt"), permuted)
    return [result.pvalue <= ALPHA for result in results]


def main() -> None:
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    tables = Tables(
        __file__,
        "The level of the permutation test",
        "Results are percentages. The mixture is 0.95 N(3, 0.35²) + 0.05 N(10, 0.5²), for which "
        "the method's authors report 12.55% and 6.58% by χ² at 50 and 100 an arm.",
    )
    columns = "Both arms", "Trials", "`splrt`, χ²", "`lrt`, χ²", "`splrt`, permutation"
    tables.heading("False rejections at 5%", *columns)

    tests = ("splrt", "lrt", "splrt-permutation")
    arm = tc.Arm(0.8, mixture)
    curve = tc.power(tc.Scenario(arm, arm), [50, 100], tests=tests, replicates=REPLICATES, rng=SEED)
    for n, shares in zip(curve.n, curve.power, strict=True):
        tables.row(f"The mixture, n = {n}", REPLICATES, *shares)

    design = Design(50, "lognormal", "age, 12 sites", mean_diff=0, log_odds_ratio=0)
    rng, count = np.random.default_rng(SEED), REPLICATES // ADJUSTED_SHARE
    shares = np.mean([adjusted_rejections(design, rng) for _ in range(count)], axis=0)
    tables.row("Lognormal errors, age and 12 sites, n = 50", count, *shares)
    tables.save()


if __name__ == "__main__":
    main()
