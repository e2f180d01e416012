"""Few events, one-sided tests, ties and small pools: the cases that need a remedy of their own."""

import itertools
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from reference.calibration import modified_odds, penalised_deviance
from reference.score import score

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def with_deaths(control, treated, patients=50):
    rng = np.random.default_rng(3)
    age, place = rng.normal(size=2 * patients), np.tile(np.arange(patients), 2)
    arm = np.repeat([0, 1], patients)
    y = rng.gamma(9, size=arm.size) * (place >= np.where(arm, treated, control))
    return pd.DataFrame({"y": y, "arm": arm, "age": age, "site": place % 3})


def test_three_deaths_against_none():
    fit = tc.fit("y ~ arm", with_deaths(3, 0)).calibrate(199, rng=1)
    assert (fit.statistic_odds, fit.log_odds_ratio) == pytest.approx((2.6228672, 2.0071538))
    assert fit.confidence_interval("odds_ratio").low < 1
    assert fit.summary().to_dict()["interval_kinds"]["atom_risk_diff"] == "score"
    assert "Firth" in str(fit)


@pytest.mark.parametrize("terms", ["", " + age", " + age + C(site)"])
@pytest.mark.parametrize("deaths", [(3, 0), (2, 6), (49, 45)])
def test_firths_statistic(terms, deaths):
    fit = tc.fit(f"y ~ arm{terms}", with_deaths(*deaths), method="lrt").calibrate(199, rng=1)
    trial = fit.trial
    nuisance = np.column_stack([np.ones(100), *(trial.covariates.T if terms else [])])
    estimate, statistic = modified_odds(trial.observed, trial.treated, nuisance, penalised_deviance)
    assert fit.log_odds_ratio == pytest.approx(estimate, abs=1e-4)
    values = [0, *fit.confidence_interval("log_odds_ratio")]
    assert statistic(values) == pytest.approx([fit.statistic_odds, 3.8414588, 3.8414588], abs=1e-6)


@pytest.mark.parametrize("terms", ["", " + age"])
@pytest.mark.parametrize("deaths", [(3, 0), (2, 6), (30, 21)])
@pytest.mark.parametrize(("contrast", "null"), [("atom_risk_diff", 0.05), ("atom_risk_ratio", 1.5)])
def test_the_score_test_and_interval(terms, deaths, contrast, null):
    fit = tc.fit(f"y ~ arm{terms}", with_deaths(*deaths))
    control = fit.atom_risk_diff / (fit.atom_risk_ratio - 1)
    risks = np.array([control, control * fit.atom_risk_ratio])
    with np.errstate(all="ignore"):
        binomial = np.sum((1 - risks) * (risks if contrast.endswith("diff") else 1 / risks)) / 50
        effect = fit.standard_error(contrast) ** 2 / binomial if terms else 1
    patients = [50 / (effect if math.isfinite(effect) else 1)] * 2
    test = fit.test(contrast, null, alternative="less", kind="score")
    assert test.statistic == pytest.approx(score(contrast, risks, patients, null), rel=1e-7)
    assert test.pvalue == pytest.approx(stats.norm.cdf(test.statistic))
    high = fit.confidence_interval(contrast, kind="score").high
    assert score(contrast, risks, patients, high) == pytest.approx(-1.959964, rel=1e-6)


@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize("null", [-2.3, 0, 9.1])
def test_a_one_sided_test_counts_signed_roots(method, null):
    control, treated = (
        np.array([0.2, 0.3, 0.7, 1.1, 1.9, 4.5, 13.0]),
        np.array([0.4, 2.5, 6.0, 8.2]),
    )
    fit = tc.fit_arrays(control, treated, method=method).calibrate()
    z, roots = np.r_[control, treated - null], []
    for rows in itertools.combinations(range(11), 4):
        other = getattr(tc, method)(np.delete(z, rows), z[list(rows)], atom=None)
        roots.append(math.copysign(other.statistic**0.5, other.mean_diff))
    for alternative, side in (("greater", 1), ("less", -1)):
        expected = np.mean(side * np.array(roots) >= side * roots[-1] - 1e-9)
        assert fit.test("mean_diff", null, alternative=alternative).pvalue == expected


def test_an_arm_at_the_ceiling_is_strong_evidence():
    arms = [28] * 15 + list(range(5, 20)) + [0] * 10, [28] * 30 + [0] * 10
    fit, normal = (tc.fit_arrays(*arms, method=m).calibrate(rng=1) for m in ("splrt", "lrt"))
    assert fit.pvalue == normal.pvalue < 0.01
    assert (fit.df, fit.status) == (2, tc.Status.OK)
    assert fit.confidence_interval("mean_diff") == normal.confidence_interval("mean_diff")
    assert tc.splrt(*arms, calibrate=9999, rng=1).pvalue == fit.pvalue


def test_an_end_at_a_tie_is_that_tie():
    fit = tc.fit_arrays([2, 2, 3, 3, 3, 4] + [0] * 30, [4, 4, 5] + [0] * 30).calibrate()
    assert fit.confidence_interval("mean_diff") == (0, 3)
    assert fit.test("mean_diff").pvalue > 0.05
    assert "higher is better. The interval includes 0." in " ".join(str(fit).split())


def test_a_calibrated_pool_is_never_narrower_than_its_one_fit():
    fit = tc.fit_arrays([0, 0, 1, 2, 6, 9], [0, 3, 5, 6, 8, 17])
    pooled = tc.pool([fit] * 5)
    assert "calibrate()" in str(pooled)
    for name in ("combined_diff", "mean_diff", "mean_ratio"):
        own = fit.calibrate().confidence_interval(name, kind="wald")
        assert np.ptp(pooled.calibrate().confidence_interval(name)) >= np.ptp(own)


def test_barnard_and_rubins_degrees_of_freedom():
    control = [0, 0, 1, 2, 6, 9]
    sets = [[0, 3, 5, 6, 8, value] for value in (4, 9, 17)]
    welch = [stats.ttest_ind(treated, control, equal_var=False) for treated in sets]
    estimates = np.mean(sets, axis=1) - np.mean(control)
    within = np.mean((estimates / [test.statistic for test in welch]) ** 2)
    total = within + (1 + 1 / 3) * estimates.var(ddof=1)
    share, complete = 1 - within / total, np.mean([test.df for test in welch])
    df = 1 / (share**2 / 2 + (complete + 3) / ((complete + 1) * complete * (1 - share)))
    pooled = tc.pool(tc.fit_arrays(control, treated) for treated in sets).calibrate()
    expected = 2 * stats.t.sf(estimates.mean() / total**0.5, df)
    assert pooled.test("combined_diff").pvalue == pytest.approx(expected)
    parts = [stats.chi2.isf(pooled.test(name).pvalue, 1) for name in ("mean_diff", "odds_ratio")]
    assert pooled.statistic == pytest.approx(sum(parts))


@pytest.mark.parametrize("control", [[0, 0, 0, 3, 4, 5, 6, 7], [2, 3, 3, 3, 4, 5, 6, 7]])
def test_a_pool_in_which_one_data_set_has_the_only_death(control):
    pooled = tc.pool(tc.fit_arrays(control, [v, 5, 6, 7, 8, 9, 10, 11]) for v in (0, 6, 7))
    assert math.isfinite(pooled.test("atom_risk_diff").pvalue)
    assert math.isfinite(pooled.calibrate().pvalue)
    assert "allows for few events" in " ".join(str(pooled).split())


def test_heterogeneity_never_drops_the_strongest_subgroup_in_silence():
    parts = [
        with_deaths(*d, 100).assign(g=g)
        for g, d in zip("abc", [(25, 23), (30, 27), (24, 0)], strict=True)
    ]
    groups = tc.fit_subgroups("y ~ arm + age", pd.concat(parts), "g")
    with pytest.warns(tc.DegenerateDataWarning, match="at its limit in 'g = c'"):
        assert math.isnan(groups.heterogeneity("atom_risk_ratio").pvalue)
    assert groups.heterogeneity("odds_ratio").pvalue < 1e-5
    parts[2] = with_deaths(0, 0).assign(g="c")
    groups = tc.fit_subgroups("y ~ arm", pd.concat(parts), "g")
    forest = tc.plot.overview(groups).findobj(lambda artist: hasattr(artist, "get_text"))
    for text in (str(groups), tc.table(groups).footnote, " ".join(x.get_text() for x in forest)):
        assert re.search("cannot use ('g = c'|g c)", " ".join(text.split()))


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_a_calibrated_fit_with_a_missing_value_has_no_surface_or_profile():
    fit = tc.fit_arrays([np.nan, 1, 2, 4, 0], [3, 5, 6, 0], nan_policy="propagate").calibrate(99)
    assert np.isnan(fit.surface(mean_diff=[0, 1], log_odds_ratio=[0, 1]).statistic).all()
    assert np.isnan(fit.profile("mean_diff", [0, 1])).all()
