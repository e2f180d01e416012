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


def test_the_plain_test_of_the_risks_does_not_pass_for_calibrated():
    assert "is not calibrated" in subgroups(0).heterogeneity("atom_risk_diff").notes[0]
    assert not subgroups(0, "y ~ arm + x").heterogeneity("atom_risk_diff").notes
