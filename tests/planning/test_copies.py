"""A scenario that was stored or copied draws what it drew before."""

import copy
import copyreg
import functools
import pickle

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc

needs_normal = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def sample_of(distribution, rng, size):
    return distribution.sample(size, rng=rng)


def through_pickle(scenario):
    return pickle.loads(pickle.dumps(scenario))


def assert_same_draws(first, second):
    np.testing.assert_array_equal(first.sample(200, rng=1), second.sample(200, rng=1))
    assert repr(first) == repr(second)


def scenario_of(outcome):
    return tc.Scenario(tc.Arm(0.8, outcome), tc.Arm(0.7, stats.gamma(2)))


HOLDERS = {
    "alone": lambda normal: normal,
    "scaled": lambda normal: 2 * normal + 1,
    "truncated": lambda normal: stats.truncate(normal, 2, 5),
    "mixed": lambda normal: stats.Mixture([normal, stats.Normal(), stats.Uniform(a=1, b=2)]),
    "in a function": lambda normal: functools.partial(sample_of, normal),
}


@needs_normal
@pytest.mark.parametrize("duplicate", [through_pickle, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("holder", HOLDERS)
def test_a_normal_keeps_its_parameters(holder, duplicate):
    scenario = scenario_of(HOLDERS[holder](stats.Normal(mu=3, sigma=2)))
    assert_same_draws(duplicate(scenario), scenario)


@needs_normal
@pytest.mark.parametrize("holder", HOLDERS)
def test_a_normal_that_was_stored_unprotected_is_restored(holder, monkeypatch):
    outcome = HOLDERS[holder](stats.Normal(mu=3, sigma=2))
    monkeypatch.delitem(copyreg.dispatch_table, stats.Normal, raising=False)
    stored = pickle.dumps(outcome)
    assert_same_draws(scenario_of(pickle.loads(stored)), scenario_of(outcome))


@needs_normal
def test_stored_scenarios_open_in_a_process_that_has_made_no_distribution(run_python, tmp_path):
    normal = stats.Normal(mu=3, sigma=2)
    scenarios = [scenario_of(hold(normal)) for name, hold in HOLDERS.items() if " " not in name]
    (tmp_path / "stored").write_bytes(pickle.dumps(scenarios))
    printed = run_python("""
        import pathlib, pickle
        for scenario in pickle.loads(pathlib.Path("stored").read_bytes()):
            print(scenario, scenario.sample(9, rng=1)[0].tolist())
    """)
    assert printed.splitlines() == [f"{s} {s.sample(9, rng=1)[0].tolist()}" for s in scenarios]


@needs_normal
def test_a_normal_in_a_closure():
    cloudpickle = pytest.importorskip("cloudpickle")
    normal = stats.Normal(mu=3, sigma=2)
    scenario = scenario_of(lambda rng, size: normal.sample(size, rng=rng))
    assert_same_draws(pickle.loads(cloudpickle.dumps(scenario)), scenario)


class Model:
    mean = 0

    def draw(self, rng, size):
        return rng.normal(self.mean, 1, size)


class Forgetful(Model):
    def __getstate__(self):
        return {}


@pytest.mark.parametrize("duplicate", [through_pickle, copy.deepcopy])
def test_an_outcome_whose_copy_differs_is_refused(duplicate):
    model = Forgetful()
    model.mean = 3
    with pytest.raises(pickle.PicklingError, match="function draw cannot be stored or copied"):
        duplicate(scenario_of(model.draw))


def test_a_model_that_holds_its_own_scenario():
    model = Model()
    model.mean = 3
    model.scenario = tc.Scenario(tc.Arm(0.5, model.draw), tc.Arm(0.6, model.draw))
    assert_same_draws(through_pickle(model).scenario, model.scenario)
