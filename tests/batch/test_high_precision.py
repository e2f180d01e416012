"""The array functions and `fit_arrays` against the project's own reference."""

import math

import numpy as np
import pytest

import trunccomp as tc
from reference import empirical
from reference.compare import assert_fields, assert_inverts, assert_matches, assert_statistic
from reference.trial import Trial
from samples import METHODS, arms, numbers

# Degenerate data has tests of its own. Here only the numbers and the flags count.
pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

SIZES = (11, 14)
CONTROL, TREATED = arms(1, SIZES)
CASES = {
    "normal": (CONTROL, TREATED),
    "unequal arms": arms(2, (4, 40)),
    "lognormal": arms(3, SIZES, draw=lambda rng, shape: rng.lognormal(8, 2, shape)),
    "Cauchy about the atom": arms(4, SIZES, draw=lambda rng, shape: rng.standard_cauchy(shape)),
    "many whole days": arms(5, (900, 1100), draw=lambda rng, shape: rng.integers(1, 8, shape)),
    "two values an arm": ([0, 1, 3], [0, 0, 2, 7]),
    "outlier": ([0, 1, 2, 3, 4, 1e9], [0, 0, 2, 3, 5, 6]),
    "barely overlapping": ([0, 1, 2, 3 + 1e-10], [0, 0, 3, 4, 7, 8]),
    "overlapping by one ulp": ([0, 1, 2, math.nextafter(3, 4)], [0, 0, 3, 4, 7, 8]),
    "one arm far tighter": ([0, 1, 4, 9, 12], [0, 5 + 1e-9, 5 + 3e-9, 5 - 2e-9]),
    "offset": tuple(np.where(arm == 0, 0, arm + 1e9) for arm in (CONTROL, TREATED)),
    "almost identical": (CONTROL, CONTROL * (1 + 1e-7)),
    "huge": (CONTROL * 2.0**600, TREATED * 2.0**600),
    "tiny": (CONTROL * 2.0**-600, TREATED * 2.0**-600),
    "no atoms in one arm": ([1, 2, 4, 8], [0, 0, 3, 5, 6]),
}
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
@pytest.mark.parametrize("case", CASES)
def test_every_number(case, method):
    trial = Trial(*CASES[case], method)
    result = getattr(tc, method)(*CASES[case], confidence_level=0.95)
    assert_matches(result, trial, level=0.95)

    fit = tc.fit_arrays(*CASES[case], method=method)
    assert_matches(fit, trial)
    for contrast, (low, high) in result.intervals.items():
        assert fit.confidence_interval(contrast) == pytest.approx((low, high), rel=1e-9, abs=0)


@each_method
@pytest.mark.parametrize("level", [1e-3, 0.5, 1 - 1e-9])
def test_extreme_levels(level, method):
    result = getattr(tc, method)(CONTROL, TREATED, confidence_level=level)
    assert_matches(result, Trial(CONTROL, TREATED, method), level=level)


@each_method
@pytest.mark.parametrize("null", [(0.4, -0.7), (-1, 30), (50, -800), (1e-9, 1e-9)])
def test_other_nulls(null, method):
    result = getattr(tc, method)(CONTROL, TREATED, null=null)
    assert_matches(result, Trial(CONTROL, TREATED, method), null)


@each_method
@pytest.mark.parametrize("atom", [-1, 5, 40.5])
def test_other_atoms(atom, method):
    control, treated = (np.where(arm == 0, atom, arm) for arm in (CONTROL, TREATED))
    result = getattr(tc, method)(control, treated, atom=atom, confidence_level=0.9)
    assert_matches(result, Trial(control, treated, method, atom), level=0.9)


@each_method
@pytest.mark.parametrize("case", ["normal", "lognormal", "outlier", "no atoms in one arm"])
def test_profile_interval_of_the_combined_difference(case, method):
    fit = tc.fit_arrays(*CASES[case], method=method)
    interval = fit.confidence_interval("combined_diff", kind="profile")
    assert_inverts(interval, Trial(*CASES[case], method), "combined_diff", 0.95)


@each_method
@pytest.mark.parametrize("case", ["normal", "outlier"])
def test_profile_out_to_the_ends_of_the_finite_range(case, method):
    trial = Trial(*CASES[case], method)
    control, treated = trial.observed
    low, high = float(min(treated) - max(control)), float(max(treated) - min(control))
    shares = np.array([0.5, 1e-12, 1 - 1e-12, -0.1, 1e-3, 1.1, 0.9])
    values = low + shares * (high - low)
    found = tc.fit_arrays(*CASES[case], method=method).profile("mean_diff", values)
    for value, statistic in zip(values, found, strict=True):
        assert_statistic(statistic, float(trial.profile("mean_diff", value)), f"W1({value})")


def test_weights_are_the_papers():
    observed = Trial(CONTROL, TREATED, "splrt").observed
    _, mean, *lambdas = empirical.solve(*observed, 0.25)
    weights = tc.fit_arrays(CONTROL, TREATED).weights(0.25)
    assert weights.mean == pytest.approx(float(mean), rel=1e-9)
    assert weights.lambdas == pytest.approx([float(value) for value in lambdas], rel=1e-9)
    for found, arm, multiplier, centre in zip(
        (weights.control, weights.treated), observed, lambdas, (mean, mean + 0.25), strict=True
    ):
        expected = [float(1 / (len(arm) * (1 + multiplier * (value - centre)))) for value in arm]
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@each_method
@pytest.mark.parametrize("atoms", [0, 100], ids=["1 df", "2 df"])
def test_log_pvalue_stays_exact_where_p_underflows(atoms, method):
    control = np.repeat([0, 1, 2, 9], [atoms, 2000, 2000, 1])
    treated = np.repeat([0, 1.5, 8, 9], [2 * atoms, 1, 2000, 2000])
    result = getattr(tc, method)(control, treated)
    assert result.pvalue == 0
    assert -np.inf < result.log_pvalue < math.log(math.ulp(0))
    assert_matches(result, Trial(control, treated, method))


@each_method
def test_a_million_patients_lose_no_digits(method):
    # Few distinct values keep the reference quick, and make rounding errors add up one way.
    values = np.array([0, 0.1, 0.7, 1.3, 29.9])
    counts = (
        [350_000, 300_000, 200_000, 140_000, 10_000],
        [349_500, 300_001, 199_900, 140_400, 10_200],
    )
    control, treated = (np.repeat(values, row) for row in counts)
    expected = Trial(control, treated, method)
    assert_fields(getattr(tc, method)(control, treated), expected.fields(), expected)


@each_method
@pytest.mark.parametrize("exponent", [-1000, -600, 600, 950])
def test_a_power_of_two_changes_no_statistic(exponent, method):
    test, scale = getattr(tc, method), 2.0**exponent
    plain, scaled = test(CONTROL, TREATED), test(CONTROL * scale, TREATED * scale)
    np.testing.assert_allclose(numbers(scaled)[:5], numbers(plain)[:5], rtol=1e-12)
    assert scaled.mean_diff / scale == pytest.approx(plain.mean_diff, rel=1e-12)
