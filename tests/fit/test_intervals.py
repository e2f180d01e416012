"""A fit's intervals, profiles and weights."""

import math

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from reference.compare import assert_intervals, assert_inverts, assert_statistic
from reference.trial import Trial
from samples import CONTRASTS, METHODS, arms

CONTROL, TREATED = arms(2, (12, 15))
OBSERVED = [arm[arm != 0] for arm in (CONTROL, TREATED)]


@pytest.fixture
def fit():
    return tc.fit_arrays(CONTROL, TREATED)


def flagged_fit(*data, **options):
    with pytest.warns(tc.DegenerateDataWarning):
        return tc.fit_arrays(*data, **options)


@pytest.mark.parametrize("method", METHODS)
def test_default_intervals_match_the_reference(method):
    fit = tc.fit_arrays(CONTROL, TREATED, method=method)
    intervals = {name: fit.confidence_interval(name, 0.9) for name in CONTRASTS}
    assert_intervals(intervals, Trial(CONTROL, TREATED, method), 0.9)
    assert intervals["mean_diff"]._fields == ("low", "high")


def test_the_combined_profile_interval_matches_the_reference(fit):
    interval = fit.confidence_interval("combined_diff", kind="profile")
    assert_inverts(interval, Trial(CONTROL, TREATED, "splrt"), "combined_diff", 0.95)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("contrast", CONTRASTS)
def test_the_profile_is_the_quantile_at_each_end(method, contrast):
    fit = tc.fit_arrays(CONTROL, TREATED, method=method)
    ends = fit.confidence_interval(contrast, 0.8, kind="profile")
    assert fit.profile(contrast, ends) == pytest.approx([stats.chi2.ppf(0.8, 1)] * 2, rel=1e-8)
    assert fit.profile(contrast, getattr(fit, contrast)) == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_wald_intervals_have_their_textbook_forms(method):
    fit = tc.fit_arrays(CONTROL, TREATED, method=method)
    sizes = np.array([len(values) for values in OBSERVED])
    variances = np.array([values.var() for values in OBSERVED])
    if method == "lrt":
        variances[:] = np.average(variances, weights=sizes)
    reach = stats.norm.ppf([0.05, 0.95])
    log_odds = fit.log_odds_ratio + reach * math.sqrt(1 / 8 + 1 / 4 + 1 / 11 + 1 / 4)
    expected = {
        "mean_diff": fit.mean_diff + reach * math.sqrt(sum(variances / sizes)),
        "log_odds_ratio": log_odds,
        "odds_ratio": np.exp(log_odds),
        "combined_diff": stats.ttest_ind(TREATED, CONTROL, equal_var=False).confidence_interval(
            0.9
        ),
    }
    for name, ends in expected.items():
        assert fit.confidence_interval(name, 0.9, kind="wald") == pytest.approx(tuple(ends))


def test_a_zero_cell_has_infinite_ends():
    fit = flagged_fit(CONTROL, OBSERVED[1])
    low, high = fit.confidence_interval("odds_ratio")
    assert 0 < low < high == fit.odds_ratio == math.inf
    assert fit.confidence_interval("odds_ratio", kind="wald") == (0, math.inf)
    assert fit.confidence_interval("log_odds_ratio", kind="wald") == (-math.inf, math.inf)
    assert fit.profile("odds_ratio", [0, math.inf]).tolist() == [math.inf, 0]


@pytest.mark.parametrize(
    ("data", "contrast"), [(OBSERVED, "odds_ratio"), ((CONTROL, [0, 0, 5]), "mean_diff")]
)
def test_a_part_without_information_has_no_interval_and_adds_nothing(data, contrast):
    fit = flagged_fit(*data)
    for kind in ("profile", "wald"):
        assert np.isnan(fit.confidence_interval(contrast, kind=kind)).all()
    assert fit.profile(contrast, [1, 2]).tolist() == [0, 0]


def test_a_combined_difference_without_a_profile_is_nan():
    assert math.isnan(flagged_fit(CONTROL, [0, 0, 0]).profile("combined_diff", 1))


def test_a_profile_keeps_the_shape_and_order_of_its_values(fit):
    values = np.array([[0.5, -0.7, 100], [np.nan, -np.inf, 0.1]])
    found = fit.profile("mean_diff", values.T).T
    trial = Trial(CONTROL, TREATED, "splrt")
    for index in [(0, 0), (0, 1), (1, 2)]:
        assert_statistic(found[index], float(trial.profile("mean_diff", values[index])), "W1")
    assert found[0, 2] == found[1, 1] == math.inf
    assert math.isnan(found[1, 0])
    assert type(fit.profile("mean_diff", 0)) is float
    assert fit.profile("mean_diff", []).shape == (0,)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: fit.confidence_interval("mean"), ValueError, "mean_diff"),
        (lambda fit: fit.confidence_interval("mean_diff", 95), ValueError, "confidence_level"),
        (lambda fit: fit.confidence_interval("mean_diff", kind="score"), ValueError, "wald"),
        (lambda fit: fit.summary(1), ValueError, "confidence_level"),
        (lambda fit: fit.profile("delta", 0), ValueError, "mean_diff"),
        (lambda fit: fit.profile("mean_diff", "1"), TypeError, "values"),
        (lambda fit: fit.profile("odds_ratio", -1), ValueError, "log_odds_ratio"),
        (lambda fit: fit.weights([0, 1]), ValueError, "one finite number"),
        (lambda fit: fit.weights(np.nan), ValueError, "one finite number"),
    ],
)
def test_bad_arguments(fit, call, error, message):
    with pytest.raises(error, match=message):
        call(fit)


def test_what_covariates_or_the_normal_model_rule_out():
    adjusted = tc.fit("Y ~ R + x", tc.example_data().assign(x=np.arange(50) % 7))
    with pytest.raises(ValueError, match='kind="wald"'):
        adjusted.confidence_interval("combined_diff", kind="profile")
    with pytest.raises(ValueError, match="without covariates"):
        adjusted.profile("combined_diff", 0)
    with pytest.raises(ValueError, match="without covariates"):
        adjusted.weights()
    with pytest.raises(ValueError, match='method="splrt"'):
        tc.fit_arrays(CONTROL, TREATED, method="lrt").weights()


@pytest.mark.parametrize("mean_diff", [0, -1.2, 0.9])
def test_weights_solve_the_papers_equations(fit, mean_diff):
    weights = fit.weights(mean_diff)
    means = (weights.mean, weights.mean + mean_diff)
    log_ratio = 0
    for found, values, mean, multiplier in zip(
        (weights.control, weights.treated), OBSERVED, means, weights.lambdas, strict=True
    ):
        assert found.sum() == pytest.approx(1, rel=1e-12)
        assert found @ values == pytest.approx(mean, rel=1e-12)
        assert found * len(values) == pytest.approx(1 / (1 + multiplier * (values - mean)))
        log_ratio += np.log(found * len(values)).sum()
    assert -2 * log_ratio == pytest.approx(fit.profile("mean_diff", mean_diff))
    assert weights.status is tc.Status.OK


def test_weights_that_do_not_exist_are_nan_with_a_warning(fit):
    with pytest.warns(tc.DegenerateDataWarning, match="difference in means of 50"):
        beyond = fit.weights(50)
    few = flagged_fit(CONTROL, [0, 0, 5])
    with pytest.warns(tc.DegenerateDataWarning, match="weights are NaN"):
        uninformed = few.weights()
    missing = flagged_fit(CONTROL, [1, np.nan], nan_policy="propagate").weights()
    statuses = (tc.Status.NO_OVERLAP, tc.Status.FEW_OBSERVED, tc.Status.MISSING)
    for weights, status in zip((beyond, uninformed, missing), statuses, strict=True):
        assert weights.status is status
        assert len(weights.control) == len(OBSERVED[0])
        assert np.isnan([*weights.control, *weights.treated, *weights.lambdas, weights.mean]).all()
