"""The surface and the joint region."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from samples import METHODS, arms

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*converge):trunccomp.DegenerateDataWarning")

CONTROL, TREATED = arms(3)
ALIVE = TREATED[TREATED != 0]
AXES = ("mean_diff", "log_odds_ratio")


@pytest.fixture
def fit():
    return tc.fit_arrays(CONTROL, TREATED)


@pytest.mark.parametrize("method", METHODS)
def test_each_cell_is_the_test_of_its_null(method):
    means, odds = np.array([0.3, -0.5, 0, 40]), np.array([-1.0, 0, 2])
    fit = tc.fit_arrays(CONTROL, TREATED, method=method)
    surface = fit.surface(mean_diff=means, log_odds_ratio=odds)
    expected = getattr(tc, method)(CONTROL, TREATED, null=(means[:, None], odds)).statistic
    assert surface.statistic.shape == np.shape(expected)
    np.testing.assert_allclose(surface.statistic, expected, rtol=1e-9)
    means[0] = 9
    assert surface.mean_diff.tolist() == [0.3, -0.5, 0, 40]


def test_resolution_sets_only_the_default_axes(fit):
    assert fit.surface().statistic.shape == (50, 50)
    assert fit.surface(7, log_odds_ratio=0).statistic.shape == (7, 1)
    assert fit.surface(10**9, mean_diff=[], log_odds_ratio=[1, 2]).statistic.shape == (0, 2)


def assert_axes_hold_the_region(fit):
    surface, region = fit.surface(), fit.region(0.99, points=1001)
    for name in AXES:
        axis, boundary = getattr(surface, name), getattr(region, name)
        assert axis[0] < boundary.min() < boundary.max() < axis[-1]
        assert np.ptp(axis) < 1.5 * np.ptp(boundary)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2.0**-600, 1e-3, 1e6, 2.0**600])
def test_default_axes_hold_the_region_at_any_scale(method, scale):
    control, treated = arms(4, draw=lambda rng, shape: scale * rng.lognormal(0, 2, shape))
    assert_axes_hold_the_region(tc.fit_arrays(control, treated, method=method))


@pytest.mark.parametrize("method", METHODS)
def test_default_axes_hold_an_adjusted_region(method):
    data = tc.example_data().assign(x=np.arange(50) % 7)
    assert_axes_hold_the_region(tc.fit("Y ~ R + x", data, method=method))


@pytest.mark.parametrize(("data", "side"), [((CONTROL, ALIVE), 1), ((ALIVE, CONTROL), -1)])
def test_a_zero_cell_opens_the_region_and_the_axis_runs_until_w_is_flat(data, side):
    fit = tc.fit_arrays(*data)
    axis, region = fit.surface().log_odds_ratio[::side], fit.region(0.99)
    near, far = fit.profile("log_odds_ratio", axis[[0, -1]])
    assert near > region.critical_value
    assert 1e-4 < far < 0.01
    assert (side * region.log_odds_ratio).max() == np.inf
    assert side * axis[0] < (side * region.log_odds_ratio).min()
    assert np.isfinite(region.mean_diff).all()


@pytest.mark.parametrize(
    "data",
    [
        (CONTROL[CONTROL != 0], ALIVE),
        (CONTROL * 1e-200, [0, 0, 5e-200]),
        ([0, 7, 7], [0, 0, 7]),
        (CONTROL, [0, 0]),
        ([0, 0], [0, 0]),
    ],
)
def test_with_a_part_missing_there_is_a_surface_but_no_region(data):
    fit = tc.fit_arrays(*data)
    surface, region = fit.surface(9), fit.region()
    for name in AXES:
        axis, estimate = getattr(surface, name), getattr(fit, name)
        assert np.isfinite(axis).all()
        assert (np.diff(axis) > 0).all()
        assert not np.isfinite(estimate) or axis[0] < estimate < axis[-1]
        assert np.isnan(getattr(region, name)).all()
    assert np.ptp(surface.mean_diff) < 10 * (np.max(data[0]) or 1)
    assert (surface.statistic >= 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("points", [4, 37, 200])
def test_the_boundary_is_closed_and_w_is_the_quantile_on_it(method, points):
    fit = tc.fit_arrays(CONTROL, TREATED, method=method)
    region = fit.region(0.9, points=points)
    boundary = np.column_stack([region.mean_diff, region.log_odds_ratio])
    assert boundary.shape == (points, 2)
    assert boundary[0].tolist() == boundary[-1].tolist()
    assert region.critical_value == pytest.approx(stats.chi2.ppf(0.9, 2), rel=1e-14)
    statistic = sum(fit.profile(name, getattr(region, name)) for name in AXES)
    np.testing.assert_allclose(statistic, region.critical_value, rtol=1e-8)
    turns = np.unwrap(np.arctan2(*(boundary - [fit.mean_diff, fit.log_odds_ratio]).T))
    assert abs(np.diff(turns)).sum() == pytest.approx(2 * np.pi)


def test_a_surface_is_made_without_a_copy(fit):
    tracemalloc.start()
    try:
        surface = fit.surface(1000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.1 * surface.statistic.nbytes


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: fit.surface(10_001), ValueError, "limit of 100,000,000"),
        (lambda fit: fit.surface(10**30), ValueError, "limit"),
        (lambda fit: fit.surface(10**12, mean_diff=[]), ValueError, "limit"),
        (lambda fit: fit.surface(2000, mean_diff=np.zeros(10**5)), ValueError, "100,000 by 2,000"),
        (lambda fit: fit.surface(1), ValueError, "resolution"),
        (lambda fit: fit.surface(2.5), TypeError, "resolution"),
        (lambda fit: fit.surface(mean_diff=np.zeros((2, 2))), ValueError, "1-D"),
        (lambda fit: fit.region(points=3), ValueError, "points"),
        (lambda fit: fit.region(points=10**12), ValueError, "points"),
        (lambda fit: fit.region(0), ValueError, "confidence_level"),
    ],
)
def test_bad_arguments(fit, call, error, message):
    with pytest.raises(error, match=message):
        call(fit)
