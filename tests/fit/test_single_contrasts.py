"""Tests of one contrast, and projected intervals."""

import math

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from reference.standardised import NAMES as CONTRASTS
from samples import METHODS, arms

DATA = tc.example_data().assign(age=np.arange(50) * 7 % 31)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", ["Y ~ R", "Y ~ R + age"])
@pytest.mark.parametrize("name", CONTRASTS)
def test_a_test_is_the_inverse_of_its_interval(method, formula, name):
    fit = tc.fit(formula, DATA, method=method)
    is_part = name in ("mean_diff", "log_odds_ratio", "odds_ratio")
    has_profile = is_part or (name not in ("mean_ratio", "combined_ratio") and "+" not in formula)
    profiles = ("profile", "projected") if has_profile else ()
    profiles += ("score",) if name.startswith("atom_") else ()
    for kind in (None, "wald", *profiles):
        low, high = fit.confidence_interval(name, 0.9, kind=kind)
        for end, beyond, before in ((low, "greater", "less"), (high, "less", "greater")):
            found = [
                fit.test(name, end, alternative=side, kind=kind).pvalue
                for side in ("two-sided", beyond, before)
            ]
            assert found == pytest.approx([0.1, 0.05, 0.95], rel=1e-6)
        assert (
            fit.test(name, low, kind=kind).statistic > 0 > fit.test(name, high, kind=kind).statistic
        )


def test_the_default_null_is_no_effect():
    fit = tc.fit("Y ~ R", DATA)
    assert fit.test("mean_diff").statistic ** 2 == pytest.approx(fit.statistic_mean)
    for name in ("odds_ratio", "log_odds_ratio", "atom_risk_diff", "atom_risk_ratio"):
        assert fit.test(name).statistic ** 2 == pytest.approx(fit.statistic_odds)


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
def test_the_combined_difference_is_welchs_test(side):
    control, treated = arms(2)
    expected = stats.ttest_ind(treated + 0.5, control, equal_var=False, alternative=side)
    found = tc.fit_arrays(control, treated).test("combined_diff", -0.5, alternative=side)
    assert (found.statistic, found.pvalue) == pytest.approx(tuple(expected))


def test_projected_intervals_are_the_regions_shadow():
    fit = tc.fit("Y ~ R + age", DATA)
    region = fit.region(points=5)
    for name in ("mean_diff", "log_odds_ratio"):
        ends = getattr(region, name).min(), getattr(region, name).max()
        assert fit.confidence_interval(name, kind="projected") == pytest.approx(ends, rel=1e-6)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_degenerate_data():
    zero_cell = tc.fit_arrays([0, 0, 0, 1, 2, 5], [1, 2, 3, 4])
    assert zero_cell.test("odds_ratio").statistic == pytest.approx(zero_cell.statistic_odds**0.5)
    with pytest.warns(tc.DegenerateDataWarning, match="empty cell"):
        assert math.isnan(zero_cell.test("odds_ratio", kind="wald").pvalue)
    with pytest.warns(tc.DegenerateDataWarning, match="overstates"):
        assert zero_cell.test("mean_diff", 50, alternative="less").pvalue == 0
    assert math.isnan(tc.fit_arrays([1, 2], [1, 3]).test("odds_ratio", alternative="less").pvalue)
    missing = tc.fit_arrays([1, math.nan], [1, 3], nan_policy="propagate")
    assert np.isnan([missing.test("mean_diff").pvalue, missing.standard_error("mean_diff")]).all()
    negative = tc.fit_arrays([0, -1, -2], [0, -3, 4]).summary().to_dict()
    assert math.isnan(negative["mean_ratio"])
    assert "above 0" in negative["contrast_notes"]["mean_ratio"]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("odds_ratio", 0), {}, "No effect is 1"),
        (("atom_risk_diff", 5), {}, "write 0.05"),
        (("mean_diff", math.nan), {}, "finite"),
        (("mean_diff", "1"), {}, "one number"),
        (("mean_diff",), {"alternative": ">"}, "greater"),
        (("mean_ratio",), {"kind": "projected"}, "no profile"),
        (("risk",), {}, "atom_risk_diff"),
    ],
)
def test_mistakes(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tc.fit("Y ~ R", DATA).test(*arguments, **options)


def test_a_calibrated_pvalue_is_a_count_or_a_bound():
    calibrated = tc.fit("Y ~ R", DATA).calibrate(199, rng=1)
    assert "p <= 0.005" in str(calibrated.test("mean_diff", -5))
    assert not calibrated.test("mean_diff", -5, alternative="less").pvalue_is_bound
    inside = calibrated.test("mean_diff", 1.2)
    assert (inside.pvalue, inside.pvalue_is_bound) == (round(inside.pvalue, 3), False)


def test_strata_with_unequal_allocation_must_be_in_the_formula():
    site, arm = np.repeat([0, 1], 40), np.repeat([0, 1, 0, 1], [30, 10, 10, 30])
    y = (10 + 6 * site - arm + np.random.default_rng(5).normal(size=80)) * (np.arange(80) % 7 > 0)
    data = {"y": y, "arm": arm, "site": site, "age": np.arange(80) % 9}
    for formula in ("y ~ arm", "y ~ arm + age"):
        with pytest.warns(tc.DegenerateDataWarning, match="Add the strata to the formula"):
            assert "wrong sign" in tc.fit(formula, data).calibrate(99, strata="site").notes[-1]
    assert not tc.fit("y ~ arm + site", data).calibrate(99, strata="site").notes
