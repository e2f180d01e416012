"""The permutation test."""

import itertools
import math

import numpy as np
import pytest

import trunccomp as tc
from samples import METHODS, arms

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*converge):trunccomp.DegenerateDataWarning")

SMALL = {
    "y": np.array([0, 1.3, 0, 2.9, 4.4, 5.1, 0, 2.2, 6.3, 7.9]),
    "arm": np.array([0, 0, 0, 0, 0, 1, 1, 1, 1, 1]),
    "site": np.array(list("abaabbabab")),
    "x": np.array([0.3, 1.1, 2.0, -0.4, 0.9, 1.6, -1.0, 0.1, 0.7, -0.8]),
}
# Rounding moves a tied log p-value by far less than this, and distinct ones differ by far more.
TIE = 1e-7


def assignments(arm, strata):
    """Every way to deal out the labels that keeps each stratum's count of treated patients."""
    every = (
        np.isin(range(len(arm)), chosen).astype(int)
        for chosen in itertools.combinations(range(len(arm)), sum(arm))
    )
    return [labels for labels in every if sorted(strata[labels == 1]) == sorted(strata[arm == 1])]


def brute_force(formula, data, strata, method):
    def log_pvalue(labels):
        return tc.fit(formula, data | {"arm": labels}, method=method).log_pvalue

    every = np.array([log_pvalue(labels) for labels in assignments(data["arm"], strata)])
    return np.count_nonzero(every <= log_pvalue(data["arm"]) + TIE), len(every)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "strata"), [("y ~ arm", None), ("y ~ arm", "site"), ("y ~ arm + x", "site")]
)
def test_enumeration_equals_brute_force(method, formula, strata):
    count, total = brute_force(formula, SMALL, SMALL[strata] if strata else np.zeros(10), method)
    assert 1 < count < total
    result = tc.fit(formula, SMALL, method=method).permutation_test(total, strata=strata)
    assert (result.pvalue, result.standard_error) == (count / total, 0)
    assert (result.n_resamples, result.exact) == (total, True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outlier", [100.0, 0.0, 0.1 + 1e-9])
def test_seven_equal_values_and_an_outlier_give_one(method, outlier):
    result = tc.fit_arrays([0.1] * 4, [0.1] * 3 + [outlier], method=method).permutation_test()
    assert (result.pvalue, result.n_resamples) == (1, 70)


def test_ranges_that_do_not_overlap_tie_with_their_mirror_image():
    fit = tc.fit_arrays([1, 2, 3, 4], [5, 6, 7, 8])
    assert fit.pvalue == 0
    assert fit.permutation_test().pvalue == 2 / 70


def test_one_resample_too_few_to_enumerate_draws_at_random():
    result = tc.fit("y ~ arm", SMALL).permutation_test(251, rng=1)
    assert (result.n_resamples, result.exact) == (251, False)
    assert result.pvalue * 252 == pytest.approx(round(result.pvalue * 252))
    assert result.standard_error == math.sqrt(result.pvalue * (1 - result.pvalue) / 251)


def test_the_data_count_as_one_assignment():
    control, treated = arms(6)
    fit = tc.fit_arrays(control, np.where(treated == 0, 0, treated + 5), method="lrt")
    assert fit.permutation_test(199, rng=1).pvalue == 1 / 200


@pytest.mark.parametrize("strata", [None, np.arange(20) % 2])
def test_random_draws_scatter_about_the_exact_pvalue_by_their_standard_error(strata):
    fit = tc.fit_arrays(*arms(7, (10, 10)), method="lrt")
    exact = fit.permutation_test(200_000, strata=strata)
    assert exact.exact
    draws = [fit.permutation_test(1999, strata=strata, rng=seed) for seed in range(40)]
    scores = np.array([(draw.pvalue - exact.pvalue) / draw.standard_error for draw in draws])
    assert abs(scores.mean()) < 4 / math.sqrt(len(scores))
    assert 0.6 < scores.std() < 1.4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + x"])
@pytest.mark.parametrize("strata", [None, "site"])
def test_one_seed_gives_one_result_for_any_workers(method, formula, strata):
    rows = np.arange(65)
    data = {"y": np.concatenate(arms(8)), "arm": rows >= 30, "x": np.sin(rows), "site": rows % 4}
    fit = tc.fit(formula, data, method=method)
    results = {fit.permutation_test(1500, strata=strata, rng=3, workers=n) for n in (1, 2, 5, None)}
    assert len(results) == 1


def test_seeds_and_generators():
    fit = tc.fit_arrays(*arms(8))
    generator = np.random.default_rng(5)
    first, *later = (fit.permutation_test(999, rng=generator) for _ in range(4))
    assert first == fit.permutation_test(999, rng=5)
    assert first == fit.permutation_test(999, rng=np.random.SeedSequence(5))
    assert set(later) != {first}
    assert len({fit.permutation_test(999) for _ in range(8)}) > 1


def test_strata_remove_a_difference_between_sites():
    site = np.repeat([0, 1, 0, 1], [24, 6, 6, 24])
    outcome = 5 + 10 * site + np.tile(np.linspace(0, 1, 6), 10)
    fit = tc.fit_arrays(outcome[:30], outcome[30:])
    assert fit.permutation_test(999, rng=1).pvalue < 0.01
    assert fit.permutation_test(999, strata=site, rng=1).pvalue > 0.2


def test_strata_follow_the_rows_that_were_kept():
    gap = {name: np.insert(values, 2, values[0]) for name, values in SMALL.items()}
    gap["y"][2] = np.nan
    expected = tc.fit("y ~ arm", SMALL).permutation_test(strata="site")
    fit = tc.fit("y ~ arm", gap, nan_policy="omit")
    assert fit.permutation_test(strata="site") == expected
    assert fit.permutation_test(strata=list(gap["site"])) == expected


def test_strata_that_allow_no_exchange_are_pointed_out():
    fit = tc.fit("y ~ arm", SMALL)
    with pytest.warns(tc.DegenerateDataWarning, match="No stratum holds patients of both arms"):
        assert fit.permutation_test(strata="x").pvalue == 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_resamples": 0}, ValueError, "n_resamples"),
        ({"n_resamples": 2**70}, ValueError, "n_resamples"),
        ({"n_resamples": 99.5}, TypeError, "n_resamples"),
        ({"workers": 0}, ValueError, "workers"),
        ({"rng": -1}, ValueError, "rng"),
        ({"rng": "seed"}, TypeError, "rng"),
        ({"strata": "stie"}, ValueError, "site"),
        ({"strata": [0, 1]}, ValueError, "strata"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        tc.fit("y ~ arm", SMALL).permutation_test(**options)
