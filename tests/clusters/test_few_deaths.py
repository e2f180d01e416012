"""With few deaths, the risk difference stands in for the odds, and risks get score intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
ROWS = np.arange(240)


def trial(deaths, gain=15.0):
    """12 wards of 20, of which the last six are treated."""
    ward = ROWS // 20
    y = 50 + gain * (ward >= 6) + 4 * np.sin(ward) + 9 * np.cos(ROWS)
    y[deaths] = 0
    return pd.DataFrame({"y": y, "arm": ward // 6, "ward": ward, "x": np.sin(ROWS)})


def fit_of(data, formula="y ~ arm"):
    return tc.fit(formula, data, cluster="ward")


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + x"])
@pytest.mark.parametrize("deaths", [[3, 25, 70, 200], [3, 25, 70], [3]])
def test_the_joint_test_takes_the_risk_difference(formula, deaths):
    data = trial(deaths)
    fit = fit_of(data, formula)
    names = ("mean_diff", "atom_risk_diff")
    whole = np.array([fit.estimate(name) for name in names])
    refits = [tc.fit(formula, data[data.ward != ward]) for ward in range(12)]
    changes = np.array([[refit.estimate(name) for name in names] for refit in refits]) - whole
    scaled = changes / np.linalg.norm(changes, axis=0)
    t = whole / [fit.standard_error(name) for name in names]
    record = fit.summary().to_dict()
    df = stats.hmean([record["cluster_df"][name] for name in names])
    statistic = t @ np.linalg.solve(scaled.T @ scaled, t) * (df - 1) / (2 * df)
    assert (fit.df, fit.pvalue) == (2, pytest.approx(stats.f.sf(statistic, 2, df - 1), rel=1e-6))

    assert np.isnan([*fit.confidence_interval("odds_ratio"), *fit.region().mean_diff]).all()
    assert fit.closed_test()["odds_ratio"] == pytest.approx(fit.test(names[1]).pvalue)
    assert "risk difference takes its place" in tc.table(fit).footnote
    assert fit.permutation_test().pvalue < 0.02
    assert "No region" in [text.get_text()[:9] for text in tc.plot.surface(fit).texts]


def test_with_one_risk_in_every_ward_the_means_are_tested_alone():
    fit = fit_of(trial(np.arange(0, 240, 20)))
    assert (fit.df, fit.pvalue) == (1, pytest.approx(fit.test("mean_diff").pvalue))
    assert np.isnan(fit.closed_test()["odds_ratio"])
    assert "The odds of being observed could not be tested." in str(fit)
    assert "it could test only the mean." in tc.table(fit).footnote
    assert "NE for" not in tc.table(fit).footnote


@pytest.mark.parametrize("treated_deaths", [0, 1])
def test_risks_that_differ_only_between_the_arms_are_not_left_out(treated_deaths):
    fit = fit_of(trial(ROWS[np.where(ROWS < 120, 5, treated_deaths) > ROWS % 20], gain=0))
    risks = np.array([5, treated_deaths]) / 20
    error = np.sqrt(risks @ (1 - risks) / 120)
    assert fit.standard_error("atom_risk_diff") == pytest.approx(error)
    t = np.array([fit.mean_diff / fit.standard_error("mean_diff"), fit.atom_risk_diff / error])
    df = stats.hmean([fit.summary().to_dict()["cluster_df"]["mean_diff"], 10])
    assert fit.pvalue == pytest.approx(stats.f.sf(t @ t * (df - 1) / (2 * df), 2, df - 1))
    assert fit.closed_test()["odds_ratio"] < 0.01
    assert "from the risks" in str(fit)


@pytest.mark.parametrize("name", ["atom_risk_diff", "atom_risk_ratio"])
def test_the_score_interval_is_never_narrower_than_for_independent_patients(name):
    data = trial([0, 20, 40, 60, 80, 100, 101, 120, 140, 160, 180, 200])
    fit, independent = fit_of(data), tc.fit("y ~ arm", data)
    low, high = fit.confidence_interval(name)
    assert (low, high) == pytest.approx(independent.confidence_interval(name, kind="score"))
    assert fit.test(name, low).pvalue == pytest.approx(0.05)


def test_the_odds_are_tested_alone_if_one_ward_holds_an_arms_values():
    data = trial([3, 25, 70, 71, 130, 150, 200])
    data.loc[(data.ward > 6) & (data.y > 0), "y"] = np.nan
    fit = tc.fit("y ~ arm", data, cluster="ward", lost="keep")
    assert (fit.df, fit.pvalue) == (1, pytest.approx(fit.test("odds_ratio").pvalue))
    assert fit.closed_test() == pytest.approx(
        {"mean_diff": np.nan, "odds_ratio": fit.pvalue}, nan_ok=True
    )


def test_a_pool_follows_the_same_rule():
    fits = [fit_of(trial(deaths)) for deaths in ([3, 25, 200], [3, 25, 200], [])]
    assert tc.pool(fits[:2]).pvalue == pytest.approx(fits[0].pvalue, abs=2e-3)
    assert tc.pool(fits).pvalue < 0.01
    assert tc.pool(fits).summary().to_dict()["interval_kinds"]["atom_risk_diff"] == "score"


def test_the_score_test_has_the_jackknifes_design_effect_and_degrees_of_freedom():
    fit = fit_of(trial([3, 4, 5, 25, 70, 130, 200, 201]))
    risks, margin = np.array([5, 3]) / 120, 0.04
    effect = fit.standard_error("atom_risk_diff") ** 2 / (risks @ (1 - risks) / 120)
    control = np.linspace(1e-6, 0.2, 400_001)[:, None]
    grid = control + np.array([0, margin])
    likeliest = grid[(risks * np.log(grid) + (1 - risks) * np.log1p(-grid)).sum(axis=1).argmax()]
    t = (fit.atom_risk_diff - margin) / np.sqrt(effect * likeliest @ (1 - likeliest) / 120)
    expected = stats.t.cdf(t, fit.summary().to_dict()["cluster_df"]["atom_risk_diff"])
    test = fit.test("atom_risk_diff", margin, alternative="less")
    assert (test.kind, test.pvalue) == ("score", pytest.approx(expected, rel=1e-4))
    for name in ("atom_risk_diff", "atom_risk_ratio"):
        assert [
            fit.test(name, end).pvalue for end in fit.confidence_interval(name)
        ] == pytest.approx([0.05] * 2)


def test_the_default_is_walds_only_at_moderate_risks_and_within_bounds():
    moderate = fit_of(trial(ROWS[(ROWS * 7 % 31 < 6)]))
    assert moderate.test("atom_risk_diff").kind == "wald"
    died = np.take([2, 16, 0, 0, 0, 0, 18, 5, 0, 0, 0, 0], ROWS // 20) > ROWS % 20
    few = fit_of(trial(ROWS[died]).query("ward in (0, 1, 6, 7)"))
    assert few.confidence_interval("atom_risk_diff", kind="wald").high > 1
    assert min(few.confidence_interval("atom_risk_diff")) > -1
    assert max(few.confidence_interval("atom_risk_diff")) < 1


@pytest.mark.parametrize("kind", ["wald", "profile"])
def test_another_kind_than_the_score_is_warned_of(kind):
    fit = fit_of(trial([3, 4, 5, 25, 70, 130, 200, 201]))
    for ask in (fit.test, fit.confidence_interval):
        with pytest.warns(tc.DegenerateDataWarning, match="Events are few"):
            ask("atom_risk_diff", kind=kind)


def test_the_deaths_are_not_shown_to_differ_while_their_interval_includes_zero():
    data = trial([0, 20, 40, 60, 80, 130])
    fit = fit_of(data)
    assert fit.confidence_interval("atom_risk_diff").high > 0
    assert fit.closed_test()["odds_ratio"] > 0.05
    batch = tc.batch("y ~ arm", data.assign(trial=0), "trial", cluster="ward")
    assert batch.closed_test()["odds_ratio"].item() == pytest.approx(
        fit.closed_test()["odds_ratio"]
    )
