"""The blemishes of real covariates, which get a note, and the designs that get an error."""

import math

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc
from samples import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)

FORMULA = "y ~ arm + age + site"


def with_site(data, y, arm):
    return pd.concat([data, pd.DataFrame({"y": y, "arm": arm, "age": 60.0, "site": "new"})])


def notes(fit):
    return " ".join(fit.summary().to_dict()["notes"])


def assert_same_part(found, expected, contrast):
    assert found.status == tc.Status.OK
    assert found.profile(contrast, 0) == pytest.approx(expected.profile(contrast, 0), rel=1e-8)
    assert found.confidence_interval(contrast) == pytest.approx(
        expected.confidence_interval(contrast), rel=1e-7
    )


def test_a_site_where_all_died_changes_neither_part(data, method):
    fit = tc.fit(FORMULA, with_site(data, 0, [0, 1, 1]), method=method)
    for contrast in ("mean_diff", "log_odds_ratio"):
        assert_same_part(fit, tc.fit(FORMULA, data, method=method), contrast)
    assert "For 3 patients, the covariates predict with certainty" in notes(fit)


def test_a_site_where_none_died_says_nothing_about_the_odds(data, method):
    fit = tc.fit(FORMULA, with_site(data, [9, 11, 12, 15], [0, 0, 1, 1]), method=method)
    assert_same_part(fit, tc.fit(FORMULA, data, method=method), "log_odds_ratio")
    assert "For 4 patients, the covariates predict with certainty" in notes(fit)


def test_the_value_of_a_sites_only_survivor_does_not_matter(data, method):
    low, high = (
        tc.fit(FORMULA, with_site(data, [0, 0, value], [0, 1, 1]), method=method)
        for value in (1, 1000)
    )
    assert_same_part(low, high, "mean_diff")
    assert "For 1 patient, the model fits the outcome exactly" in notes(low)


def test_a_duplicated_covariate_is_dropped_by_name(data, method):
    fit = tc.fit(f"{FORMULA} + months", data.assign(months=12 * data.age), method=method)
    for contrast in ("mean_diff", "log_odds_ratio"):
        assert_same_part(fit, tc.fit(FORMULA, data, method=method), contrast)
    assert "aliased with other covariates: months." in notes(fit)


def test_an_unused_category_and_awkward_names_change_nothing(data, method):
    changed = data.assign(site=pd.Categorical(data.site, list("ZABCD")), age=data.age * 1e6)
    changed.columns = ["días vivo", "arm", "âge (µs)", "study site"]
    fit = tc.fit("`días vivo` ~ arm + `âge (µs)` + C(`study site`)", changed, method=method)
    for contrast in ("mean_diff", "log_odds_ratio"):
        assert_same_part(fit, tc.fit(FORMULA, data, method=method), contrast)
    assert "'Z'" in notes(fit)


def test_an_arm_without_atoms_has_an_infinite_odds_ratio(data, method):
    with pytest.warns(tc.DegenerateDataWarning, match="ZERO_CELL"):
        fit = tc.fit(FORMULA, data[(data.arm == 0) | (data.y != 0)], method=method)
    low, high = fit.confidence_interval("odds_ratio")
    assert fit.odds_ratio == high == math.inf
    assert 1 < low < math.inf
    assert fit.profile("odds_ratio", low) == pytest.approx(3.841458820694124)


def test_without_atoms_the_mean_is_tested_alone(data, method):
    with pytest.warns(tc.DegenerateDataWarning, match="NO_ATOMS"):
        fit = tc.fit(FORMULA, data[data.y != 0], method=method)
    assert fit.df == 1
    assert fit.statistic == pytest.approx(tc.fit(FORMULA, data, method=method).statistic_mean)
    assert fit.combined_diff == pytest.approx(fit.mean_diff)


def test_missing_covariates_follow_the_policy(data, method):
    gaps = data.assign(age=data.age.mask(data.index < 3))
    with pytest.raises(ValueError, match="age"):
        tc.fit(FORMULA, gaps, method=method)
    fit = tc.fit(FORMULA, gaps, method=method, nan_policy="omit")
    assert fit.statistic == tc.fit(FORMULA, data[3:], method=method).statistic
    with pytest.warns(tc.DegenerateDataWarning, match="MISSING"):
        assert math.isnan(tc.fit(FORMULA, gaps, method=method, nan_policy="propagate").pvalue)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda data: 50 * data.arm, "aliased with the covariates .*tell which arm each patient"),
        (lambda data: data.arm * (data.y != 0), "among the observed patients"),
        (lambda data: np.char.add("p", data.index.to_numpy().astype(str)), "more coefficients"),
    ],
)
def test_an_effect_that_cannot_be_estimated_is_refused(data, method, column, message):
    with pytest.raises(ValueError, match=message):
        tc.fit("y ~ arm + x", data.assign(x=column(data)), method=method)
