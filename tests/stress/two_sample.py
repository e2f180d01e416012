"""Put small, awkward trials through both tests and their intervals.

Every trial must converge, and may hold a NaN or an infinity only where its flags say so. A sample
must agree with the high-precision reference. Run from a checkout, with the `test` extra:

    python tests/stress/two_sample.py

A full run is 10⁷ trials of 2 to 30 patients an arm, with heavy ties, heavy tails, ranges that
nearly touch, and scales from 2⁻⁶⁰⁰ to 2⁶⁰⁰. None hung, failed to converge or had an unflagged NaN,
and all 1,000 that went to the reference were within tolerance.
"""

import argparse
import faulthandler
import sys
import warnings
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import trunccomp as tc
from trunccomp import Status

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.compare import assert_matches
from reference.trial import Trial, critical_value
from samples import FIELDS, METHODS

BATCH = 2000
LARGEST_ARM = 30
LEVELS = (0.5, 0.95, 0.99, 0.999999)
# A batch takes well under a second, so one that takes this long hangs.
HANG_SECONDS = 300
FAULTS_SHOWN = 10


def heavy_ties(rng, shape):
    return rng.integers(1, rng.integers(2, 7, shape[2]), shape, endpoint=True) * 0.1


def heavy_tails(rng, shape):
    return rng.standard_t(rng.uniform(0.5, 3, shape[2]), shape)


def skewed(rng, shape):
    return rng.lognormal(0, rng.uniform(1, 6, shape[2]), shape)


def near_touching(rng, shape):
    """Arms on each side of 1, which one patient crosses by 10^-16 to 10^-1, or not quite."""
    values = 1 + np.array([-1, 1])[:, None, None] * rng.uniform(0, 0.9, shape)
    values[1, 0] = 1
    values[0, 0] = 1 + rng.choice([1, 1, 1, -1], shape[2]) * 10 ** rng.uniform(-16, -1, shape[2])
    return values


def tight_clusters(rng, shape):
    return rng.integers(1, 4, shape) + rng.normal(size=shape) * 10 ** rng.uniform(-15, -3, shape[2])


def mixed_values(rng, shape):
    return rng.choice([1, 1, -1], shape) * 10 ** rng.uniform(-10, 10, shape)


def mixed_arms(rng, shape):
    return rng.normal(size=shape) * 10 ** rng.uniform(-10, 10, (2, 1, shape[2]))


def far_from_the_atom(rng, shape):
    return rng.normal(size=shape) + 10 ** rng.uniform(3, 15, shape[2])


FAMILIES = (
    heavy_ties,
    heavy_tails,
    skewed,
    near_touching,
    tight_clusters,
    mixed_values,
    mixed_arms,
    far_from_the_atom,
)


def draw(rng, family, trials):
    """Both arms as (patient, trial). NaN pads them, so that each trial has sizes of its own."""
    shape = (2, LARGEST_ARM, trials)
    values = family(rng, shape) * 2.0 ** rng.choice([0, 0, 0, 600, -600], trials)
    values[rng.random(shape) < rng.uniform(0, 0.6, (2, 1, trials))] = 0
    sizes = rng.integers(2, LARGEST_ARM, (2, 1, trials), endpoint=True)
    values = np.where(np.arange(LARGEST_ARM)[:, None] < sizes, values, np.nan)
    return np.where(rng.random(trials) < 0.5, values, values[::-1])


def broken_rules(result, level):
    """For each rule that needs no reference, which trials break it."""

    def has(flags):
        return (result.status & flags) != 0

    few = has(Status.FEW_OBSERVED)
    no_odds = has(Status.NO_ATOMS) | (few & (result.df == 0))
    rules = {
        "NOT_CONVERGED or MISSING": has(Status.NOT_CONVERGED | Status.MISSING),
        "a part is negative or NaN": ~((result.statistic_mean >= 0) & (result.statistic_odds >= 0)),
        "W is infinite without NO_OVERLAP, or finite with it": np.isinf(result.statistic)
        != has(Status.NO_OVERLAP),
        "p is no probability": ~((result.pvalue >= 0) & (result.pvalue <= 1)),
        "log p is positive or NaN": ~(result.log_pvalue <= 0),
    }
    for name, exempt in ("mean_diff", few), ("log_odds_ratio", no_odds), ("combined_diff", few):
        (low, high), estimate = result.intervals[name], getattr(result, name)
        rules[f"{name} is NaN or outside its interval"] = ~(
            exempt | ((low <= estimate) & (estimate <= high))
        )
        may_be_open = has(Status.ZERO_CELL) & (name == "log_odds_ratio")
        rules[f"{name} has an infinite end"] = (np.isinf(low) | np.isinf(high)) & ~may_be_open

    quantile = float(critical_value(level))
    for name, part in (
        ("mean_diff", result.statistic_mean),
        ("log_odds_ratio", result.statistic_odds),
    ):
        low, high = result.intervals[name]
        # An end this close to 0 is within its tolerance of either side.
        decided = np.minimum(abs(low), abs(high)) > 1e-8 * np.nan_to_num(high - low, posinf=1)
        rules[f"{name}'s test and interval disagree"] = decided & (
            (part < quantile) != ((low < 0) & (high > 0))
        )
    return rules


def one_of(result, index):
    return SimpleNamespace(
        **{name: getattr(result, name)[index] for name in (*FIELDS, "df")},
        status=Status(int(result.status[index])),
        intervals={
            name: (low[index], high[index]) for name, (low, high) in result.intervals.items()
        },
    )


def check_batch(values, method, level, sample):
    """The status of each trial, and the faults as (description, control, treated)."""

    def unpadded(index):
        return [arm[~np.isnan(arm)].tolist() for arm in values[..., index]]

    result = getattr(tc, method)(*values, nan_policy="omit", confidence_level=level)
    faults = [
        (rule, *unpadded(index))
        for rule, broken in broken_rules(result, level).items()
        for index in np.flatnonzero(broken)
    ]
    for index in range(sample):
        try:
            assert_matches(one_of(result, index), Trial(*unpadded(index), method), level=level)
        except AssertionError as fault:
            faults.append((str(fault), *unpadded(index)))
    return result.status, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10**7)
    parser.add_argument("--sample", type=int, default=1000, help="trials given to the reference")
    parser.add_argument("--seed", type=int, default=2019)
    options = parser.parse_args()
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)

    batches = range(0, options.trials, BATCH)
    # Spread evenly over the first batches, and so over the families.
    samples = Counter(index % len(batches) for index in range(options.sample))
    flags = {method: Counter() for method in METHODS}
    fault_count = 0
    for number, start in enumerate(batches):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        rng = np.random.default_rng([options.seed, number])
        family, level = FAMILIES[number % len(FAMILIES)], float(rng.choice(LEVELS))
        values = draw(rng, family, min(BATCH, options.trials - start))
        for method in METHODS:
            status, faults = check_batch(values, method, level, samples[number])
            flags[method].update({flag.name: np.count_nonzero(status & flag) for flag in Status})
            for description, control, treated in faults[: max(FAULTS_SHOWN - fault_count, 0)]:
                print(f"{family.__name__}: {description}")
                print(f"  tc.{method}({control}, {treated}, confidence_level={level})")
            fault_count += len(faults)

    for method, counts in flags.items():
        print(f"{method}:", ", ".join(f"{count:,} {name}" for name, count in counts.items()))
    print(
        f"{options.trials:,} trials, {options.sample:,} also by the reference: {fault_count} faults"
    )
    return 1 if fault_count else 0


if __name__ == "__main__":
    sys.exit(main())
