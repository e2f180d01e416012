"""The simulated trials that the cases share, and a check of their answers."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import trunccomp as tc

P_OBSERVED = 0.65

# Large enough that no call's fixed cost counts, and that the data do not fit in a cache.
VALUES_PER_ARM = 2_000_000

SHAPES = {
    "normal": lambda rng, size: rng.normal(10, 2, size),
    "lognormal": lambda rng, size: rng.lognormal(0, 1, size),
    "whole days": lambda rng, size: rng.integers(1, 29, size).astype(float),
}


def arms(size, shape="normal", p_observed=P_OBSERVED):
    """Two arms from one distribution, with the patients on the last axis."""
    rng = np.random.default_rng(2019)
    return [SHAPES[shape](rng, size) * (rng.random(size) < p_observed) for _ in range(2)]


def batch(n, shape="normal"):
    return arms((VALUES_PER_ARM // n, n), shape)


BY_SITE = "y ~ arm + x + C(site)"


@cache
def site_trials(trials, patients=1000, sites=30):
    """Trials without an effect, in one frame. Site k has a share proportional to 1 / k^1.2."""
    rng, rows = np.random.default_rng(2019), trials * patients
    shares = np.arange(1, sites + 1) ** -1.2
    site, x = rng.choice(sites, rows, p=shares / shares.sum()), rng.normal(size=rows)
    level, log_odds = rng.normal(0, [[1], [0.4]], (2, sites))
    alive = rng.logistic(size=rows) < 0.75 + 0.4 * x + log_odds[site]
    y = (20 + x + level[site] + rng.normal(0, 2, rows)) * alive
    trial, arm = np.arange(rows) // patients, np.arange(rows) % 2
    return pd.DataFrame({"trial": trial, "arm": arm, "site": site, "x": x, "y": y})


def welch(control, treated, axis=-1):
    return stats.ttest_ind(control, treated, axis=axis, equal_var=False)


def splrt(control, treated, axis=-1, workers=1, **options):
    return tc.splrt(control, treated, axis=axis, workers=workers, **options)


def assert_null_batch(result):
    """Under the null hypothesis W is close to χ² with 2 degrees of freedom, whose mean is 2."""
    # At 25 an arm, an arm of a rare trial has no atoms.
    assert np.mean(result.status != 0) < 0.001
    assert 1.8 < result.statistic.mean() < 2.3
    assert 0.035 < np.mean(result.pvalue < 0.05) < 0.08
