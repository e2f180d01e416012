"""Covariates: in a batch, and in the analyses of one trial that solve many times."""

import numpy as np
import pytest
from workloads import P_OBSERVED, SHAPES, assert_null_batch, splrt

import trunccomp as tc

TRIALS = 10_000

# The cost of `splrt` depends on a trial's outliers and p-value, so each case takes the first ten.
SEEDS = range(10)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize(
    ("shape", "shared", "case", "at_most"),
    [
        ("normal", True, "two shared covariates", 30),
        ("lognormal", True, "two shared covariates, lognormal", None),
        ("normal", False, "two covariates of each trial's own", None),
    ],
)
def bench_batch(compare, shape, shared, case, at_most):
    rng = np.random.default_rng(1991)
    arms, covariates = [], []
    for _ in range(2):
        columns = rng.normal(size=(100, 2) if shared else (TRIALS, 100, 2))
        values = SHAPES[shape](rng, (TRIALS, 100)) + columns @ [1, 0.5]
        log_odds = np.log(P_OBSERVED / (1 - P_OBSERVED)) + columns @ [0.4, 0]
        arms.append(values * (rng.logistic(size=values.shape) < log_odds))
        covariates.append(columns)
    result, _ = compare(
        f"batched `splrt`, {case}",
        lambda: splrt(*arms, covariates=covariates),
        "without them",
        lambda: splrt(*arms),
        at_most=at_most,
        rounds=5,
    )
    assert_null_batch(result)


def trials_with_sites(method):
    """50 an arm, with an age, 12 sites and lognormal values."""
    fits = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data = {
            "y": rng.lognormal(size=100) * (rng.random(100) < P_OBSERVED),
            "arm": np.repeat([0, 1], 50),
            "age": rng.normal(60, 10, 100),
            "site": rng.integers(12, size=100),
        }
        fits.append(tc.fit("y ~ arm + age + C(site)", data, method=method))
    return fits


def bench_permutations(compare):
    ours, peers = trials_with_sites("splrt"), trials_with_sites("lrt")

    def pvalues(fits):
        return [fit.permutation_test(999, rng=1, workers=1).pvalue for fit in fits]

    found, peer = compare(
        "999 permutations of ten trials, n = 50, age and 12 sites, lognormal",
        lambda: pvalues(ours),
        "those of `lrt`",
        lambda: pvalues(peers),
        at_most=5,
        rounds=5,
    )
    assert np.corrcoef(found, peer)[0, 1] > 0.9


def bench_regions(compare):
    ours, peers = trials_with_sites("splrt"), trials_with_sites("lrt")
    regions, _ = compare(
        "those trials' regions",
        lambda: [fit.region() for fit in ours],
        "those of `lrt`",
        lambda: [fit.region() for fit in peers],
        at_most=6,
        rounds=5,
    )
    for fit, region in zip(ours, regions, strict=True):
        mean = fit.profile("mean_diff", region.mean_diff[::20])
        odds = fit.profile("log_odds_ratio", region.log_odds_ratio[::20])
        assert mean + odds == pytest.approx(-2 * np.log(0.05), rel=1e-6)
