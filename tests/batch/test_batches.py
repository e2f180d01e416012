"""Axes, broadcasting, workers, and what a result is."""

import pickle
from functools import partial

import numpy as np
import pytest

import trunccomp as tc
from samples import CONTRASTS, FIELDS, METHODS, arms, assert_same, numbers


@pytest.fixture(params=METHODS)
def analyse(request):
    return partial(getattr(tc, request.param), confidence_level=0.95)


def test_one_trial_gives_scalars(analyse):
    result = analyse(*arms(0))
    assert all(isinstance(getattr(result, name), float) for name in FIELDS)
    assert isinstance(result.df, int | np.integer)
    assert result.status is tc.Status.OK
    assert set(result.intervals) == set(CONTRASTS)
    for interval in result.intervals.values():
        assert (interval.low, interval.high) == interval
        assert isinstance(interval.low, float)


@pytest.mark.parametrize("batch", [(), (3,)])
def test_a_result_is_immutable_and_picklable(batch, analyse):
    original = analyse(*arms(0, batch=batch))
    restored = pickle.loads(pickle.dumps(original))
    assert_same(restored, original)
    for result in original, restored:
        with pytest.raises(AttributeError):
            result.pvalue = 0
        with pytest.raises(TypeError):
            result.intervals["mean_diff"] = (0, 1)


def test_a_batchs_arrays_are_read_only(analyse):
    result = analyse(*arms(0, batch=(3,)))
    for name in (*FIELDS, "df", "status"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(result, name)[0] = 0


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -2, -3])
def test_any_axis_may_hold_the_patients(axis, analyse):
    control, treated = arms(0, batch=(3, 11))
    moved = (np.ascontiguousarray(np.moveaxis(arm, 0, axis)) for arm in (control, treated))
    found = numbers(analyse(*moved, axis=axis))
    assert found.shape[1:] == (3, 11)
    for i, j in np.ndindex(3, 11):
        single = analyse(control[:, i, j], treated[:, i, j])
        np.testing.assert_array_equal(found[:, i, j], numbers(single))


@pytest.mark.parametrize("size", [140, 511, 512, 1500])
def test_long_arms_give_the_same_bits_in_either_layout(size, analyse):
    control, treated = arms(0, (size, size + 1), (19,))
    by_row = (np.ascontiguousarray(arm.T) for arm in (control, treated))
    assert_same(analyse(*by_row, axis=1), analyse(control, treated))


def test_arms_and_nulls_broadcast(analyse):
    control, treated = arms(0, batch=(3,))[0].T[:, None], arms(1, batch=(4,))[1].T
    null = np.array([-0.2, 0.3]).reshape(2, 1, 1), np.array([0, 0.1, 0.2, -1])
    found = numbers(analyse(control, treated, axis=-1, null=null))
    assert found.shape[1:] == (2, 3, 4)
    for h, i, j in np.ndindex(2, 3, 4):
        single = analyse(control[i, 0], treated[j], null=(null[0][h, 0, 0], null[1][j]))
        np.testing.assert_array_equal(found[:, h, i, j], numbers(single))


def test_one_control_arm_serves_a_batch(analyse):
    control, treated = arms(0)[0], arms(1, batch=(5,))[1]
    expected = analyse(np.tile(control[:, None], 5), treated)
    assert_same(analyse(control[:, None], treated), expected)
    assert_same(analyse(control, treated.T, axis=-1), expected)


def test_shapes_that_do_not_broadcast_are_named(analyse):
    with pytest.raises(ValueError, match=r"(?s)3.*4"):
        analyse(np.ones((9, 3)), np.ones((9, 4)))
    with pytest.raises(ValueError, match="null"):
        analyse(*arms(0, batch=(3,)), null=([0, 1], 0))


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize(("sizes", "trials"), [((9, 12), 5003), ((20_000, 30_001), 5)])
def test_the_same_bits_for_any_workers(sizes, trials, analyse):
    data = arms(0, sizes, (trials,), lambda rng, shape: rng.lognormal(0, 2, shape))
    alone = analyse(*data, workers=1)
    for workers in 2, 3, 16, None:
        assert_same(analyse(*data, workers=workers), alone)


@pytest.mark.parametrize("workers", [1, 3])
def test_one_infinite_value_deep_in_a_batch_is_refused(workers, analyse):
    control, treated = arms(0, batch=(4001,))
    treated[-1, 2999] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        analyse(control, treated, workers=workers)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_trials_with_equal_observed_counts_keep_their_own_atoms_and_nulls(layout):
    rng = np.random.default_rng(5)
    control, treated = (layout(arm) for arm in arms(5, sizes=(12, 12), batch=(203,)))
    for arm in control, treated:
        arm[(arm == 0) & (rng.random(arm.shape) < 0.2)] = np.nan
    nulls = rng.choice([0, 0.5], 203)
    found = tc.splrt(control, treated, null=(0, nulls), nan_policy="omit")
    singly = [
        numbers(tc.splrt(x, y, null=(0, null), nan_policy="omit"))
        for x, y, null in zip(control.T, treated.T, nulls, strict=True)
    ]
    np.testing.assert_array_equal(numbers(found).T, singly)
