"""Each trial of a calibrated batch gets what its own calibrated fit gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

SIZES, TRIALS = (34, 27), 8
RNG = np.random.default_rng(11)
COVARIATES = [RNG.normal(size=(n, 2)) for n in SIZES]
STRATA = [RNG.choice(["b", "a", "c"], n) for n in SIZES]


def simulate(lost=False, trials=TRIALS):
    rng = np.random.default_rng(12)
    arms = [
        np.ceil(rng.lognormal(1, 1, (n, trials))) * (rng.random((n, trials)) < 0.7) for n in SIZES
    ]
    arms[1][:, 0] = 0  # Nobody is observed.
    arms[1][:, 1] = 5 * (arms[1][:, 1] > 0)  # The values tie.
    arms[0][:, 2], arms[1][2:, 2] = arms[0][:, 2] + 1, arms[1][2:, 2] + 1  # Events are few.
    for arm in arms if lost else ():
        arm[3::9, 1:] = np.nan
    return arms


def own_fit(arms, trial, method="splrt", covariates=None, strata=None, lost=None, calibrate=299):
    data = pd.DataFrame(np.concatenate(COVARIATES), columns=["u", "v"])
    data = data.assign(y=np.concatenate(arms)[:, trial], arm=np.repeat([0, 1], SIZES))
    fit = tc.fit("y ~ arm" + " + u + v" * bool(covariates), data, method=method, lost=lost)
    return (
        fit.calibrate(calibrate, strata=strata and np.concatenate(strata), rng=5)
        if calibrate
        else fit
    )


OPTIONS = [
    {},
    {"strata": STRATA},
    {"lost": "keep"},
    {"lost": (1, 9)},
    {"covariates": COVARIATES, "strata": STRATA, "lost": "keep"},
]


@pytest.mark.parametrize("method", ["splrt", "lrt"])
@pytest.mark.parametrize("options", OPTIONS)
def test_tests_and_intervals(method, options):
    arms = simulate("lost" in options)
    result = getattr(tc, method)(*arms, calibrate=299, rng=5, confidence_level=0.9, **options)
    assert result.seed == 5
    for trial in range(TRIALS):
        fit = own_fit(arms, trial, method, **options)
        for name in ("statistic", "pvalue", "df", "log_odds_ratio", "status"):
            np.testing.assert_allclose(getattr(result, name)[trial], getattr(fit, name), rtol=1e-14)
        assert result.pvalue_is_bound[trial] == fit.calibration.pvalue_is_bound
        for name, ends in result.intervals.items():
            np.testing.assert_allclose(
                np.array(ends)[:, trial], fit.confidence_interval(name, 0.9), rtol=1e-12
            )


@pytest.mark.parametrize(
    "options",
    [*OPTIONS, {"covariates": COVARIATES, "calibrate": None}, {"lost": "keep", "calibrate": None}],
)
def test_regions_and_surfaces(options):
    arms, options = simulate("lost" in options), {"calibrate": 299} | options
    seed = {"rng": 5} if options["calibrate"] else {}
    grid = np.linspace(-2, 2, 9), np.linspace(-1.5, 1.5, 11)
    regions = tc.regions(*arms, confidence_level=0.8, points=9, **options, **seed)
    surfaces = tc.surfaces(*arms, *grid, **options, **seed)
    for trial in range(TRIALS):
        fit = own_fit(arms, trial, **options)
        region = fit.region(0.8, points=9)
        np.testing.assert_allclose(regions.mean_diff[trial], region.mean_diff, atol=1e-7)
        np.testing.assert_allclose(regions.log_odds_ratio[trial], region.log_odds_ratio, atol=1e-7)
        surface = fit.surface(mean_diff=grid[0], log_odds_ratio=grid[1])
        np.testing.assert_allclose(
            surfaces.statistic[trial], surface.statistic, atol=1e-7, rtol=1e-7
        )


def test_a_null_value_is_the_fits_profile_there():
    arms = simulate()
    result, fit = tc.splrt(*arms, null=(0.5, -0.3), calibrate=299, rng=5), own_fit(arms, 4)
    assert result.statistic_mean[4] == fit.profile("mean_diff", 0.5)
    assert result.statistic_odds[4] == pytest.approx(fit.profile("log_odds_ratio", -0.3))


def test_workers_and_containers_change_no_bit():
    arms = simulate(trials=300)
    first = tc.splrt(*arms, calibrate=299, rng=5, workers=1).to_frame()
    for convert, workers in (
        (np.asarray, 3),
        (sparse.csr_array, -1),
        (sparse.csc_array, 2),
        (np.float32, 1),
    ):
        result = tc.splrt(*map(convert, arms), calibrate=299, rng=5, workers=workers)
        pd.testing.assert_frame_equal(
            pickle.loads(pickle.dumps(result)).to_frame(), first, check_exact=True
        )


def test_stopping_early_gives_besag_and_cliffords_pvalue():
    control, treated = (arm[:, 4:] + 1 for arm in simulate())
    stopped = tc.splrt(control, treated, atom=None, calibrate=999, rng=5, stop_after=10).pvalue
    for trial, pvalue in enumerate(stopped):
        taken = round(10 / pvalue)
        counts = [
            round(
                (count + 1)
                * tc.splrt(
                    control[:, trial], treated[:, trial], atom=None, calibrate=count, rng=5
                ).pvalue
            )
            - 1
            for count in (taken - 1, taken)
        ]
        assert counts == [9, 10]
    shifted = [
        tc.splrt(control, treated + 6, atom=None, calibrate=999, rng=5, stop_after=h)
        for h in (None, 500)
    ]
    np.testing.assert_array_equal(shifted[0].pvalue, shifted[1].pvalue)


def test_no_atom_is_the_two_sample_test_of_means():
    control, treated = (arm[:, 5] for arm in simulate())
    with np.testing.assert_no_warnings():
        result, fit = (
            tc.splrt(control, treated, atom=None),
            tc.fit_arrays(control, treated, atom=None),
        )
    statistic, pvalue = result
    assert (result.df, result.status, fit.df, fit.status) == (1, 0, 1, 0)
    assert statistic == fit.statistic == tc.splrt(control, treated, atom=-1).statistic_mean
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 1))
    assert result.observed == SIZES
    assert "with no atom" in str(fit)
    assert "nan" not in f"{fit} {tc.table(fit)}".lower()


@pytest.mark.parametrize(("axis", "shape"), [(0, (1, 2, 4)), (-1, (34, 2, 1)), (None, (1, 1, 1))])
def test_keepdims(axis, shape):
    arm = simulate()[0].reshape(34, 2, 4)
    result = tc.lrt(arm, arm + 1, axis=axis, keepdims=True, confidence_level=0.9)
    for values in (
        result.pvalue,
        result.status,
        result.observed[0],
        result.intervals["mean_diff"].low,
    ):
        assert values.shape == shape
    np.testing.assert_array_equal(
        result.pvalue.ravel(), np.ravel(tc.lrt(arm, arm + 1, axis=axis).pvalue)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rng": 1}, "only to calibration"),
        ({"calibrate": True}, "whole number"),
        ({"calibrate": 99, "stop_after": 5, "confidence_level": 0.9}, "p-values only"),
        ({"calibrate": 50, "confidence_level": 0.95}, "calibrate=99"),
        ({"calibrate": 99, "strata": STRATA[::-1]}, "that arm has 34"),
        ({"calibrate": 99, "strata": ([None] * 34, [1] * 27)}, "stratum is missing"),
        ({"calibrate": 10**12, "confidence_level": 0.9}, "fewer resamples"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises((TypeError, ValueError, MemoryError), match=message):
        tc.splrt(*simulate(), **options)
