"""Identities that hold for any data."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import trunccomp as tc
from samples import METHODS, numbers

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
quick = settings(max_examples=50)

# Multiples of 1/64, so that shifting and scaling them is exact. The small integers make ties.
observed_values = st.integers(1, 4).map(float) | st.integers(-4096, 4096).map(lambda k: k / 64)
values = st.just(0.0) | observed_values
any_arm = st.lists(values, min_size=1, max_size=20).map(np.array)
regular_arm = st.builds(
    lambda distinct, rest: np.array([0, *distinct, *rest]),
    st.lists(observed_values.filter(bool), min_size=2, max_size=2, unique=True),
    st.lists(values, max_size=20),
)
arm = regular_arm | any_arm
methods = st.sampled_from(METHODS)
levels = st.floats(0.05, 0.9999)


def analyse(method, *data, **options):
    return getattr(tc, method)(*data, confidence_level=0.95, **options)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def assert_transformed(found, original, factor, odds_sign=1):
    """The same test, with the differences multiplied by a factor."""
    assert (found.status, found.df) == (original.status, original.df)
    for name in "statistic_mean", "statistic_odds", "log_pvalue":
        assert_close(getattr(found, name), getattr(original, name))
    for name, by in ("mean_diff", factor), ("combined_diff", factor), ("log_odds_ratio", odds_sign):
        assert_close(getattr(found, name) / by, getattr(original, name))
        assert_close(np.sort(np.divide(found.intervals[name], by)), original.intervals[name])


@quick
@given(methods, arm, arm)
def test_swapping_the_arms_negates_the_contrasts(method, control, treated):
    assert_transformed(analyse(method, treated, control), analyse(method, control, treated), -1, -1)


@quick
@given(
    methods,
    arm,
    arm,
    st.integers(-(10**6), 10**6),
    st.integers(-99, 99).filter(bool),
    st.integers(-600, 600),
)
def test_units_and_origin_do_not_matter(method, control, treated, shift, multiple, exponent):
    factor = multiple * 2.0**exponent
    moved = analyse(
        method, (control + shift) * factor, (treated + shift) * factor, atom=shift * factor
    )
    assert_transformed(moved, analyse(method, control, treated), factor)


@quick
@given(methods, arm, arm, st.integers(0, 99))
def test_the_order_of_patients_does_not_matter(method, control, treated, seed):
    rng = np.random.default_rng(seed)
    shuffled = analyse(method, rng.permutation(control), rng.permutation(treated))
    assert_transformed(shuffled, analyse(method, control, treated), 1)


@quick
@given(methods, st.lists(st.tuples(arm, arm), min_size=1, max_size=10))
def test_a_batch_equals_its_single_calls(method, trials):
    padded = np.full((2, 25, len(trials)), np.nan)
    for column, trial in enumerate(trials):
        for side, outcomes in enumerate(trial):
            padded[side, : len(outcomes), column] = outcomes
    singles = [
        numbers(analyse(method, *padded[..., i], nan_policy="omit")) for i in range(len(trials))
    ]
    batch = numbers(analyse(method, *padded, nan_policy="omit")).T
    np.testing.assert_array_equal(batch, singles)
    assert_close(batch, [numbers(analyse(method, *trial)) for trial in trials])


@quick
@given(methods, regular_arm, regular_arm, levels)
def test_w_is_the_quantile_at_each_end_of_an_interval(method, control, treated, level):
    test = getattr(tc, method)
    intervals = test(control, treated, confidence_level=level).intervals
    at_ends = test(control, treated, null=(intervals["mean_diff"], intervals["log_odds_ratio"]))
    found = at_ends.statistic_mean, at_ends.statistic_odds
    np.testing.assert_allclose(found, stats.chi2.ppf(level, 1), rtol=1e-7)


@quick
@given(methods, regular_arm, regular_arm, levels)
def test_w_is_the_quantile_on_the_regions_boundary(method, control, treated, level):
    region = tc.fit_arrays(control, treated, method=method).region(level, points=17)
    result = getattr(tc, method)(control, treated, null=(region.mean_diff, region.log_odds_ratio))
    np.testing.assert_allclose(result.statistic, stats.chi2.ppf(level, 2), rtol=1e-7)


@quick
@given(methods, regular_arm, regular_arm)
def test_w_is_zero_at_the_estimates(method, control, treated):
    fit = tc.fit_arrays(control, treated, method=method)
    result = getattr(tc, method)(control, treated, null=(fit.mean_diff, fit.log_odds_ratio))
    assert 0 <= result.statistic < 1e-11


@quick
@given(regular_arm, regular_arm, st.floats(1e-6, 1 - 1e-6))
def test_weights_meet_the_constraints_and_give_w1(control, treated, share):
    x, y = control[control != 0], treated[treated != 0]
    difference = y.min() - x.max() + share * (np.ptp(x) + np.ptp(y))
    fit = tc.fit_arrays(control, treated)
    weights = fit.weights(difference)
    p, q = weights.control, weights.treated
    assert min(*p, *q) > 0
    assert_close([p.sum(), q.sum(), p @ x, q @ y], [1, 1, weights.mean, weights.mean + difference])
    statistic = -2 * (np.log(p * len(p)).sum() + np.log(q * len(q)).sum())
    assert_close(statistic, fit.profile("mean_diff", [difference])[0])


@quick
@given(regular_arm, regular_arm, st.integers(2, 50))
def test_repeating_every_patient_multiplies_w(control, treated, times):
    once = tc.splrt(control, treated)
    assume(np.isfinite(once.statistic))
    repeated = tc.splrt(np.tile(control, times), np.tile(treated, times))
    assert_close(repeated.statistic, times * once.statistic)
