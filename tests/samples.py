"""Seeded data for the tests, and exact comparison of results."""

import numpy as np

import trunccomp as tc

METHODS = ("splrt", "lrt")
CONTRASTS = ("mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff")
FIELDS = ("statistic", "pvalue", "log_pvalue", "statistic_mean", "statistic_odds", *CONTRASTS)
EXAMPLE = tc.example_data().assign(site=np.tile(list("ab"), 25), age=np.arange(50) % 7 + 60)


def arms(seed, sizes=(30, 35), batch=(), draw=lambda rng, shape: rng.normal(5, 1, shape)):
    """Two arms with patients on axis 0. Every third control and fourth treated is the atom 0."""
    rng = np.random.default_rng(seed)
    control, treated = (np.array(draw(rng, (size, *batch)), dtype=float) for size in sizes)
    control[::3] = treated[::4] = 0
    return rng.permuted(control, axis=0), rng.permuted(treated, axis=0)


def sites(seed, patients=60):
    """A trial's columns, with a skewed outcome that depends on the arm, age and four sites."""
    rng = np.random.default_rng(seed)
    arm, site, age = (
        np.arange(patients) % 2,
        rng.integers(4, size=patients),
        rng.normal(size=patients),
    )
    y = (9 + 0.5 * arm - age + 0.3 * site + rng.lognormal(size=patients)) * (
        rng.random(patients) < 0.7
    )
    return {"y": y, "arm": arm, "age": age, "site": site}


def numbers(result):
    """All that a result holds, stacked along a new first axis."""
    rows = [getattr(result, name) for name in (*FIELDS, "df", "status")]
    if getattr(result, "intervals", None):
        rows += [end for contrast in CONTRASTS for end in result.intervals[contrast]]
    return np.array(rows, dtype=float)


def assert_same(found, expected):
    np.testing.assert_array_equal(numbers(found), numbers(expected), strict=True)
