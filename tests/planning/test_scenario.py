"""Arms and scenarios: what they accept, and what they draw."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc

NORMAL = tc.Arm(0.4, stats.norm(3, 1))
needs_new_scipy = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def both(outcome, p_observed=1.0, atom=0):
    arm = tc.Arm(p_observed, outcome)
    return tc.Scenario(arm, arm, atom)


def test_sample_follows_each_arm():
    scenario = tc.Scenario(NORMAL, tc.Arm(0.9, stats.gamma(2, scale=3)), atom=-1)
    control, treated = scenario.sample(50, replicates=400, ratio=2, rng=1)
    assert (control.shape, treated.shape) == ((50, 400), (100, 400))
    for values, arm in ((control, scenario.control), (treated, scenario.treated)):
        observed = values != -1
        assert stats.binomtest(observed.sum(), values.size, arm.p_observed).pvalue > 0.001
        assert stats.kstest(values[observed], arm.outcome.cdf).pvalue > 0.001
        # Patients are exchangeable: the atoms are not gathered at one end.
        assert stats.chisquare(observed.sum(axis=1)).pvalue > 0.001
    assert tc.splrt(control, treated, atom=-1).pvalue.shape == (400,)


def test_one_trial_is_flat_and_seeded():
    scenario = tc.Scenario(NORMAL, NORMAL)
    control, treated = scenario.sample(30, rng=5)
    assert control.shape == treated.shape == (30,)
    assert not np.array_equal(control, treated)
    np.testing.assert_array_equal(control, scenario.sample(30, rng=np.random.default_rng(5))[0])


@pytest.mark.parametrize(
    ("n", "ratio", "treated"), [(10, 1.1, 11), (25, 0.5, 13), (100, 1 / 3, 33), (90, 0.35, 32)]
)
def test_the_treated_arm_is_rounded_to_the_nearest_patient(n, ratio, treated):
    assert tc.Scenario(NORMAL, NORMAL).sample(n, ratio=ratio)[1].size == treated


@pytest.mark.parametrize(
    ("make", "mean"),
    [
        (lambda: stats.poisson(4, loc=1), 5),
        (lambda: stats.expon, 1),
        (lambda: stats.rv_discrete(values=([1, 5], [0.25, 0.75])), 4),
        (lambda: stats.rv_histogram(([1, 1], [2, 3, 4])), 3),
        (lambda: [1, 2, 6], 3),
        (lambda: pd.Series([1, 2, 6], dtype="Int64"), 3),
        (lambda: lambda rng, size: list(rng.integers(1, 4, size)), 2),
        pytest.param(lambda: stats.Normal(mu=3, sigma=1), 3, marks=needs_new_scipy),
        pytest.param(lambda: 2 * stats.Uniform(a=1, b=2) + 1, 4, marks=needs_new_scipy),
        pytest.param(
            lambda: stats.Mixture([stats.Normal(mu=m, sigma=1) for m in (2, 6)]),
            4,
            marks=needs_new_scipy,
        ),
    ],
)
def test_every_kind_of_outcome(make, mean):
    scenario = both(make(), 0.5)
    values = scenario.sample(20_000, rng=1)[0]
    assert values[values != 0].mean() == pytest.approx(mean, abs=0.1)
    curves = [tc.power(scenario, 500, replicates=600, rng=1, workers=w) for w in (1, 2)]
    assert curves[0] == curves[1]
    assert np.all(abs(curves[0].power - 0.05) < 0.04)


def test_an_arm_keeps_its_own_values():
    values = np.array([1.0, 2.0])
    arm = tc.Arm(1, values)
    values[:] = 9
    for kept in (arm, pickle.loads(pickle.dumps(arm))):
        assert kept.outcome.tolist() == [1, 2]
        assert not kept.outcome.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        arm.p_observed = 0.5


def test_from_data():
    scenario = tc.Scenario.from_data([-1, 4, 5, -1, 0], [-1, -1], atom=-1)
    assert (scenario.control.p_observed, scenario.treated.p_observed) == (0.6, 0)
    control, treated = scenario.sample(200, rng=1)
    assert (set(control), set(treated)) == ({-1, 0, 4, 5}, {-1})


def test_from_data_warns_when_the_atom_looks_wrong():
    with pytest.warns(tc.DegenerateDataWarning, match="-1"):
        tc.Scenario.from_data([-1, -1, 4, 5], [-1, 6, 7])


def test_a_single_precision_atom_is_an_atom():
    values = np.array([0.1, 2, 3, 0.1], dtype=np.float32)
    assert tc.Scenario.from_data(values, values, atom=0.1).control.p_observed == 0.5
    for outcome in (values, lambda rng, size: rng.choice(values, size)):
        assert set(both(outcome, atom=0.1).sample(100, rng=1)[0]) == {0.1, 2, 3}


@pytest.mark.parametrize(
    ("p_observed", "error", "message"),
    [
        (-0.1, ValueError, "between 0 and 1"),
        (40, ValueError, "For 40%, give 0.4"),
        (np.nan, ValueError, "finite"),
        ("0.4", TypeError, "must be a number"),
        (True, TypeError, "must be a number"),
    ],
)
def test_bad_probabilities(p_observed, error, message):
    with pytest.raises(error, match=f"p_observed.*{message}"):
        tc.Arm(p_observed, [1, 2])


@pytest.mark.parametrize(
    ("outcome", "error", "message"),
    [
        ("norm", TypeError, "SciPy distribution"),
        (None, TypeError, "SciPy distribution"),
        (["a", "b"], TypeError, "SciPy distribution"),
        (3.0, ValueError, "1-D"),
        ([], ValueError, "not empty"),
        ([[1, 2], [3, 4]], ValueError, "1-D"),
        ([1, np.nan], ValueError, "missing or infinite"),
        (np.ma.array([1.0, 2], mask=[0, 1]), ValueError, "missing or infinite"),
        (stats.norm(3, -1), ValueError, r"norm\(3, -1\) has invalid parameters"),
        (stats.norm([1, 2], 1), ValueError, "array of distributions"),
        (stats.gamma, TypeError, "needs numbers for its parameters"),
        (lambda size: np.ones(size), TypeError, r"\(rng, size\)"),
        (float, TypeError, "is the class float"),
    ],
)
def test_bad_outcomes(outcome, error, message):
    with pytest.raises(error, match=message):
        tc.Arm(0.5, outcome)


@pytest.mark.parametrize(
    ("sampler", "error", "message"),
    [
        (lambda rng, size: 1.0, ValueError, r"shape \(\)"),
        (lambda rng, size: np.ones(size + 1), ValueError, "shape"),
        (lambda rng, size: np.ones((size, 1)), ValueError, "shape"),
        (lambda rng, size: None, ValueError, "None"),
        (lambda rng, size: np.full(size, np.nan), ValueError, "nan.*finite"),
        (lambda rng, size: np.r_[np.ones(size - 1), -np.inf], ValueError, "-inf.*finite"),
        (lambda rng, size: ["a"] * size, TypeError, ""),
    ],
)
def test_bad_samplers(sampler, error, message):
    scenario = tc.Scenario(NORMAL, tc.Arm(0.5, sampler))
    with pytest.raises(error, match=f"treated arm.*{message}"):
        scenario.sample(20, rng=1)
    with pytest.raises(error, match=f"treated arm.*{message}"):
        tc.power(scenario, 20, replicates=10, workers=2)


def test_bad_scenarios():
    with pytest.raises(TypeError, match=r"treated must be an Arm.*from_data"):
        tc.Scenario(NORMAL, [1, 2, 0])
    with pytest.raises(ValueError, match="atom"):
        tc.Scenario(NORMAL, NORMAL, atom=np.nan)
    with pytest.raises(ValueError, match="treated has missing"):
        tc.Scenario.from_data([0, 1], [0, np.nan])
    with pytest.raises(ValueError, match=r"control.*not empty"):
        tc.Scenario.from_data([], [0, 1])
    with pytest.raises(ValueError, match="fewer replicates"):
        tc.Scenario(NORMAL, NORMAL).sample(10**6, replicates=10**9)
