"""Regions and surfaces of a batch are those of its trials' fits."""

import pickle

import numpy as np
import pytest

import trunccomp as tc
from reference.compare import assert_statistic
from reference.trial import Trial
from samples import METHODS, arms

each_method = pytest.mark.parametrize("method", METHODS)
quietly = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
GRID = np.array([0.3, -40, 0, np.nan, -0.7, np.inf, 1.1]), np.array([-np.inf, 2, 0, np.nan, -1])
ANALYSES = {
    "regions": tc.regions,
    "surfaces": lambda *data, **options: tc.surfaces(*data, *GRID, **options),
}
each_analysis = pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)


def skewed(rng, shape):
    return rng.lognormal(0, 1.5, shape)


def awkward():
    """Two ordinary trials, and then one for each flag."""
    control, treated = arms(3, (12, 14), (8,), skewed)
    control[1:, 2] = 0
    control[:, 3], treated[:, 3] = np.arange(1, 13), np.arange(2, 16)
    treated[:, 4] *= 1e6
    treated[:, 5] += 0.5
    control[0, 6] = np.nan
    control[:, 7] = treated[:, 7] = 0
    return control, treated


@quietly
@each_method
@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
def test_each_trial_gets_what_its_fit_gives(method, nan_policy):
    control, treated = awkward()
    options = {"method": method, "nan_policy": nan_policy}
    regions = tc.regions(control, treated, confidence_level=0.9, **options)
    surfaces = tc.surfaces(control, treated, *GRID, **options)
    for i in range(control.shape[1]):
        fit = tc.fit_arrays(control[:, i], treated[:, i], **options)
        region, surface = fit.region(0.9), fit.surface(mean_diff=GRID[0], log_odds_ratio=GRID[1])
        assert regions.status[i] == surfaces.status[i] == fit.status
        assert regions.critical_value == region.critical_value
        np.testing.assert_allclose(regions.mean_diff[i], region.mean_diff, rtol=1e-12)
        np.testing.assert_allclose(regions.log_odds_ratio[i], region.log_odds_ratio, rtol=1e-12)
        np.testing.assert_allclose(surfaces.statistic[i], surface.statistic, rtol=1e-12)
    assert len(set(regions.status)) >= 4


@quietly
@each_method
@pytest.mark.parametrize("points", [4, 9, 200, 201])
@pytest.mark.parametrize(("size", "level"), [(6, 0.999), (25, 0.95), (100, 0.95), (3000, 0.5)])
def test_each_point_of_a_boundary_splits_the_quantile_by_its_angle(method, points, size, level):
    control, treated = arms(size, (size, size + 2), (30, 1), skewed)
    found = tc.regions(control, treated, method=method, confidence_level=level, points=points)
    null = found.mean_diff[:, 0], found.log_odds_ratio[:, 0]
    at = getattr(tc, method)(control, treated, null=null)
    angle = np.linspace(0, 2 * np.pi, points)
    for part, side, share in (
        (at.statistic_mean, null[0] - at.mean_diff, np.cos(angle)),
        (at.statistic_odds, null[1] - at.log_odds_ratio, np.sin(angle)),
    ):
        error = np.sign(side) * np.sqrt(part / found.critical_value) - share
        assert np.abs(error).max() < 1e-10
    np.testing.assert_array_equal(found.mean_diff[..., 0], found.mean_diff[..., -1])


@quietly
@each_method
@pytest.mark.parametrize("size", [8, 100, 3000])
def test_a_surface_is_the_test_at_each_null(method, size):
    control, treated = arms(size, (size, size + 2), (20,), skewed)
    means, odds = np.linspace(-30, 30, 101) / size**0.5, np.linspace(-2, 3, 51)
    found = tc.surfaces(control, treated, means, odds, method=method).statistic
    columns = (arm[..., None, None] for arm in (control, treated))
    expected = getattr(tc, method)(*columns, null=(means[:, None], odds)).statistic
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@quietly
@pytest.mark.parametrize("size", [8, 100, 1000])
def test_close_neighbours_on_an_axis_lose_no_digits(size):
    control, treated = arms(size, (size, size + 2), draw=skewed)
    means = np.linspace(-60, 60, 5001) / size**0.5
    found = tc.surfaces(control, treated, means, [0]).statistic[:, 0]
    expected = tc.splrt(control, treated, null=(means, 0)).statistic
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@each_method
def test_against_the_reference(method):
    control, treated = arms(1, (11, 14), draw=skewed)
    trial = Trial(control, treated, method)
    region = tc.regions(control, treated, method=method)
    for mean, odds in zip(region.mean_diff[::37], region.log_odds_ratio[::37], strict=True):
        exact = trial.profile("mean_diff", mean) + trial.profile("log_odds_ratio", odds)
        assert_statistic(region.critical_value, float(exact), "W on the boundary")


@each_analysis
def test_axes_broadcast_and_one_trial_has_none(analyse):
    control, treated = arms(0, batch=(3, 1))[0], arms(1, batch=(1, 4))[1]
    found = analyse(np.moveaxis(control, 0, 1), np.moveaxis(treated, 0, 1), axis=1)
    single = analyse(control[:, 2, 0], treated[:, 0, 1])
    assert single.status is tc.Status.OK
    assert found.status.shape == (3, 4)
    name = "statistic" if isinstance(found, tc.Surfaces) else "mean_diff"
    np.testing.assert_array_equal(getattr(found, name)[2, 1], getattr(single, name), strict=True)
    assert getattr(analyse(np.ones((5, 0)), np.ones((5, 0))), name).shape[0] == 0


@quietly
@each_analysis
def test_the_same_bits_for_any_workers(analyse):
    data = arms(0, (9, 12), (501,), skewed)
    for workers in 2, 7:
        np.testing.assert_equal(
            vars(analyse(*data, workers=workers)), vars(analyse(*data, workers=1))
        )


@each_analysis
def test_another_atom(analyse):
    data = arms(0, batch=(3,))
    recoded = (np.where(arm == 0, -1, arm) for arm in data)
    np.testing.assert_equal(vars(analyse(*recoded, atom=-1)), vars(analyse(*data)))


@each_analysis
def test_results_are_immutable_and_picklable(analyse):
    original = analyse(*arms(0, batch=(3,)))
    restored = pickle.loads(pickle.dumps(original))
    np.testing.assert_equal(vars(restored), vars(original))
    for result in original, restored:
        with pytest.raises(AttributeError):
            result.status = 0
        arrays = [value for value in vars(result).values() if isinstance(value, np.ndarray)]
        assert not any(array.flags.writeable for array in arrays)
    assert GRID[0].flags.writeable


@each_analysis
def test_one_warning_counts_the_trials(analyse):
    with pytest.warns(tc.DegenerateDataWarning, match="MISSING in 1 of 8 trials") as caught:
        analyse(*awkward())
    assert len(caught) == 1


@each_analysis
@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "t"}, "'splrt', 'lrt'"), ({"nan_policy": "raise"}, "control has missing")],
)
def test_bad_arguments(analyse, options, message):
    with pytest.raises(ValueError, match=message):
        analyse(*awkward(), **options)


def test_bad_points_and_axes():
    with pytest.raises(ValueError, match="points must be at least"):
        tc.regions(*arms(0), points=2)
    with pytest.raises(ValueError, match=r"write 0\.95"):
        tc.regions(*arms(0), confidence_level=95)
    with pytest.raises(ValueError, match=r"log_odds_ratio has shape \(2, 2\)"):
        tc.surfaces(*arms(0), [0], np.eye(2))
    with pytest.raises(TypeError, match="mean_diff is None"):
        tc.surfaces(*arms(0), None, [0])


@each_analysis
def test_an_oversized_request_is_refused(analyse):
    control, treated = arms(0)
    with pytest.raises(ValueError, match="GiB"):
        analyse(np.broadcast_to(control[:, None], (control.size, 10**12)), treated)
