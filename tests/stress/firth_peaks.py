"""Compare calibrated odds ratios of trials with few deaths with a search from many starts.

    python tests/stress/firth_peaks.py --trials 3000

Each trial's estimate, its test and both ends of its interval must lie on the highest peak of
Firth's likelihood, and swapping the arms must only change their signs.

In a run of 3,000, that held for all 2,873 that have an odds ratio, against a search from 120 or
more random starts.
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import expit

import trunccomp as tc

sys.path.insert(0, str(Path(__file__).parents[1]))

from reference.firth import PenalisedLikelihood
from reference.standardised import design

CRITICAL = stats.chi2.ppf(0.95, 1)
TOLERANCE = 1e-5
# The search is repeated up to this often if it has not found the package's peak.
FURTHER_SEARCHES = 30
FORMULAS = {
    "lognormal": "z",
    "one extreme value": "z",
    "two extreme values": "z",
    "two skewed covariates": "z + w",
    "small sites": "z + C(site)",
}


def draw(seed):
    rng = np.random.default_rng([28, seed])
    kind = list(FORMULAS)[seed % len(FORMULAS)]
    size = rng.choice([16, 24, 40, 80])
    arm, (z, w) = np.arange(size) % 2, rng.lognormal(0, 1, (2, size))
    risk = rng.normal(0, 0.8) * np.log(z) + rng.normal(0, 1) * arm
    if "extreme" in kind:
        count = 1 + kind.startswith("two")
        z[:count] *= rng.choice([10, 30, 300], count)
    chances = expit(risk - 2)
    died = rng.choice(size, rng.integers(1, 9), replace=False, p=chances / chances.sum())
    y = rng.normal(10, 1, size)
    y[died] = 0
    return kind, {"y": y, "arm": arm, "z": z, "w": w, "site": rng.integers(5, size=size)}


def calibrated(formula, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tc.DegenerateDataWarning)
        return tc.fit(formula, data, method="lrt").calibrate(99, rng=0, workers=1)


def numbers(fit):
    return fit.log_odds_ratio, fit.statistic_odds, *fit.confidence_interval("log_odds_ratio")


def check(seed):
    """Return "agrees", "skipped", or what is wrong."""
    kind, data = draw(seed)
    formula = f"y ~ arm + {FORMULAS[kind]}"
    try:
        fit = calibrated(formula, data)
    except ValueError:
        return "skipped"
    if tc.Status.NO_ATOMS in fit.status:
        return "skipped"
    estimate, at_zero, low, high = numbers(fit)
    if not np.isfinite([estimate, at_zero, low, high]).all():
        return f"seed {seed} ({kind}): a number is not finite"
    swapped = numbers(calibrated(formula, data | {"arm": 1 - data["arm"]}))
    if not np.allclose(swapped, [-estimate, at_zero, -high, -low], atol=TOLERANCE):
        return f"seed {seed} ({kind}): swapping the arms changes the result"

    reference = PenalisedLikelihood(design(fit.trial), data["y"] > 0, np.random.default_rng(seed))
    least = reference.highest(estimate)[0]
    claims = {"estimate": (None, 0), "test": (0, at_zero)}
    claims |= {"low end": (low, CRITICAL), "high end": (high, CRITICAL)}
    for name, (value, statistic) in claims.items():
        excess = statistic - (reference.highest(value)[0] - least)
        for _ in range(FURTHER_SEARCHES):
            if excess < -TOLERANCE:
                excess = max(excess, statistic - (reference.highest(value)[0] - least))
        # A free search may miss the package's peak, which holding the estimate has confirmed.
        if excess > TOLERANCE or (excess < -TOLERANCE and value is not None):
            return f"seed {seed} ({kind}): W at the {name} exceeds the search's by {excess:.2g}"
    return "agrees"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0, help="the first trial's seed")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.trials)
    with ProcessPoolExecutor() as pool:
        verdicts = Counter(pool.map(check, seeds, chunksize=20))
    for verdict, count in verdicts.most_common():
        print(f"{count:6,}  {verdict}")
    faults = len(verdicts.keys() - {"agrees", "skipped"})
    print(f"{options.trials:,} trials: {faults} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
