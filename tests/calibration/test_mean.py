"""The calibrated mean part is the permutation test, inverted."""

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from reference.calibration import enumerated_pvalue
from samples import METHODS, arms, sites

TINY = {
    "skewed": ([0.3, 0.5, 0.9, 1.4, 7.7], [0.8, 1.9, 2.3, 3.1, 4.2, 19.0]),
    "equal sizes": ([4.1, 5.3, 4.9, 6.2, 5.0], [5.6, 7.4, 6.1, 6.8, 9.3]),
    "whole days": ([3, 5, 5, 9, 9], [5, 8, 9, 9, 9, 9]),
}


def tiny(name, method="splrt"):
    x, y = TINY[name]
    fit = tc.fit_arrays([0, 0, *x], [*y, 0], method=method)
    return fit, np.array(x + y, dtype=float), np.repeat([0, 1], [len(x), len(y)])


def pvalue(fit, values, contrast="mean_diff"):
    return stats.chi2.sf(fit.profile(contrast, values), 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TINY)
def test_a_tiny_trial_matches_complete_enumeration(name, method):
    fit, y, arm = tiny(name, method)
    calibrated = fit.calibrate()
    values = np.arange(-20, 20.5, 0.5)
    expected = [enumerated_pvalue(y, arm, value, method) for value in values]
    np.testing.assert_allclose(pvalue(calibrated, values), expected, rtol=1e-10)
    np.testing.assert_allclose([pvalue(calibrated, v) for v in values], expected, rtol=1e-10)
    assert stats.chi2.sf(calibrated.statistic_mean, 1) == pytest.approx(expected[40])
    assert calibrated.calibration.exact
    assert calibrated.calibration.standard_error == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", TINY)
@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.99])
def test_an_interval_ends_where_the_enumerated_pvalue_falls(name, method, level):
    fit, y, arm = tiny(name, method)
    ends = fit.calibrate().confidence_interval("mean_diff", level)
    for end, side in zip(ends, (-1, 1), strict=True):
        inside = np.clip(end - side * 1e-6, -1e4, 1e4)
        assert enumerated_pvalue(y, arm, inside, method) > 1 - level
        for step in (1e-6, 0.01, 0.3, 3) if np.isfinite(end) else ():
            assert enumerated_pvalue(y, arm, end + side * step, method) <= 1 - level


@pytest.mark.parametrize("method", METHODS)
def test_strata_and_a_covariate_match_complete_enumeration(method):
    rng = np.random.default_rng(3)
    arm, site, age = np.tile([0, 1], 6), np.repeat([0, 1], 6), rng.normal(size=12)
    y = np.where(np.isin(np.arange(12), [0, 7]), 0, 5 + arm + age + rng.lognormal(size=12))
    data, kept = {"y": y, "arm": arm, "age": age, "site": site}, y != 0
    for formula, covariate in (("y ~ arm", None), ("y ~ arm + age", age[kept])):
        fit = tc.fit(formula, data, method=method).calibrate(strata="site")
        assert (fit.calibration.n_resamples, fit.calibration.strata) == (100, "site")
        values = [0, fit.mean_diff + 0.7]
        expected = [
            enumerated_pvalue(y[kept], arm[kept], value, method, site[kept], covariate)
            for value in values
        ]
        np.testing.assert_allclose(pvalue(fit, values), expected, rtol=1e-10)


def test_the_combined_difference_permutes_the_atoms_too():
    y, arm = np.array([0, 0, 1.2, 2, 6, 0, 3, 5.5, 6.1, 8]), np.repeat([0, 1], 5)
    values = [-3, 0, 1.1, 5, 7]
    expected = [enumerated_pvalue(y, arm, value) for value in values]
    for method in METHODS:
        fit = tc.fit_arrays(y[:5], y[5:], method=method).calibrate()
        np.testing.assert_allclose(pvalue(fit, values, "combined_diff"), expected, rtol=1e-10)


def test_random_assignments_estimate_the_enumerated_pvalue():
    fit = tc.fit_arrays(*arms(2, (12, 12), draw=lambda rng, shape: rng.lognormal(size=shape)))
    exact, sampled = fit.calibrate(30_000), [fit.calibrate(499, rng=seed) for seed in range(200)]
    assert (exact.calibration.n_resamples, exact.calibration.exact) == (24_310, True)
    pvalues = np.array([each.pvalue for each in sampled])
    assert pvalues.mean() == pytest.approx(exact.pvalue, abs=4 * pvalues.std() / np.sqrt(200))
    errors = [each.calibration.standard_error for each in sampled]
    assert np.mean(errors) == pytest.approx(pvalues.std(), rel=0.2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + age + C(site)"])
def test_the_pvalue_crosses_the_level_at_an_intervals_ends(formula, method):
    fit = tc.fit(formula, sites(5), method=method).calibrate(399, strata="site", rng=1)
    for level in (0.8, 0.95):
        low, high = fit.confidence_interval("mean_diff", level)
        step, alpha = 1e-8 * (high - low), round(1 - level, 2)
        for inside, outside in ((low, low - step), (high, high + step)):
            assert fit.test("mean_diff", inside).pvalue == pytest.approx(alpha + 1 / 400)
            assert alpha - 1e-9 < fit.test("mean_diff", outside).pvalue <= alpha


@pytest.mark.parametrize("seed", range(12))
def test_many_values_at_once_agree_with_each_alone_under_heavy_tails(seed):
    x, y = arms(seed, (14, 18), draw=lambda rng, shape: rng.standard_t(2, shape) ** 2)
    fit = tc.fit_arrays(x, y).calibrate(399, rng=seed)
    low, high = fit.confidence_interval("mean_diff")
    values = np.linspace(1.5 * low - high / 2, 1.5 * high - low / 2, 120)
    alone = np.array([fit.profile("mean_diff", value) for value in values])
    np.testing.assert_array_equal(fit.profile("mean_diff", values), alone)
    accepted = values[alone <= stats.chi2.ppf(0.95, 1)]
    assert low <= accepted.min()
    assert accepted.max() <= high


@pytest.mark.parametrize("method", METHODS)
def test_too_few_assignments_leave_the_interval_unbounded(method):
    fit = tc.fit_arrays([0, 1, 2, 4], [0, 3, 7, 9], method=method).calibrate()
    # The data and their mirror image are 2 of 20 assignments, at any difference.
    assert fit.confidence_interval("mean_diff") == (-np.inf, np.inf)
    assert np.isfinite(fit.confidence_interval("mean_diff", 0.9)).all()
    np.testing.assert_allclose(pvalue(fit, [-np.inf, -1e300, 1e9, np.inf]), 0.1)
    assert np.isinf(fit.region().mean_diff).any()
    assert np.isfinite(fit.surface(5).statistic).all()


@pytest.mark.filterwarnings("ignore:NO_OVERLAP")
def test_an_arm_of_minute_spread_keeps_it_at_every_difference():
    x, y = np.append(1e-20 * np.arange(8.0), -1), np.array([-1, 3, 5, 4, 9, 11, 6.5, 7])
    for control, treated, sign in ((x, y, 1), (y, x, -1)):
        fit = tc.fit_arrays(control, treated, atom=-1)
        low, high = sorted(sign * np.array(fit.calibrate().confidence_interval("mean_diff")))
        assert 0 < low < 6.5 < high < 11


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("seed", range(8))
def test_assignments_that_come_back_are_found_in_a_tiny_adjusted_trial(seed):
    data = sites(seed, 16)
    fit = tc.fit("y ~ arm + C(site)", data).calibrate(99, rng=seed)
    values = fit.mean_diff + np.r_[np.linspace(-6, 6, 30), -1e4, 1e4]
    alone = np.array([fit.profile("mean_diff", value) for value in values])
    np.testing.assert_array_equal(fit.profile("mean_diff", values), alone)
    low, high = fit.confidence_interval("mean_diff")
    accepted = values[alone <= stats.chi2.ppf(0.95, 1)]
    assert low <= accepted.min()
    assert accepted.max() <= high
