"""Each adjusted number, reached by a second route."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import special, stats

import trunccomp as tc
from adjusted.awkward import awkward_trial, core_model
from reference.regression import empirical_deviance
from samples import CONTRASTS, METHODS, arms

FORMULA = "y ~ arm + age + site"


def two_models(data, terms):
    linear = smf.ols(f"y ~ {terms}", data[data.y != 0]).fit()
    logistic = smf.logit(f"alive ~ {terms}", data.assign(alive=1 * (data.y != 0)))
    return linear, logistic.fit(disp=0, tol=1e-13)


@pytest.mark.parametrize("terms", ["age", "C(site)", "age + C(site)", "bs(age, df=3) + site"])
def test_lrt_equals_four_statsmodels_fits(data, terms):
    # The basis is built from all rows, and the linear model sees the survivors alone.
    knots = f"df=3, lower_bound={data.age.min()}, upper_bound={data.age.max()}"
    theirs = terms.replace("df=3", knots)
    full, null = two_models(data, f"arm + {theirs}"), two_models(data, theirs)
    fit = tc.fit(f"y ~ arm + {terms}", data, method="lrt")
    parts = [2 * (a.llf - b.llf) for a, b in zip(full, null, strict=True)]
    assert [fit.statistic_mean, fit.statistic_odds] == pytest.approx(parts, rel=1e-9)
    assert [fit.mean_diff, fit.log_odds_ratio] == pytest.approx(
        [model.params["arm"] for model in full], rel=1e-9
    )
    assert fit.pvalue == pytest.approx(stats.chi2.sf(sum(parts), 2), rel=1e-8)


def test_wald_intervals_equal_statsmodels(data):
    linear, logistic = two_models(data, "arm + age + site")
    errors = {"splrt": linear.HC0_se["arm"]}
    errors["lrt"] = linear.bse["arm"] * np.sqrt(linear.df_resid / linear.nobs)
    for method, error in errors.items():
        fit = tc.fit(FORMULA, data, method=method)
        expected = stats.norm.interval(0.95, linear.params["arm"], error)
        assert fit.confidence_interval("mean_diff", kind="wald") == pytest.approx(expected)
        found = fit.confidence_interval("log_odds_ratio", kind="wald")
        assert found == pytest.approx(tuple(logistic.conf_int().loc["arm"]))


@pytest.mark.parametrize("difference", [-0.5, 0, 1.2, 2.5])
def test_splrt_equals_the_dual_form(data, difference):
    alive = data[data.y != 0]
    covariates = np.column_stack([alive.age, *(alive.site == name for name in "BCD")])
    expected = empirical_deviance(alive.y.to_numpy(), alive.arm.to_numpy(), covariates, difference)
    assert tc.fit(FORMULA, data).profile("mean_diff", difference) == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(5))
def test_the_regression_solver_without_covariates_is_the_two_sample_test(method, seed):
    control, treated = arms(seed, draw=lambda rng, shape: rng.lognormal(0, 1, shape))
    outcome = np.concatenate([control, treated])
    is_treated = np.arange(outcome.size) >= control.size
    data = {"y": outcome, "arm": is_treated, "constant": np.ones(outcome.size)}
    regression = tc.fit("y ~ arm + constant", data, method=method)
    assert regression.trial.covariates.shape == (outcome.size, 1)
    fit = tc.fit_arrays(control, treated, method=method)
    assert regression.status == tc.Status.OK
    for name in ("statistic_mean", "statistic_odds", "df", "combined_diff"):
        assert getattr(regression, name) == pytest.approx(getattr(fit, name), rel=1e-9)
    for name in ("mean_diff", "log_odds_ratio"):
        assert regression.estimate(name) == pytest.approx(fit.estimate(name), rel=1e-9)
        found = regression.confidence_interval(name)
        assert found == pytest.approx(fit.confidence_interval(name), rel=1e-8)


@pytest.mark.parametrize("atom", [0, -7.5])
def test_the_combined_difference_has_the_sandwich_variance(data, atom):
    """Each patient's influence is the derivative of the estimate by that patient's weight."""
    alive = (data.y != 0).to_numpy()
    design = np.column_stack([data.arm, data.age / 50, *(data.site == name for name in "ABCD")])

    def estimate(weights):
        linear = design.T * weights * alive
        mean, odds = np.linalg.solve(linear @ design, linear @ data.y), np.zeros(design.shape[1])
        for _ in range(8):
            p = special.expit(design @ odds)
            information = (design.T * weights * p * (1 - p)) @ design
            odds += np.linalg.solve(information, design.T @ (weights * (alive - p)))
        given = (np.column_stack([np.full(len(data), arm), design[:, 1:]]) for arm in (0, 1))
        control, treated = (special.expit(rows @ odds) * (rows @ mean - atom) for rows in given)
        missed = (alive - special.expit(design @ odds)) * (design @ mean - atom)
        added = [np.average(missed, weights=weights * (data.arm == arm)) for arm in (0, 1)]
        return np.average(treated - control, weights=weights) + added[1] - added[0]

    step = 1e-4
    influences = [
        (estimate(1 + e) - estimate(1 - e)) / (2 * step) for e in step * np.eye(len(data))
    ]
    expected = stats.norm.interval(0.95, estimate(np.ones(len(data))), np.linalg.norm(influences))
    fit = tc.fit(FORMULA, data.assign(y=data.y.where(alive, atom)), atom=atom)
    assert fit.confidence_interval("combined_diff") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_w_is_the_quantile_at_interval_ends_and_on_the_boundary(data, method):
    fit = tc.fit(FORMULA, data, method=method)
    for name in ("mean_diff", "log_odds_ratio"):
        found = fit.profile(name, fit.confidence_interval(name))
        assert found == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-8)
    region = fit.region(points=17)
    surface = fit.surface(mean_diff=region.mean_diff, log_odds_ratio=region.log_odds_ratio)
    assert np.diag(surface.statistic) == pytest.approx(region.critical_value, rel=1e-8)


@pytest.mark.parametrize("contrast", ["mean_diff", "log_odds_ratio"])
def test_an_interpolated_profile_equals_single_solves(data, contrast):
    fit = tc.fit(FORMULA, data)
    values = np.linspace(-2, 3, 400)
    singly = [fit.profile(contrast, value) for value in values[::19]]
    assert fit.profile(contrast, values)[::19] == pytest.approx(singly, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2.0**-600, -1, 2.0**600])
def test_units_and_the_order_of_rows_do_not_matter(data, method, scale):
    changed = data.assign(y=data.y * scale, age=(data.age + 1e6) * scale).iloc[::-1]
    found, expected = (tc.fit(FORMULA, frame, method=method) for frame in (changed, data))
    assert found.statistic == pytest.approx(expected.statistic, rel=1e-8)
    for name in CONTRASTS:
        unit = scale if name.endswith("diff") else 1
        ends = sorted(end / unit for end in found.confidence_interval(name))
        assert ends == pytest.approx(expected.confidence_interval(name), rel=1e-7)


@pytest.mark.parametrize("seed", [131, 453])
def test_far_from_the_estimate_the_search_finds_a_minimum_as_low_as_the_dual_form(seed):
    outcome, observed, treated, covariates = trial = awkward_trial(seed)
    bound = empirical_deviance(outcome[observed], treated[observed], covariates[observed])
    assert core_model("splrt", *trial).joint_test().statistic_mean <= bound * (1 + 1e-8)


def test_the_summary_says_when_there_may_be_a_lower_minimum(data):
    apart = data.assign(y=data.y + 9 * data.arm * (data.y != 0))
    assert "local optima" in tc.fit(FORMULA, apart).summary().to_dict()["notes"][0]
    assert not tc.fit(FORMULA, apart, method="lrt").summary().to_dict()["notes"]
    assert not tc.fit(FORMULA, data).summary().to_dict()["notes"]
