"""A calibrated fit as a whole: its invariances, its arguments and degenerate data."""

import dataclasses
import io
import json
import pickle
import sys

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from samples import METHODS, arms, assert_same, sites

FORMULAS = ("y ~ arm", "y ~ arm + age + C(site)")


def calibrated(data, formula, method="splrt", workers=1, **options):
    fit = tc.fit(formula, data, method=method, **options)
    return fit.calibrate(399, strata="site", rng=7, workers=workers)


def ends(fit, contrast="mean_diff"):
    return np.array(fit.confidence_interval(contrast))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", FORMULAS)
def test_swapping_shifting_and_scaling(formula, method):
    data = sites(2)
    y, observed = data["y"], data["y"] != 0
    fit = calibrated(data, formula, method)
    mean, odds = ends(fit), ends(fit, "log_odds_ratio")

    swapped = calibrated(data, formula, method, control=1)
    assert swapped.pvalue == pytest.approx(fit.pvalue, rel=1e-9)
    np.testing.assert_allclose(ends(swapped), -mean[::-1], rtol=1e-7)
    np.testing.assert_allclose(ends(swapped, "log_odds_ratio"), -odds[::-1], rtol=1e-7)

    for factor, shift in ((1e-200, 0), (-3, 0), (1e200, 0), (1, 1e6)):
        moved = calibrated({**data, "y": factor * y + shift}, formula, method, atom=shift)
        assert moved.pvalue == pytest.approx(fit.pvalue, rel=1e-9)
        np.testing.assert_allclose(ends(moved), np.sort(factor * mean), rtol=1e-7)

    raised = calibrated({**data, "y": y + 1.5 * observed * data["arm"]}, formula, method)
    np.testing.assert_allclose(ends(raised) - 1.5, mean, rtol=1e-7)


@pytest.mark.parametrize("formula", FORMULAS)
def test_workers_and_pickling_change_nothing(formula):
    one, three = (calibrated(sites(3), formula, workers=count) for count in (1, 3))
    for other in (three, pickle.loads(pickle.dumps(one))):
        assert_same(other, one)
        assert other.calibration == one.calibration
        assert other.summary().to_dict() == one.summary().to_dict()
    np.testing.assert_array_equal(
        three.region(points=12).mean_diff, one.region(points=12).mean_diff
    )


@pytest.mark.parametrize("formula", FORMULAS)
def test_all_results_come_from_the_same_two_parts(formula):
    fit = calibrated(sites(4), formula)
    assert fit.statistic == fit.statistic_mean + fit.statistic_odds
    assert fit.pvalue == pytest.approx(stats.chi2.sf(fit.statistic, 2))
    at_null = fit.surface(mean_diff=[0], log_odds_ratio=[0]).statistic
    assert at_null.item() == pytest.approx(fit.statistic)

    region = fit.region(points=21)
    shadow = fit.confidence_interval("mean_diff", kind="projected")
    assert (region.mean_diff.min(), region.mean_diff.max()) == pytest.approx(shadow)
    room = region.critical_value - fit.profile("log_odds_ratio", region.log_odds_ratio)
    wide = room > 1e-3
    inside = region.mean_diff[wide]
    outside = inside + 1e-7 * np.sign(inside - fit.mean_diff)
    assert np.all(fit.profile("mean_diff", inside) <= room[wide])
    assert np.all(fit.profile("mean_diff", outside) > room[wide])


def test_the_plain_fit_and_its_permutation_test_are_untouched():
    plain = tc.fit_arrays(*arms(1))
    fit = plain.calibrate(199, rng=1)
    assert plain.calibration is None
    assert (fit.mean_diff, fit.combined_diff) == (plain.mean_diff, plain.combined_diff)
    assert fit.permutation_test(199, rng=2) == plain.permutation_test(199, rng=2)
    assert_same(fit.calibrate(99, rng=3), plain.calibrate(99, rng=3))
    assert fit.standard_error("mean_diff") > plain.standard_error("mean_diff")


def test_the_record_repeats_the_fit():
    plain = tc.fit_arrays(*arms(1))
    fit = plain.calibrate(199)
    assert_same(plain.calibrate(199, rng=fit.calibration.seed), fit)
    assert json.loads(json.dumps(fit.calibration.to_dict()))["n_resamples"] == 199
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.calibration.seed = 0
    drawn = plain.calibrate(199, rng=np.random.default_rng(1))
    assert drawn.calibration.seed is None
    np.testing.assert_array_equal(ends(pickle.loads(pickle.dumps(drawn))), ends(drawn))


def test_a_pvalue_beyond_the_resamples_is_a_bound():
    x, y = arms(1)
    fit = tc.fit_arrays(x, y + 1.5 * (y != 0)).calibrate(199, rng=1)
    assert fit.calibration.pvalue_is_bound
    assert fit.test("mean_diff").pvalue == pytest.approx(1 / 200)
    assert not tc.fit_arrays(x, y).calibrate(199, rng=1).calibration.pvalue_is_bound


@pytest.mark.parametrize(
    ("ask", "enough"),
    [
        (lambda fit: fit.confidence_interval("mean_diff"), 99),
        (lambda fit: fit.summary(0.99), 499),
        (lambda fit: fit.region(points=4), 347),
    ],
)
def test_a_level_that_the_resamples_cannot_resolve_names_enough(ask, enough):
    plain = tc.fit_arrays(*arms(1))
    with pytest.raises(ValueError, match=f"n_resamples={enough} or more"):
        ask(plain.calibrate(enough - 1, rng=1))
    ask(plain.calibrate(enough, rng=1))


def test_resamples_beyond_memory_are_refused():
    with pytest.raises((MemoryError, ValueError), match="fewer resamples"):
        tc.fit_arrays(*arms(1, (90, 90))).calibrate(10**12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("control", "treated"),
    [
        ([0, 0, 0], [0, 0]),
        ([0, 2, 2], [0, 0, 2, 2]),
        ([0, 0, 0], [0, 1, 2]),
        ([1, 2, 5, 6], [3, 4, 8, 9]),
        ([0, 1, 2, 3], [0, 7, 8, 9]),
        ([0, 1, np.nan], [0, 2, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_degenerate_data_get_their_usual_flags(control, treated, method):
    plain = tc.fit_arrays(control, treated, method=method, nan_policy="propagate")
    fit = pickle.loads(pickle.dumps(plain.calibrate()))
    assert (fit.status, fit.df) == (plain.status, plain.df)
    assert np.isnan(fit.pvalue) if tc.Status.MISSING in fit.status else 0 < fit.pvalue <= 1
    for contrast in ("mean_diff", "log_odds_ratio"):
        assert np.isnan(ends(fit, contrast)).tolist() == np.isnan(ends(plain, contrast)).tolist()
    assert str(fit)


@pytest.mark.filterwarnings("ignore:The share of treated patients differs")
def test_strata_that_fix_the_labels_give_a_warning():
    data = sites(1)
    with pytest.warns(tc.DegenerateDataWarning, match="no labels can be exchanged"):
        fit = tc.fit("y ~ arm", data).calibrate(strata="arm")
    assert (fit.statistic_mean, *ends(fit)) == (0, -np.inf, np.inf)


def test_progress_shows_on_a_terminal_alone(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("trunccomp._base.execution.progress._PATIENCE_SECONDS", 0)
    for stream in (Terminal(), io.StringIO()):
        monkeypatch.setattr(sys, "stderr", stream)
        ends(tc.fit_arrays(*arms(1)).calibrate(199))
        for text in ("Calibrating:", "/199", "Calibrating an interval"):
            assert (text in stream.getvalue()) == stream.isatty()
