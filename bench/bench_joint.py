"""Regions and surfaces in a batch, and sparse arms."""

import numpy as np
import pytest
from scipy import sparse, stats
from workloads import arms, assert_null_batch, splrt

import trunccomp as tc

TRIALS = 2000
TESTS = "`splrt` on those trials"


def bench_regions(compare):
    x, y = arms((TRIALS, 100))
    found, _ = compare(
        "2,000 regions of 200 points",
        lambda: tc.regions(x, y, axis=-1, workers=1),
        TESTS,
        lambda: splrt(x, y),
        at_most=60,
    )
    null = found.mean_diff[:, ::19].T, found.log_odds_ratio[:, ::19].T
    np.testing.assert_allclose(splrt(x, y, null=null).statistic, stats.chi2.ppf(0.95, 2), 1e-10)


def bench_surfaces(compare):
    x, y = arms((TRIALS, 100))
    # A little over three standard errors to each side, as on a fit's default axes.
    means, odds = np.linspace(-1.2, 1.2, 50), np.linspace(-1, 1, 50)
    found, _ = compare(
        "2,000 surfaces of 50×50",
        lambda: tc.surfaces(x, y, means, odds, axis=-1, workers=1),
        TESTS,
        lambda: splrt(x, y),
        at_most=50,
    )
    expected = splrt(x, y, null=(means[3], odds[40])).statistic
    np.testing.assert_allclose(found.statistic[:, 3, 40], expected, rtol=1e-10)


@pytest.mark.parametrize(("axis", "target"), [(1, 0.5), (0, None)])
def bench_sparse(compare, axis, target):
    dense = arms((TRIALS, 2000), p_observed=0.05)
    matrices = [sparse.csr_array(arm) for arm in dense]
    found, expected = compare(
        f"CSR, n = 2,000, 5% observed, axis {axis}",
        lambda: splrt(*matrices, axis),
        "the same, dense",
        lambda: splrt(*dense, axis),
        at_most=target,
    )
    assert_null_batch(found)
    np.testing.assert_array_equal(found.statistic, expected.statistic)
