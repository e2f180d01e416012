"""The risk and ratio contrasts, and every contrast's standard errors."""

import math
import warnings

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import trunccomp as tc
from reference import standardised
from samples import METHODS

FURTHER = ("atom_risk_diff", "atom_risk_ratio", "mean_ratio", "combined_ratio")
SITES = "y ~ arm + age + C(site)"
both_methods = pytest.mark.parametrize("method", METHODS)
both_models = pytest.mark.parametrize("formula", ["y ~ arm", SITES])


def quietly(formula, data, **options):
    with warnings.catch_warnings(action="ignore", category=tc.DegenerateDataWarning):
        return tc.fit(formula, data, **options)


def calibrated(fit):
    with warnings.catch_warnings(action="ignore", category=tc.DegenerateDataWarning):
        return fit.calibrate(199, rng=1)


@both_methods
def test_the_covid_trial(shared, method):
    data = tc.read_table(shared / "data" / "covid_steroid2_ventilated.csv")
    fit = tc.fit("dawols28 ~ allocation", data, method=method)
    for name, (estimate, ends, digits) in {
        "atom_risk_diff": (0.0013605, (-0.1335888, 0.1359728), 7),
        "atom_risk_ratio": (1.0033333, (0.719283, 1.403980), 6),
        "mean_ratio": (1.3205379, (1.08149, 1.61243), 5),
        "combined_ratio": (1.3175022, (0.97234, 1.78519), 5),
    }.items():
        assert getattr(fit, name) == pytest.approx(estimate, abs=5e-8)
        assert fit.confidence_interval(name) == pytest.approx(ends, abs=0.5 * 10.0**-digits)


def test_against_the_plain_implementation(fits):
    trial = fits[0].trial
    expected, errors = standardised.estimates(trial), standardised.standard_errors(trial)
    adjusted = trial.covariates is not None
    for fit in fits:
        assert {name: getattr(fit, name) for name in expected} == pytest.approx(expected, rel=1e-8)
        # Without covariates, the combined difference has Welch's.
        for name in (*FURTHER, *["combined_diff"] * adjusted):
            assert fit.standard_error(name) == pytest.approx(errors.sandwich[name], rel=1e-6)
        small = calibrated(fit)
        for name in ("mean_diff", "mean_ratio", *[*FURTHER, "combined_diff"] * adjusted):
            assert small.standard_error(name) == pytest.approx(errors.corrected[name], rel=1e-6)


def test_wald_intervals_have_a_normal_quantile_on_the_additive_scale(fits):
    fit, sides = fits[0], stats.norm.ppf([0.05, 0.95])
    for name in FURTHER:
        estimate, moves = getattr(fit, name), sides * fit.standard_error(name)
        expected = estimate * np.exp(moves) if name.endswith("ratio") else estimate + moves
        assert fit.confidence_interval(name, 0.9, kind="wald") == pytest.approx(expected)


def test_against_the_marginal_effects_of_statsmodels(data):
    model = smf.logit("died ~ arm + age + C(site)", data.assign(died=1 * (data.y == 0)))
    found = model.fit(disp=0, cov_type="HC0")
    effects = found.get_margeff(dummy=True).summary_frame().loc["arm"]
    fit = tc.fit(SITES, data)
    assert fit.atom_risk_diff == pytest.approx(effects["dy/dx"], rel=1e-8)
    # Its standard error holds the covariates fixed, which leaves out a small part.
    assert fit.standard_error("atom_risk_diff") == pytest.approx(effects["Std. Err."], rel=0.01)
    control, treated = (found.predict(data.assign(arm=arm)).mean() for arm in (0, 1))
    assert fit.atom_risk_ratio == pytest.approx(treated / control, rel=1e-8)


@both_methods
def test_against_the_linear_model_of_statsmodels(data, method):
    alive = data[data.y != 0]
    found, fit = smf.ols(SITES, alive).fit(cov_type="HC2"), tc.fit(SITES, data, method=method)
    control, treated = (found.predict(alive.assign(arm=arm)).mean() for arm in (0, 1))
    assert fit.mean_ratio == pytest.approx(treated / control, rel=1e-10)
    assert calibrated(fit).standard_error("mean_diff") == pytest.approx(found.bse["arm"], rel=1e-10)


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + constant"])
def test_the_small_sample_interval_of_two_means_is_welchs(data, formula):
    alive = data[data.y != 0]
    welch = stats.ttest_ind(alive.y[alive.arm == 1], alive.y[alive.arm == 0], equal_var=False)
    fit = calibrated(tc.fit(formula, data.assign(constant=1.0)))
    found = fit.confidence_interval("mean_diff", kind="wald")
    assert found == pytest.approx(tuple(welch.confidence_interval()), rel=1e-10)


def test_few_rows_that_carry_the_estimate_give_few_degrees_of_freedom(data):
    # Only six patients share a site with the other arm, so theirs is the whole comparison.
    alive = data[data.y != 0]
    mixed = alive.groupby("arm").head(3)
    data = data.assign(site=np.where(data.index.isin(mixed.index), 2, data.arm))
    welch = stats.ttest_ind(mixed.y[mixed.arm == 1], mixed.y[mixed.arm == 0], equal_var=False)
    fit = calibrated(quietly("y ~ arm + C(site)", data))
    found = fit.confidence_interval("mean_diff", kind="wald")
    assert found == pytest.approx(tuple(welch.confidence_interval()), rel=1e-8)


def binomial_deviance(atoms, patients, name, value):
    """By a search over the control arm's risk."""

    def deviance(control):
        risks = [control, control + value if name == "atom_risk_diff" else control * value]
        return -2 * stats.binom.logpmf(atoms, patients, np.clip(risks, 0, 1)).sum()

    limits = (-value, 1 - value) if name == "atom_risk_diff" else (0, 1 / value)
    bounds = np.clip(limits, 0, 1)
    inside = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-12}).fun
    best = -2 * stats.binom.logpmf(atoms, patients, np.divide(atoms, patients)).sum()
    return min(inside, *map(deviance, bounds)) - best


@pytest.mark.parametrize("name", ["atom_risk_diff", "atom_risk_ratio"])
@pytest.mark.parametrize("atoms", [(4, 9), (1, 1), (0, 5), (6, 0), (12, 3), (0, 17), (12, 17)])
def test_the_risks_intervals_invert_the_binomial_likelihood_ratio(name, atoms):
    patients = (12, 17)
    arms = [np.r_[np.zeros(k), 1 : n - k + 1] for k, n in zip(atoms, patients, strict=True)]
    with warnings.catch_warnings(action="ignore", category=tc.DegenerateDataWarning):
        fit = tc.fit_arrays(*arms)
    for kind, df in (("profile", 1), ("projected", 2)):
        low, high = fit.confidence_interval(name, kind=kind)
        assert low < high
        assert low <= getattr(fit, name) <= high
        for end in {low, high} - {getattr(fit, name)}:
            found = binomial_deviance(atoms, patients, name, end)
            assert found == pytest.approx(stats.chi2.ppf(0.95, df), rel=1e-6)


@both_models
def test_swapping_the_arms_inverts_every_contrast(data, formula):
    fit, swapped = tc.fit(formula, data), tc.fit(formula, data, control=1)
    for first, second in ((fit, swapped), (calibrated(fit), calibrated(swapped))):
        for name in FURTHER:
            ends = np.array(first.confidence_interval(name))[::-1]
            expected = 1 / ends if name.endswith("ratio") else -ends
            assert second.confidence_interval(name) == pytest.approx(expected, rel=1e-8)


@both_models
@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_risks_and_ratios_have_no_units(data, formula, unit):
    data = data.replace({"y": {0: -1}})
    fit = calibrated(tc.fit(formula, data, atom=-1))
    scaled = calibrated(tc.fit(formula, data.assign(y=data.y * unit), atom=-unit))
    for name in FURTHER:
        assert scaled.confidence_interval(name) == pytest.approx(fit.confidence_interval(name))


@both_models
@both_methods
def test_means_that_are_not_both_positive_have_no_ratio(data, formula, method):
    fit = tc.fit(formula, data.replace({"y": {0: -99}}), atom=-99, method=method)
    assert fit.mean_ratio > 1
    negative = tc.fit(formula, data.assign(y=-data.y), method=method)
    for found, name in ((fit, "combined_ratio"), (negative, "mean_ratio")):
        assert math.isnan(getattr(found, name))
        assert math.isnan(found.standard_error(name))
        assert np.isnan(found.confidence_interval(name)).all()


@both_models
@pytest.mark.parametrize("atom", [0, -1e15])
def test_without_atoms(data, formula, atom):
    fit = quietly(formula, data[data.y != 0], atom=atom)
    assert fit.atom_risk_diff == 0
    assert math.isnan(fit.standard_error("atom_risk_diff"))
    assert math.isnan(fit.atom_risk_ratio)
    found = fit.confidence_interval("combined_ratio")
    assert found == pytest.approx(fit.confidence_interval("mean_ratio"), rel=1e-10)


@both_models
def test_an_arm_without_atoms(data, formula):
    fit = quietly(formula, data[(data.y != 0) | (data.arm == 0)])
    assert (fit.atom_risk_ratio, fit.standard_error("atom_risk_ratio")) == (0, math.inf)
    assert fit.confidence_interval("atom_risk_ratio", kind="wald") == (0, math.inf)
    for found in (fit, calibrated(fit)):
        low, high = found.confidence_interval("atom_risk_diff", kind="wald")
        assert -1 < low < fit.atom_risk_diff < high < 0


@both_models
def test_an_arm_of_only_atoms(data, formula):
    fit = quietly(formula, data.assign(y=data.y * data.arm))
    assert np.isnan([fit.mean_ratio, fit.combined_ratio]).all()
    assert fit.atom_risk_ratio == pytest.approx(1 + fit.atom_risk_diff)
    assert 0 < fit.standard_error("atom_risk_diff") < 0.1


@both_models
def test_an_arms_only_survivor_gives_no_sandwich(data, formula):
    only = data[(data.y != 0) & (data.arm == 0)].index[0]
    data = data.assign(y=data.y * ((data.arm == 1) | (data.index == only)))
    fit = quietly(formula, data, method="lrt")
    assert fit.mean_ratio > 0
    assert math.isnan(fit.standard_error("mean_ratio"))
    assert math.isnan(calibrated(fit).standard_error("mean_diff"))


def test_covariates_that_tell_who_died_leave_the_risks_no_interval(data):
    fit = quietly("y ~ arm + age", data.assign(y=(data.y + 1) * (data.age < 0.3)))
    assert fit.atom_risk_diff == pytest.approx(0, abs=1e-9)
    for name in ("atom_risk_diff", "atom_risk_ratio"):
        assert np.isnan(fit.confidence_interval(name)).all()


def test_a_model_with_one_residual_has_one_degree_of_freedom():
    data = {"y": [3, 4, 9, 7, 0, 0], "arm": [0, 0, 1, 1, 0, 1], "age": [1, 2, 1, 9, 3, 4]}
    fit = calibrated(quietly("y ~ arm + age", data, method="lrt"))
    low, high = fit.confidence_interval("mean_diff", kind="wald")
    assert (high - low) / 2 == pytest.approx(
        stats.t.ppf(0.975, 1) * fit.standard_error("mean_diff")
    )
