"""Subgroups, and the test of a common effect."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import trunccomp as tc
from samples import METHODS, assert_same

quiet = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def least_sum(groups, contrast, low, high):
    """By a grid, and then SciPy's search around its best point."""

    def total(values):
        return sum(fit.profile(contrast, values) for fit in groups.values())

    grid = np.linspace(low, high, 401)
    best, step = grid[np.argmin(total(grid))], grid[1] - grid[0]
    bounds = (best - step, best + step)
    return optimize.minimize_scalar(total, bounds=bounds, options={"xatol": 1e-10}).fun


def stack(*pairs):
    rows = [
        (y, arm, group)
        for group, pair in enumerate(pairs)
        for arm, values in enumerate(pair)
        for y in values
    ]
    return pd.DataFrame(rows, columns=["y", "arm", "group"])


def test_each_subgroup_is_an_ordinary_fit(data):
    groups = tc.fit_subgroups("y ~ arm + age", data, by="region")
    assert list(groups) == ["east", "north", "west"]
    for level, fit in groups.items():
        assert_same(fit, tc.fit("y ~ arm + age", data[data["region"] == level]))


@pytest.mark.parametrize("terms", ["", " + age"])
def test_the_odds_part_equals_statsmodels_interaction_test(data, terms):
    data["alive"] = (data["y"] > 0).astype(int)
    apart, common = (
        smf.logit(formula, data).fit(disp=False, tol=1e-12)
        for formula in (f"alive ~ region * (arm{terms})", f"alive ~ arm + region * (region{terms})")
    )
    statistic = 2 * (apart.llf - common.llf)
    test = tc.fit_subgroups(f"y ~ arm{terms}", data, "region", method="lrt").heterogeneity(
        "odds_ratio"
    )
    assert (test.statistic, test.df) == (pytest.approx(statistic, rel=1e-9), 2)
    assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("terms", ["", " + age"])
def test_the_joint_test_adds_the_least_sums_of_the_two_parts(data, method, terms):
    groups = tc.fit_subgroups(f"y ~ arm{terms}", data, "region", method=method)
    mean, odds = (least_sum(groups, name, -1, 2) for name in ("mean_diff", "log_odds_ratio"))
    assert groups.heterogeneity("mean_diff").statistic == pytest.approx(mean, rel=1e-7)
    joint = groups.heterogeneity()
    assert (joint.statistic, joint.df) == (pytest.approx(mean + odds, rel=1e-7), 4)
    assert joint.pvalue == pytest.approx(stats.chi2.sf(mean + odds, 4), rel=1e-6)


@quiet
def test_the_lowest_of_several_minima_is_found():
    noise = np.array([-0.1, 0.1] * 4)
    pairs = [
        ([0, *(5 + noise[:n])], [0, *(5 + shift + noise[:n])])
        for shift, n in ((0, 6), (3, 4), (10, 8))
    ]
    groups = tc.fit_subgroups("y ~ arm", stack(*pairs), "group", method="lrt")
    expected = least_sum(groups, "mean_diff", -1, 11)
    assert groups.heterogeneity("mean_diff").statistic == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("terms", "name"), [("", "mean_ratio"), (" + age", "combined_diff")])
def test_a_contrast_without_a_profile_gets_cochrans_q(data, terms, name):
    groups = tc.fit_subgroups(f"y ~ arm{terms}", data, "region")
    scale = np.log if "ratio" in name else np.array
    estimates = scale([getattr(fit, name) for fit in groups.values()])
    weights = np.array([fit.standard_error(name) ** -2 for fit in groups.values()])
    q = weights @ estimates**2 - (weights @ estimates) ** 2 / weights.sum()
    assert groups.heterogeneity(name).statistic == pytest.approx(q)


@quiet
@pytest.mark.parametrize(
    "deaths", [[(0, 3), (2, 2)], [(0, 3), (3, 0)], [(0, 3), (0, 1)], [(3, 0), (1, 4), (0, 2)]]
)
def test_zero_cells_inform_the_odds(deaths):
    pairs = [[[0] * dead + [1, 2, 3, 4] for dead in pair] for pair in deaths]
    groups = tc.fit_subgroups("y ~ arm", stack(*pairs), "group")
    expected = least_sum(groups, "log_odds_ratio", -40, 40)
    assert groups.heterogeneity("odds_ratio").statistic == pytest.approx(expected, abs=1e-9)


@quiet
def test_ranges_that_barely_meet_and_that_do_not():
    def groups(gap):
        pairs = ([0, 1, 2], [0, 1, 2]), ([0, 1, 2], [0, 1 + gap, 2 + gap])
        return tc.fit_subgroups("y ~ arm", stack(*pairs), "group")

    halfway = 2 * groups(1.999)[0].profile("mean_diff", 0.9995)
    assert groups(1.999).heterogeneity("mean_diff").statistic == pytest.approx(halfway, rel=1e-9)
    with pytest.warns(tc.DegenerateDataWarning, match="overstates"):
        assert groups(2.5).heterogeneity().statistic == math.inf


def test_subgroups_that_cannot_be_estimated_are_shown_and_the_rest_go_on(data):
    formula = "y ~ arm + age + I(age^2)"
    extra = {
        "one arm": data[data["arm"] == 1][:9],
        "tiny": data[data["y"] > 0].groupby("arm").head(1),
        "all died": data[data["y"] == 0][:20],
    }
    more = pd.concat([data, *(rows.assign(region=name) for name, rows in extra.items())])
    with pytest.warns(tc.DegenerateDataWarning, match="one arm: This subgroup is not") as caught:
        groups = tc.fit_subgroups(formula, more, "region")
    assert len(caught) == 1
    assert groups.heterogeneity() == tc.fit_subgroups(formula, data, "region").heterogeneity()
    assert "one arm" in groups.not_estimable
    assert len(groups.levels) == 6
    section = str(groups).partition("Not estimable")[2].partition("Notes")[0]
    assert all(f"- {name}: " in section for name in extra)
    assert "region one arm: It has no patient" in tc.table(groups).footnote
    with pytest.raises(KeyError, match="not estimable"):
        groups["one arm"]


def test_one_subgroup_has_no_test(data):
    test = tc.fit_subgroups("y ~ arm", data.assign(region="all"), "region").heterogeneity()
    assert (test.df, math.isnan(test.pvalue)) == (0, True)


def test_the_subgroups_own_column_may_be_a_covariate(data):
    with_it, without = (
        tc.fit_subgroups(formula, data, "region").heterogeneity()
        for formula in ("y ~ arm + age + region", "y ~ arm + age")
    )
    assert with_it.statistic == pytest.approx(without.statistic)


def test_rows_with_no_subgroup_follow_the_nan_policy(data):
    gaps = data.assign(region=data["region"].mask(data.index < 5))
    with pytest.raises(ValueError, match="region"):
        tc.fit_subgroups("y ~ arm", gaps, "region")
    omitted = tc.fit_subgroups("y ~ arm", gaps, "region", nan_policy="omit")
    assert (
        omitted.heterogeneity() == tc.fit_subgroups("y ~ arm", data[5:], "region").heterogeneity()
    )
    assert "Rows with no subgroup: 5" in str(omitted)
    with pytest.warns(tc.DegenerateDataWarning, match="MISSING"):
        unknown = tc.fit_subgroups("y ~ arm", gaps, "region", nan_policy="propagate")
    assert all(math.isnan(fit.pvalue) for fit in unknown.values())
    assert math.isnan(unknown.heterogeneity().pvalue)


def test_it_prints_pickles_and_goes_into_a_table(data):
    groups = tc.fit_subgroups("y ~ arm", data, "region")
    joint = groups.heterogeneity()
    assert json.loads(json.dumps(groups.summary().to_dict()))["heterogeneity"]["joint"] == vars(
        joint
    ) | {"notes": []}
    assert f"{joint.pvalue:.7g}" in str(groups)
    assert "Heterogeneity" in groups._repr_html_()
    assert "p-values for heterogeneity rest on it" in " ".join(str(groups).split())
    assert str(pickle.loads(pickle.dumps(groups))) == str(groups)
    assert tc.table(groups).to_frame().iloc[-1].tolist() == [
        "Joint test",
        "",
        "",
        f"{joint.pvalue:.3f}",
    ]


def test_each_subgroup_is_calibrated_as_it_would_be_alone(data):
    groups = tc.fit_subgroups("y ~ arm", data, "region")
    calibrated = groups.calibrate(199, rng=2)
    assert calibrated["east"].pvalue == groups["east"].calibrate(199, rng=2).pvalue
    assert "calibrate()" in str(groups)
    assert "calibrate()" not in str(calibrated)


def test_an_interaction_with_the_arm_names_this_function(data):
    with pytest.raises(ValueError, match="fit_subgroups"):
        tc.fit("y ~ arm * region", data)
