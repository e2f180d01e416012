"""Calibrated subgroups are compared by their calibrated profiles and small-sample errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def subgroups(seed, formula="y ~ arm", gains=(0, 0.5, 1), whole=False):
    rng = np.random.default_rng(seed)
    group, arm = np.repeat(np.arange(len(gains)), 60), np.arange(60 * len(gains)) % 2
    y = 2 * rng.lognormal(size=arm.size) + np.take(gains, group) * arm
    y = (np.ceil(y) if whole else y) * (rng.random(arm.size) < 0.7)
    data = pd.DataFrame({"y": y, "arm": arm, "group": group, "x": rng.normal(size=arm.size)})
    return tc.fit_subgroups(formula, data, "group").calibrate(499, rng=1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("formula", "whole"), [("y ~ arm", False), ("y ~ arm", True), ("y ~ arm + x", False)]
)
def test_the_mean_has_the_least_sum_of_the_permuted_profiles(seed, formula, whole):
    groups = subgroups(seed, formula, whole=whole)
    estimates = [fit.mean_diff for fit in groups.values()]
    values = np.r_[np.linspace(min(estimates), max(estimates), 20_001), -5:6]
    least = sum(fit.profile("mean_diff", values) for fit in groups.values()).min()
    test = groups.heterogeneity("mean_diff")
    assert (test.statistic, test.df) == (pytest.approx(least, abs=2e-3), 2)
    assert not test.pvalue_is_bound


def test_the_odds_and_the_wald_contrasts():
    groups = subgroups(5, "y ~ arm + x")
    least = optimize.minimize_scalar(
        lambda b: sum(fit.profile("log_odds_ratio", b) for fit in groups.values()), bounds=(-3, 3)
    ).fun
    odds = groups.heterogeneity("odds_ratio").statistic
    assert odds == pytest.approx(least, abs=1e-7)
    assert groups.heterogeneity().statistic == pytest.approx(
        odds + groups.heterogeneity("mean_diff").statistic
    )
    estimates, errors = np.transpose(
        [(x.combined_diff, x.standard_error("combined_diff")) for x in groups.values()]
    )
    q = np.sum(((estimates - np.average(estimates, weights=errors**-2)) / errors) ** 2)
    assert groups.heterogeneity("combined_diff").statistic == pytest.approx(q)


def test_a_profile_at_its_cap_makes_the_pvalue_a_bound():
    groups = subgroups(1, gains=(0, 60))
    assert groups.heterogeneity("mean_diff").pvalue == pytest.approx(1 / 500)
    assert groups.heterogeneity().pvalue_is_bound
    assert "<= 0.002" in str(groups)
    assert "calibrated likelihood ratio tests" in tc.table(groups).footnote
    assert "much too small" not in str(groups)


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + x"])
@pytest.mark.parametrize(
    ("name", "bounds"), [("atom_risk_diff", (-0.5, 0.5)), ("atom_risk_ratio", (0.2, 5))]
)
def test_the_risks_have_the_least_sum_of_their_score_statistics(formula, name, bounds):
    groups = subgroups(0, formula)
    least = optimize.minimize_scalar(
        lambda null: sum(x.test(name, null, kind="score").statistic ** 2 for x in groups.values()),
        bounds=bounds,
        options={"xatol": 1e-9},
    ).fun
    test = groups.heterogeneity(name)
    assert (test.statistic, test.df, test.notes) == (pytest.approx(least, rel=1e-7), 2, ())


@pytest.mark.parametrize("name", ["atom_risk_diff", "atom_risk_ratio"])
def test_the_risks_are_compared_though_cells_are_empty(name):
    deaths = [(6, 0), (0, 6), (10, 0)]
    y = np.concatenate([np.r_[np.zeros(k), 1 : 11 - k] for pair in deaths for k in pair])
    data = {"y": y, "arm": np.arange(60) // 10 % 2, "group": np.arange(60) // 20}
    groups = tc.fit_subgroups("y ~ arm", data, "group").calibrate(499, rng=1)
    nulls = np.linspace(-0.8, 0.8, 801) if name == "atom_risk_diff" else np.geomspace(0.05, 5, 801)
    least = min(
        sum(x.test(name, null, kind="score").statistic ** 2 for x in groups.values())
        for null in nulls
    )
    assert groups.heterogeneity(name).statistic == pytest.approx(least, rel=1e-4)
