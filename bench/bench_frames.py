"""Long frames, loops over `fit`, and clusters."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from workloads import P_OBSERVED, arms, splrt

import trunccomp as tc


def bench_long_frame(compare):
    x, y = arms((10_000, 100))
    rows = np.arange(x.size + y.size)
    frame = pd.DataFrame(
        {"rep": rows // 200, "arm": rows // 100 % 2, "y": np.hstack([x, y]).ravel()}
    )
    found, _ = compare(
        "`batch`, 10,000 trials of 200 rows",
        lambda: tc.batch("y ~ arm", frame, "rep", workers=1),
        "pandas' `groupby` mean",
        lambda: frame.groupby(["rep", "arm"]).y.mean(),
        at_most=3,
        rounds=7,
    )
    np.testing.assert_array_equal(found.pvalue, splrt(x, y).pvalue)


@cache
def small_frame():
    return tc.example_data().assign(age=50 + np.arange(50) * 7 % 31)


def fit_in_a_loop():
    return [tc.fit("Y ~ R + age", small_frame()).pvalue for _ in range(200)]


def bench_loop_over_fit(compare, in_release):
    found, earlier = compare(
        "200 calls of `fit`, 50 rows and a covariate",
        fit_in_a_loop,
        "release 0.2",
        in_release("0.2", fit_in_a_loop),
        at_most=0.5,
    )
    assert found == earlier


def clustered(clusters, size):
    rng = np.random.default_rng(7)
    cluster = np.repeat(np.arange(clusters), size)
    u, v = rng.normal(size=(2, cluster.size))
    y = rng.normal(10 + u + rng.normal(size=clusters)[cluster], 2)
    y *= rng.random(cluster.size) < P_OBSERVED
    return pd.DataFrame({"y": y, "arm": cluster % 2, "u": u, "v": v, "unit": cluster})


@pytest.mark.parametrize(
    ("formula", "clusters", "size", "target"),
    [
        ("y ~ arm + u + v", 40, 50, 60),
        ("y ~ arm + u + v", 160, 50, 240),
        ("y ~ arm + u + v", 640, 50, 960),
        ("y ~ arm", 5000, 2, 50),
    ],
)
def bench_clusters(compare, formula, clusters, size, target):
    data = clustered(clusters, size)
    found, plain = compare(
        f"`fit` of `{formula}`, {clusters:,} clusters of {size}",
        lambda: tc.fit(formula, data, cluster="unit"),
        "the same without clusters",
        lambda: tc.fit(formula, data),
        at_most=target,
        rounds=3,
    )
    assert found.mean_diff == plain.mean_diff
    assert found.standard_error("mean_diff") > plain.standard_error("mean_diff")


def bench_numba_loop(compare):
    numba = pytest.importorskip("numba")

    @numba.njit
    def loop(x, y):
        out = np.empty((len(x), 4))
        for i in range(len(x)):
            tc.native.splrt(x[i].ctypes, x.shape[1], y[i].ctypes, y.shape[1], 0.0, out[i].ctypes)
        return out

    x, y = arms((20_000, 100))
    found, batched = compare(
        "`native.splrt` in a numba loop, 20,000 trials",
        lambda: loop(x, y),
        "batched `splrt`",
        lambda: splrt(x, y),
        at_most=3,
    )
    np.testing.assert_array_equal(found[:, 0], batched.statistic)
