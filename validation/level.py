"""Simulate how often the χ² test and the permutation test reject a true null hypothesis at 5%.

    python validation/level.py

Prints the table of docs/validation.md.
"""

import argparse
import warnings

import numpy as np
from trials import Design, Floats, mixture

import trunccomp as tc

SEED = 2026
ALPHA = 0.05
# With covariates a permutation costs a regression, so there are fewer of them and of the trials.
ADJUSTED_RESAMPLES = 99
ADJUSTED_SHARE = 25


def show(case: str, replicates: int, shares: Floats) -> None:
    errors = np.sqrt(shares * (1 - shares) / replicates)
    cells = (f"{100 * p:.2f} ({100 * error:.2f})" for p, error in zip(shares, errors, strict=True))
    print(f"| {case} | {replicates:,} | {' | '.join(cells)} |", flush=True)


def adjusted_rejections(design: Design, rng: np.random.Generator) -> list[bool]:
    data = design.draw(rng)
    fit = tc.fit(design.formula, data)
    permuted = fit.permutation_test(ADJUSTED_RESAMPLES, strata="site", rng=rng)
    results = (fit, tc.fit(design.formula, data, method="lrt"), permuted)
    return [result.pvalue <= ALPHA for result in results]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=25_000)
    replicates = parser.parse_args().replicates
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    print("| Both arms | Trials | `splrt`, χ² | `lrt`, χ² | `splrt`, permutation |")
    print("|---" * 5 + "|")

    tests = ("splrt", "lrt", "splrt-permutation")
    arm = tc.Arm(0.8, mixture)
    curve = tc.power(tc.Scenario(arm, arm), [50, 100], tests=tests, replicates=replicates, rng=SEED)
    for n, shares in zip(curve.n, curve.power, strict=True):
        show(f"The mixture, n = {n}", replicates, shares)

    design = Design(50, "lognormal", "age, 12 sites", mean_diff=0, log_odds_ratio=0)
    rng, count = np.random.default_rng(SEED), max(replicates // ADJUSTED_SHARE, 1)
    shares = np.mean([adjusted_rejections(design, rng) for _ in range(count)], axis=0)
    show("Lognormal errors, age and 12 sites, n = 50", count, shares)


if __name__ == "__main__":
    main()
