"""Put small, awkward trials with covariates through both fits and their intervals.

Every fit must be refused with a reason or converge, and may hold a NaN only where its flags say so.
In a sample, W1 must equal the minimum that the reference finds, or be lower. Run from a checkout,
with the `test` extra:

    python tests/stress/with_covariates.py

A full run is 10⁴ trials of 8 to 100 patients, with sparse sites, separation and skewed covariates.
701 designs were refused with a reason, and none of the rest failed. Of 1,000 values of W1 that went
to the reference, from up to 20 starts, 770 were equal, 7 were lower and none was higher. It found
no solution for the other 223, of which 80 were infinite. Neither solver can prove a minimum global.
"""

import argparse
import faulthandler
import math
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import trunccomp as tc
from trunccomp import Status

sys.path.insert(0, str(Path(__file__).parents[1]))
from adjusted.awkward import awkward_trial
from reference.compare import ADJUSTED_ABSOLUTE, ADJUSTED_OF_WIDTH, ADJUSTED_RELATIVE
from reference.regression import empirical_deviance
from reference.trial import critical_value
from samples import METHODS

HANG_SECONDS = 300
QUANTILE = float(critical_value(0.95))
REFERENCE_STARTS = 20
REFUSALS = ("more coefficients", "is aliased with")


def fit_trial(trial, method):
    outcome, observed, treated, covariates = trial
    columns = {f"x{j}": column for j, column in enumerate(covariates.T)}
    data = {"y": outcome, "seen": observed, "arm": treated, **columns}
    return tc.fit(" + ".join(["y ~ arm", *columns]), data, method=method, observed="seen")


def broken_rules(fit):
    if fit.status & (Status.NOT_CONVERGED | Status.MISSING):
        yield f"the status is {fit.status.name}"
        return
    if not (fit.statistic_mean >= 0 and 0 <= fit.statistic_odds < math.inf and fit.pvalue <= 1):
        yield "W or p is out of range"
    if math.isinf(fit.statistic) != (Status.NO_OVERLAP in fit.status):
        yield "W is infinite without NO_OVERLAP, or finite with it"
    has_mean = Status.FEW_OBSERVED not in fit.status
    for name, part, counts in (
        ("mean_diff", fit.statistic_mean, has_mean),
        ("log_odds_ratio", fit.statistic_odds, fit.df > has_mean),
    ):
        if counts:
            yield from (f"{name}: {rule}" for rule in broken_interval_rules(fit, name, part))
    low, high = fit.confidence_interval("combined_diff")
    if not (low <= fit.combined_diff <= high or fit.status):
        yield "combined_diff is NaN or outside its interval"


def broken_interval_rules(fit, name, part):
    low, high = fit.confidence_interval(name)
    if not low <= getattr(fit, name) <= high:
        yield "NaN, or outside its interval"
        return
    if math.isinf(high - low) and not (name == "log_odds_ratio" and Status.ZERO_CELL in fit.status):
        yield "an infinite end"
    step = ADJUSTED_OF_WIDTH * (high - low if high - low < math.inf else 1)
    for end, outwards in (low, -step), (high, step):
        if math.isfinite(end):
            inner, outer = fit.profile(name, [end - outwards, end + outwards])
            if not inner <= QUANTILE <= outer:
                yield "W does not cross the quantile at an end"
    if min(abs(low), abs(high)) > step and (part < QUANTILE) != (low < 0 < high):
        yield "the test and the interval disagree"


def compare_with_reference(trial, fit):
    """The reference starts again while all that it has found is higher."""
    outcome, observed, treated, covariates = trial
    rows = outcome[observed], treated[observed], covariates[observed]
    rng, found = np.random.default_rng(0), fit.statistic_mean
    verdict = "infinite, and none found by the reference"
    if found < math.inf:
        verdict = "not solved by the reference"
    for start in range(REFERENCE_STARTS):
        expected = empirical_deviance(*rows, rng=rng if start else None)
        if expected is None and verdict != "lower":
            break
        if expected is not None:
            if abs(found - expected) <= ADJUSTED_RELATIVE * expected + ADJUSTED_ABSOLUTE:
                return "equal"
            if found > expected:
                return "higher"
            verdict = "lower"
    return verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10**4)
    parser.add_argument("--sample", type=int, default=1000, help="trials given to the reference")
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)

    outcomes, comparisons = {method: Counter() for method in METHODS}, Counter()
    fault_count, slowest = 0, 0
    for seed in range(options.seed, options.seed + options.trials):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        trial = awkward_trial(seed)
        for method in METHODS:
            start = time.perf_counter()
            try:
                fit = fit_trial(trial, method)
            except ValueError as error:
                if not any(reason in str(error) for reason in REFUSALS):
                    raise
                outcomes[method]["refused"] += 1
                continue
            outcomes[method].update([flag.name for flag in fit.status] or ["OK"])
            faults = list(broken_rules(fit))
            slowest = max(slowest, time.perf_counter() - start)
            has_likelihood = method == "splrt" and Status.FEW_OBSERVED not in fit.status
            if has_likelihood and comparisons.total() < options.sample:
                comparisons[verdict := compare_with_reference(trial, fit)] += 1
                faults += ["W1 is above the reference's"] * (verdict == "higher")
            for fault in faults:
                print(f"seed {seed}, {method}: {fault}")
            fault_count += len(faults)

    for title, counts in (*outcomes.items(), ("W1 beside the reference's", comparisons)):
        print(f"{title}:", ", ".join(f"{count:,} {name}" for name, count in counts.most_common()))
    print(f"The slowest fit with its checks took {slowest:.1f} s.")
    print(f"{options.trials:,} trials: {fault_count} faults")
    return 1 if fault_count else 0


if __name__ == "__main__":
    sys.exit(main())
