"""The cases in which the work around the core counts most, beside the leanest release."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse
from workloads import arms, splrt

import trunccomp as tc

CALLS = 1000


@cache
def sparse_arms():
    return [sparse.csr_array(arm) for arm in arms((5000, 2000), p_observed=0.05)]


def plain_calls():
    x, y = arms(100)
    return sum(tc.splrt(x, y).statistic for _ in range(CALLS))


def calls_with_options():
    x, y = (np.where(arm == 0, -1, arm) for arm in arms(100))
    results = (tc.splrt(x, y, atom=-1, confidence_level=0.95) for _ in range(CALLS))
    return sum(result.intervals["mean_diff"].high for result in results)


def sparse_batches():
    return sum(splrt(*sparse_arms()).statistic.sum() for _ in range(5))


@pytest.mark.parametrize(
    ("case", "call"),
    [
        (f"{CALLS:,} plain calls", plain_calls),
        (f"{CALLS:,} calls with an atom of -1 and intervals", calls_with_options),
        ("5 CSR batches of 5,000 trials", sparse_batches),
    ],
)
def bench_beside_release(compare, in_release, case, call):
    peer = in_release("0.2", call)
    found, earlier = compare(case, call, "release 0.2", peer, at_most=1, rounds=41)
    assert found == pytest.approx(earlier, rel=1e-10)
