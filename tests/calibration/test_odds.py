"""The calibrated odds part is Cox and Reid's modified profile likelihood."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from reference.calibration import modified_deviance, modified_odds
from samples import sites

VALUES = np.array([-6, -1.5, -0.2, 0, 0.4, 2, 7])


def table(control, treated):
    """A trial with these counts of (observed, atoms) in each arm."""
    arms = (np.r_[1.0 + np.arange(k) ** 1.5, np.zeros(atoms)] for k, atoms in (control, treated))
    return tc.fit_arrays(*arms)


def assert_matches(fit, observed, arm, nuisance):
    estimate, statistic = modified_odds(observed, arm, nuisance)
    assert fit.log_odds_ratio == pytest.approx(estimate, abs=1e-6)
    assert fit.statistic_odds == pytest.approx(statistic(0), abs=1e-9)
    np.testing.assert_allclose(fit.profile("log_odds_ratio", VALUES), statistic(VALUES), atol=1e-8)
    ends = fit.confidence_interval("log_odds_ratio")
    np.testing.assert_allclose(statistic(ends), stats.chi2.ppf(0.95, 1), rtol=1e-7)
    curvature = statistic(estimate + np.array([-1e-2, 1e-2])).sum() / 2e-4
    assert fit.standard_error("log_odds_ratio") == pytest.approx(curvature**-0.5, rel=1e-4)


@pytest.mark.parametrize("counts", [((16, 9), (13, 12)), ((3, 9), (9, 3)), ((5, 5), (5, 5))])
def test_without_covariates(counts):
    fit = table(*counts).calibrate(99, rng=0)
    trial = fit.trial
    assert_matches(fit, trial.observed, trial.treated, np.ones((trial.treated.size, 1)))


def test_the_papers_example(shared):
    data = pd.read_csv(shared / "data" / "paper_example.csv")
    fit = tc.fit("Y ~ R", data)
    assert fit.statistic_odds == pytest.approx(1.2876233, abs=1e-7)
    assert fit.calibrate(9).statistic_odds == pytest.approx(1.2621636, abs=1e-7)


@pytest.mark.parametrize("formula", ["age + C(site)", "C(site) + C(sex) + age"])
def test_separated_rows_and_their_columns_are_left_out(formula):
    data = pd.DataFrame(sites(1, 90)).assign(sex=np.arange(90) % 9 // 4)
    data.loc[(data.site == 0) | (data.sex == 2), "y"] = 0
    fit = tc.fit(f"y ~ arm + {formula}", data).calibrate(99, rng=0)
    kept = data[(data.site != 0) & ((data.sex != 2) | ("sex" not in formula))]
    columns = [pd.get_dummies(kept.site), kept.age] + [kept.sex] * ("sex" in formula)
    assert_matches(
        fit, (kept.y != 0).to_numpy(), kept.arm.to_numpy(), np.column_stack(columns) * 1.0
    )


def test_a_zero_cell_keeps_its_flag_and_its_open_interval():
    with pytest.warns(tc.DegenerateDataWarning):
        fit = table((6, 15), (19, 0)).calibrate(99, rng=0)
    assert (fit.status, fit.log_odds_ratio) == (tc.Status.ZERO_CELL, np.inf)
    low, high = fit.confidence_interval("log_odds_ratio")
    trial, ones = fit.trial, np.ones((40, 1))
    at_low, limit = (modified_deviance(trial.observed, trial.treated, ones, b) for b in (low, 30))
    assert (at_low - limit, high) == (pytest.approx(stats.chi2.ppf(0.95, 1)), np.inf)
    assert fit.profile("log_odds_ratio", [50, 1e300]).tolist() == [0, 0]


def test_complete_separation_has_a_finite_estimate():
    with pytest.warns(tc.DegenerateDataWarning):
        fit = table((0, 12), (13, 0)).calibrate()
    trial = fit.trial
    estimate, statistic = modified_odds(trial.observed, trial.treated, np.ones((25, 1)))
    assert fit.log_odds_ratio == pytest.approx(estimate, abs=1e-5)
    ends = fit.confidence_interval("log_odds_ratio")
    np.testing.assert_allclose(statistic(ends), stats.chi2.ppf(0.95, 1), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_every_small_table_has_an_interval_that_holds_its_estimate():
    critical = stats.chi2.ppf(0.95, 1)
    for a, b, c, d in np.ndindex(4, 4, 4, 4):
        if 0 in (a + b, c + d, a + c, b + d):
            continue
        fit = table((a, b), (c, d)).calibrate()
        low, high = fit.confidence_interval("log_odds_ratio")
        assert low <= fit.log_odds_ratio <= high, (a, b, c, d)
        for end in (low, high):
            at_end = fit.profile("log_odds_ratio", np.clip(end, -1e3, 1e3))
            assert at_end == pytest.approx(critical) if np.isfinite(end) else at_end < critical
