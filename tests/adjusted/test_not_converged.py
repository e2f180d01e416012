"""The core itself reports NOT_CONVERGED, and no caller turns that into a number.

A site's only patient says nothing about the difference. But an outcome of 3e12 there is so far from
the others that the empirical likelihood cannot tell its constraint from rounding.
"""

import math

import numpy as np
import pytest

import trunccomp as tc
from trunccomp import Status

TREATED = [0, 0, 7, 11, 13, 14, 18, 4]
SITES = ([0, 0, 0, 0, 0, 0, 0, 1], [0] * 8)


def control(outlier):
    return [0, 3, 5, 6, 8, 9, 12, outlier]


def fit(outlier):
    data = {"y": control(outlier) + TREATED, "arm": [0] * 8 + [1] * 8, "site": SITES[0] + SITES[1]}
    return tc.fit("y ~ arm + site", data)


def test_a_fit_warns_and_gives_nan_for_what_depends_on_the_solver():
    with pytest.warns(tc.DegenerateDataWarning, match="NOT_CONVERGED"):
        failed = fit(3e12)
    sound = fit(30)
    assert failed.status is Status.NOT_CONVERGED
    assert np.isnan([failed.statistic_mean, failed.statistic, failed.pvalue]).all()
    assert failed.statistic_odds == pytest.approx(sound.statistic_odds)
    assert failed.mean_diff == pytest.approx(sound.mean_diff)
    with pytest.warns(tc.DegenerateDataWarning, match="did not converge"):
        assert np.isnan(failed.confidence_interval("mean_diff")).all()
    with pytest.warns(tc.DegenerateDataWarning, match="did not converge"):
        assert math.isnan(failed.permutation_test(99, rng=0).pvalue)


def test_a_batch_flags_that_trial_alone():
    arms = np.array([control(30), control(3e12), control(1e8)]).T, TREATED
    with pytest.warns(tc.DegenerateDataWarning, match="NOT_CONVERGED in 1 of 3"):
        result = tc.splrt(*arms, covariates=SITES)
    assert result.status.tolist() == [Status.OK, Status.NOT_CONVERGED, Status.OK]
    expected = fit(30).pvalue
    assert result.pvalue == pytest.approx([expected, math.nan, expected], nan_ok=True)


@pytest.mark.filterwarnings("ignore:.*misses the atom")
@pytest.mark.parametrize("outlier", [1e8, 1e10, 1e11])
def test_short_of_that_the_outlier_changes_nothing(outlier):
    expected = fit(30).confidence_interval("mean_diff")
    assert fit(outlier).confidence_interval("mean_diff") == pytest.approx(expected, abs=1e-7)
