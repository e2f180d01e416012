"""The Bayesian bootstrap."""

import numpy as np
import pytest
from scipy import stats
from workloads import arms

import trunccomp as tc

DRAWS = 10_000


def difference(control, treated, axis):
    return np.mean(treated, axis) - np.mean(control, axis)


def bench_posterior(compare):
    samples = arms(100)
    fit = tc.fit_arrays(*samples)
    interval, answer = compare(
        "10,000 posterior draws",
        lambda: fit.posterior(DRAWS, rng=1, workers=1).interval("combined_diff"),
        "`scipy.stats.bootstrap`, percentile",
        lambda: stats.bootstrap(
            samples, difference, n_resamples=DRAWS, method="percentile", random_state=1
        ),
        at_most=0.5,
    )
    assert interval == pytest.approx(answer.confidence_interval, abs=0.15 * answer.standard_error)
