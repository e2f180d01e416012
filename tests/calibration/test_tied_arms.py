"""If both arms tie, an assignment is as extreme only if it separates the values too."""

import math

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize(("sizes", "separating"), [((5, 5), 2), ((4, 7), 1)])
def test_the_pvalue_is_the_share_of_assignments_that_separate(method, sizes, separating):
    control, treated = ([0, 0, *[value] * size] for value, size in zip((3, 7), sizes, strict=True))
    fit = tc.fit_arrays(control, treated, method=method).calibrate()
    total = math.comb(sum(sizes), sizes[0])
    assert (fit.status, fit.df, fit.calibration.n_resamples) == (tc.Status.OK, 2, total)
    assert fit.test("mean_diff").pvalue == separating / total
    sides = [fit.test("mean_diff", alternative=side).pvalue for side in ("greater", "less")]
    assert sides == [1 / total, 1]
    assert fit.test("mean_diff", 4).pvalue == 1
    assert fit.confidence_interval("mean_diff") == (4, 4)
    assert fit.confidence_interval("mean_diff", 0.999) == (-np.inf, np.inf)
    assert fit.pvalue < 0.05
    assert getattr(tc, method)(control, treated, calibrate=9999).pvalue == fit.pvalue
    assert "is shown to differ" in " ".join(str(fit).split())
    assert np.unique(fit.region().mean_diff).tolist() == [4]


def test_strata_covariates_and_random_assignments():
    rows = np.arange(40)
    data = {"y": np.where(rows < 4, 0, 3 + 4 * (rows % 2)), "arm": rows % 2, "x": np.sin(rows)}
    fit = tc.fit("y ~ arm + x", data | {"pair": rows // 2, "block": rows // 20})
    sampled = fit.calibrate(999, strata="block", rng=1)
    assert (sampled.test("mean_diff").pvalue, sampled.calibration.pvalue_is_bound) == (0.001, True)
    assert fit.calibrate(2**18, strata="pair").test("mean_diff").pvalue == 2 / 2**18


def test_arms_that_tie_at_one_value_leave_the_means_out():
    fit = tc.fit_arrays([0, 3, 3, 3], [0, 0, 3, 3]).calibrate()
    assert (fit.status, fit.df) == (tc.Status.FEW_OBSERVED, 1)


def test_a_calibrated_pool_in_which_one_data_set_has_no_deaths():
    values = 10 + np.sin(np.arange(30))
    treated = [np.r_[values + 0.5, imputed] for imputed in ([0, 11], [10, 11], [0, 0])]
    pool = tc.pool(tc.fit_arrays(values, arm) for arm in treated).calibrate()
    own = [pool.test(name, kind="wald").pvalue for name in ("mean_diff", "atom_risk_diff")]
    assert pool.pvalue == pytest.approx(stats.chi2.sf(stats.chi2.isf(own, 1).sum(), 2))
    assert "risk difference takes its place" in " ".join(str(pool).split())
