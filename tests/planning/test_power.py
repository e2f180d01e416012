"""`power`: its table, its seeds, its errors and its appetite."""

import dataclasses
import io
import pickle
import runpy
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from trunccomp._base.execution import progress

SCENARIO = tc.Scenario(tc.Arm(0.6, stats.norm(3, 1)), tc.Arm(0.5, stats.norm(3.3, 1)))


def test_the_frame_has_a_row_for_each_size_and_test():
    curve = tc.power(SCENARIO, np.array([80, 40]), tests=["t", "splrt"], replicates=500, rng=1)
    frame = curve.to_frame()
    assert list(frame) == ["n", "test", "power", "standard_error", "flagged"]
    assert frame.n.tolist() == [80, 80, 40, 40]
    assert frame.test.tolist() == ["t", "splrt", "t", "splrt"]
    assert frame.power.tolist() == curve.power.ravel().tolist()
    np.testing.assert_allclose(frame.standard_error**2, frame.power * (1 - frame.power) / 500)


def test_a_curve_is_immutable_and_picklable_even_with_a_lambda():
    arm = tc.Arm(0.5, lambda rng, size: rng.normal(3, 1, size))
    curve = tc.power(tc.Scenario(arm, arm), 50, replicates=100, rng=1)
    frame = curve.to_frame()
    frame.loc[0, "power"] = 2
    assert curve.power.max() <= 1
    assert not curve.power.flags.writeable
    assert pickle.loads(pickle.dumps(curve)) == curve
    with pytest.raises(dataclasses.FrozenInstanceError):
        curve.alpha = 0.1


def test_the_t_test_has_its_textbook_power_with_unequal_arms():
    scenario = tc.Scenario(tc.Arm(1, stats.norm(10, 1)), tc.Arm(1, stats.norm(10.3, 1)))
    curve = tc.power(scenario, 100, ratio=2, tests="t", alpha=0.01, replicates=20_000, rng=1)
    exact = stats.nct(298, 0.3 / np.sqrt(1 / 100 + 1 / 200)).sf(stats.t(298).isf(0.005))
    assert curve.n_treated == (200,)
    assert abs(curve.power.item() - exact) < 3.5 * curve.standard_error.item()


def test_the_standard_error_is_the_spread_between_seeds():
    curves = [tc.power(SCENARIO, 200, tests="lrt", replicates=1400, rng=s) for s in range(30)]
    spread = np.std([curve.power.item() for curve in curves], ddof=1)
    assert spread == pytest.approx(curves[0].standard_error.item(), rel=0.4)


def test_a_figure_depends_only_on_the_seed_its_size_and_its_test():
    full = tc.power(SCENARIO, [40, 300], replicates=1500, rng=3)
    assert tc.power(SCENARIO, [40, 300], replicates=1500, rng=np.random.default_rng(3)) == full
    assert tc.power(SCENARIO, [40, 300], replicates=1500, rng=4) != full
    # Permutations cut the blocks into smaller tasks.
    tests = ["splrt-permutation", "wilcoxon"]
    part = tc.power(SCENARIO, 300, tests=tests, n_resamples=39, replicates=1500, rng=3)
    assert part.power[0, 1] == full.power[1, 2]


def test_flagged_replicates_stay_in_the_denominator_with_one_warning():
    # Only a trial with some observed patient can reject, and at this level each does.
    scenario = tc.Scenario(tc.Arm(0, [1]), tc.Arm(0.05, stats.norm(3, 1)))
    with pytest.warns(tc.DegenerateDataWarning, match="FEW_OBSERVED.*counted") as caught:
        curve = tc.power(scenario, [20, 30], tests=["splrt", "t"], alpha=0.5, rng=1, workers=2)
    assert [warning.filename for warning in caught] == [__file__]
    nobody = 0.95 ** np.array([20, 30])
    assert curve.flagged[:, 0].tolist() == [1, 1]
    np.testing.assert_allclose(curve.flagged[:, 1], nobody, atol=0.02)
    np.testing.assert_allclose(curve.power[:, 0], 1 - curve.flagged[:, 1])


def test_only_the_observed_values_are_drawn():
    asked = []

    def sampler(rng, size):
        asked.append(size)
        return rng.normal(3, 1, size)

    arm = tc.Arm(0.1, sampler)
    tc.power(tc.Scenario(arm, arm), 500, replicates=1000, rng=1)
    assert sum(asked) == pytest.approx(0.1 * 2 * 500 * 1000, rel=0.02)


def test_a_sampler_may_reuse_its_buffer():
    buffer = np.empty(2**18)

    def curve(sampler):
        arm = tc.Arm(0.5, sampler)
        return tc.power(tc.Scenario(arm, arm), 200, replicates=2000, rng=1, workers=2)

    reusing = curve(lambda rng, size: rng.random(out=buffer[:size]))
    assert reusing == curve(lambda rng, size: rng.random(size))


@pytest.mark.parametrize("outcome", [stats.uniform(), lambda rng, size: rng.random(size)])
def test_memory_does_not_grow_with_the_replicates(outcome):
    scenario = tc.Scenario(tc.Arm(0.9, outcome), tc.Arm(0.9, outcome))
    tc.power(scenario, 500, replicates=1)
    tracemalloc.start()
    try:
        # Held at once, these values would take 144 MB.
        tc.power(scenario, 500, tests="t", replicates=20_000, rng=1, workers=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"scenario": None}, TypeError, "must be a Scenario"),
        ({"n": 1}, ValueError, "n must.* 2"),
        ({"n": [50, 0]}, ValueError, "n must.* 2"),
        ({"n": []}, ValueError, "n is empty"),
        ({"n": 50.5}, (TypeError, ValueError), "n must"),
        ({"n": "50"}, TypeError, "n must"),
        ({"n": 10**12}, ValueError, "n must"),
        ({"ratio": 0}, ValueError, "ratio must be positive"),
        ({"ratio": 0.01}, ValueError, "0.5 treated patients"),
        ({"ratio": 1e308}, ValueError, "treated patients"),
        ({"tests": ["wilcox"]}, ValueError, "Unknown test 'wilcox'. Did you mean 'wilcoxon'"),
        ({"tests": []}, ValueError, "tests is empty"),
        ({"tests": [tc.splrt]}, TypeError, "by its name"),
        ({"alpha": 5}, ValueError, "alpha must lie strictly between 0 and 1"),
        ({"alpha": 0}, ValueError, "alpha must lie strictly between 0 and 1"),
        ({"replicates": 0}, ValueError, "replicates"),
        ({"tests": "splrt-permutation", "alpha": 1e-4}, ValueError, "at least 9999"),
        ({"rng": -1}, ValueError, "rng must"),
        ({"rng": "seed"}, TypeError, "rng must"),
        ({"workers": 0}, ValueError, "workers"),
        ({"executor": "tcp://127.0.0.1:8786"}, TypeError, "executor must"),
        ({"progress": "yes"}, TypeError, "progress must"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        tc.power(**{"scenario": SCENARIO, "n": 50, **arguments})


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.mark.parametrize(
    ("setting", "is_terminal", "is_long", "shown"),
    [
        (None, True, True, True),
        (None, True, False, False),
        (None, False, True, False),
        (False, True, True, False),
        (True, False, False, True),
    ],
)
def test_when_the_progress_bar_shows(monkeypatch, setting, is_terminal, is_long, shown):
    stream = Stream(is_terminal)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0 if is_long else 1e6)
    tc.power(SCENARIO, [50, 60], replicates=100, rng=1, progress=setting)
    assert ("Power" in stream.getvalue()) == shown
    if setting:
        assert "200/200" in stream.getvalue()


def test_the_authors_stored_results(shared):
    script = runpy.run_path(str(Path(__file__).parents[2] / "validation" / "power_2019.py"))
    table = script["compare"](pd.read_csv(shared / "data" / "power_2019.csv"), replicates=2500)
    assert len(table) == 192
    assert table.z.abs().max() < 4
