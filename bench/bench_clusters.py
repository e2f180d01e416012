"""The jackknife over clusters, with covariates."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc


@cache
def cluster_trials(clusters, size, trials=1):
    """Trials without an effect. Hospitals 2 k and 2 k + 1 are a pair, with one in each arm."""
    rng, rows = np.random.default_rng(2019), trials * clusters * size
    unit = np.arange(rows) // size
    level, log_odds = rng.normal(0, [[0.45], [0.3]], (2, trials * clusters))
    x, age = rng.normal(size=(2, rows))
    alive = rng.logistic(size=rows) < 0.75 + 0.4 * x + log_odds[unit]
    y = (20 + x + level[unit] + rng.normal(0, 2, rows)) * alive
    hospital = unit % clusters
    design = {"trial": unit // clusters, "hospital": hospital, "pair": hospital // 2}
    return pd.DataFrame({**design, "arm": hospital % 2, "x": x, "age": age, "y": y})


def summarise(formula, clusters, size):
    fit = tc.fit(formula, cluster_trials(clusters, size), cluster="hospital")
    fit.summary()
    return [fit.pvalue, *map(fit.standard_error, ["mean_diff", "log_odds_ratio", "atom_risk_diff"])]


@pytest.mark.parametrize(
    ("case", "trial", "at_most"),
    [
        ("320 clusters of 50, two covariates", ("y ~ arm + x + age", 320, 50), 0.06),
        ("150 matched pairs of clusters of 20", ("y ~ arm + C(pair)", 300, 20), 0.1),
        ("The same with a baseline", ("y ~ arm + x + C(pair)", 300, 20), 0.1),
    ],
)
def bench_summary(compare, in_release, case, trial, at_most):
    ours, theirs = compare(
        case,
        lambda: summarise(*trial),
        "release 0.3",
        in_release("0.3", summarise, *trial),
        at_most=at_most,
        rounds=3,
    )
    assert ours == pytest.approx(theirs, rel=1e-8)


@pytest.mark.parametrize(
    ("case", "formula", "many", "few", "at_most"),
    [
        ("1,000 clusters of 20, with a baseline", "y ~ arm + x", 1000, 100, 15),
        ("400 matched pairs of clusters of 20", "y ~ arm + x + C(pair)", 800, 200, 16),
    ],
)
def bench_growth(compare, case, formula, many, few, at_most):
    large, small = compare(
        case,
        lambda: summarise(formula, many, 20),
        f"{few} clusters",
        lambda: summarise(formula, few, 20),
        at_most=at_most,
        rounds=7,
    )
    assert np.divide(small[1:], large[1:]) == pytest.approx((many / few) ** 0.5, rel=0.25)


def bench_batch(compare):
    frame = cluster_trials(30, 33, trials=300)
    clustered, plain = compare(
        "300 trials with 30 clusters of 33 and a baseline",
        lambda: tc.batch("y ~ arm + x", frame, "trial", cluster="hospital", workers=1),
        "without clusters",
        lambda: tc.batch("y ~ arm + x", frame, "trial", workers=1),
        at_most=8,
    )
    first = tc.fit("y ~ arm + x", frame[frame.trial == 0], cluster="hospital")
    assert clustered.pvalue[0] == pytest.approx(first.pvalue, rel=1e-9)
    assert np.mean(clustered.pvalue < 0.05) < 0.09 < 0.15 < np.mean(plain.pvalue < 0.05)
