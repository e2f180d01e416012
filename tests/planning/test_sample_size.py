"""`sample_size`, and its search on curves whose truth is known."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import trunccomp as tc
from trunccomp import _core

SCENARIO = tc.Scenario(tc.Arm(0.6, stats.norm(3, 1)), tc.Arm(0.5, stats.norm(3.5, 1)))


def search(curve, target=0.8, replicates=10_000, seed=0, largest=10_000):
    rng = np.random.default_rng(seed)

    def simulate(n, count):
        assert 2 <= n <= largest
        return rng.binomial(count, curve(n)) / count

    found = _core.search_size(simulate, target, replicates, 2, largest)
    return None if found.n is None else (found.n, found.standard_error)


def z_test(n_for_80):
    return lambda n: special.ndtr(2.8016 * math.sqrt(n / n_for_80) - 1.96)


@pytest.mark.parametrize("replicates", [500, 10_000])
@pytest.mark.parametrize("truth", [20, 150, 3000])
def test_the_error_of_n_is_as_stated(truth, replicates):
    found = [search(z_test(truth), replicates=replicates, seed=seed) for seed in range(200)]
    n, error = np.array(found).T
    # Stepping up to a size that reaches the target by itself errs on the safe side.
    assert 0 < n.mean() - truth < 2 * np.nanmedian(error) + 1
    assert np.nanmedian(error) == pytest.approx(n.std(), rel=0.35)
    assert z_test(truth)(n.min()) > 0.8 - 3 * math.sqrt(0.16 / replicates)


@pytest.mark.parametrize("first", [2, 3, 7, 64, 65, 1001])
def test_a_steep_curve_gives_the_exact_size(first):
    assert search(lambda n: 0.95 if n >= first else 0.3)[0] == first


def test_false_rejections_in_tiny_trials_do_not_count():
    def bump(n):
        return 0.4 if n <= 5 else max(z_test(1000)(n), 0.05)

    assert search(bump, target=0.3)[0] == pytest.approx(263, rel=0.05)
    assert search(lambda n: 0.4 if n <= 5 else 0.05, target=0.3) is None


@pytest.mark.parametrize("replicates", [1, 10, 100])
def test_the_search_ends_however_noisy_the_curve(replicates):
    for seed in range(100):
        found = search(lambda n: 0.79, replicates=replicates, seed=seed, largest=300)
        assert found is None or 2 <= found[0] <= 300


def test_rounding_adds_no_patient_to_a_size_that_has_exactly_the_target():
    for exact in range(4, 40):

        def simulate(n, count, exact=exact):
            return {exact - 1: 0.5, exact: 0.8}.get(n, float(n > exact))

        assert _core.search_size(simulate, 0.8, 10, 2, 100).n == exact


def test_a_neighbour_half_way_between_two_sizes_is_the_even_one():
    tried = set()

    def curve(n):
        tried.add(n)
        return float(n >= 50)

    search(curve)
    assert 52 in tried  # 1.05 * 50 is 52.5.
    assert 53 not in tried


@pytest.mark.parametrize("error", [ZeroDivisionError("from the simulation"), KeyboardInterrupt()])
def test_what_the_simulation_raises_ends_the_search(error):
    def curve(n):
        if n > 10:
            raise error
        return 0.1

    with pytest.raises(type(error)) as caught:
        search(curve)
    assert caught.value is error


def test_the_textbook_size_of_a_t_test():
    scenario = tc.Scenario(tc.Arm(1, stats.norm(10, 1)), tc.Arm(1, stats.norm(10.5, 1)))
    size = tc.sample_size(scenario, 0.9, test="t", rng=1)
    # The noncentral t gives 85.03.
    assert 84 <= size.n <= 88
    assert 0.2 < size.n_standard_error < 1.5


def test_the_figures_are_those_of_power_with_the_same_seed():
    settings = {"alpha": 0.01, "ratio": 0.4, "replicates": 1000, "rng": 2}
    size = tc.sample_size(SCENARIO, 0.7, **settings)
    curve = tc.power(SCENARIO, size.n, tests="splrt", **settings)
    assert 0.7 <= size.power == curve.power.item() < 0.76
    assert size.standard_error == curve.standard_error.item()
    assert size.n_treated == round(0.4 * size.n)
    assert pickle.loads(pickle.dumps(size)) == size
    assert f"Control: {size.n} patients (Monte Carlo standard error" in str(size)


def test_flags_at_the_answer_give_one_warning():
    scenario = tc.Scenario(tc.Arm(1, stats.norm(10, 1)), tc.Arm(1, stats.norm(11, 1)))
    with pytest.warns(tc.DegenerateDataWarning, match="NO_ATOMS") as caught:
        size = tc.sample_size(scenario, replicates=300, rng=1)
    assert (len(caught), size.flagged) == (1, 1)


def test_a_target_out_of_reach():
    null = tc.Scenario(SCENARIO.control, SCENARIO.control)
    with pytest.raises(ValueError, match=r"not reach power 0.8 within max_n=10000.* is 0\.0"):
        tc.sample_size(null, rng=1)
    with pytest.raises(ValueError, match=r"max_n=30 .*raise max_n"):
        tc.sample_size(SCENARIO, max_n=30, rng=1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"power": 80}, ValueError, "For 80%, write 0.8"),
        ({"power": 1}, ValueError, "strictly between"),
        ({"power": 0.05}, ValueError, "above alpha"),
        ({"test": "anova"}, ValueError, "Unknown test 'anova'"),
        ({"test": ["t", "lrt"]}, TypeError, "by its name"),
        ({"max_n": 1}, ValueError, "max_n"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        tc.sample_size(SCENARIO, **arguments)


def test_a_size_that_owes_its_power_to_false_rejections_is_pointed_out():
    scenario = tc.Scenario(tc.Arm(1, stats.norm(10, 1)), tc.Arm(1, stats.norm(12, 1)))
    with pytest.warns(tc.DegenerateDataWarning, match="without any effect") as caught:
        size = tc.sample_size(scenario, rng=1)
    null = tc.Scenario(scenario.control, scenario.control)
    with pytest.warns(tc.DegenerateDataWarning):
        assert size.level == tc.power(null, size.n, tests="splrt", rng=1).power.item() > 0.3
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize("test", ["splrt", "t", "lrt-calibrated", stats.ranksums])
@pytest.mark.parametrize(("direction", "mean"), [("higher", 2), ("lower", 4)])
def test_a_direction_that_opposes_the_effect_is_named(test, direction, mean):
    scenario = tc.Scenario(SCENARIO.control, tc.Arm(0.6, stats.norm(mean, 1)))
    settings = {"direction": direction, "replicates": 100, "n_resamples": 99, "rng": 1}
    cause = f'direction="{direction}" does not count them'
    with pytest.raises(ValueError, match=cause) as caught:
        tc.sample_size(scenario, test=test, max_n=200, **settings)
    assert "raise max_n" not in str(caught.value)
    assert cause in " ".join(str(tc.power(scenario, 200, tests=test, **settings)).split())
    swapped = tc.Scenario(scenario.treated, scenario.control)
    with pytest.raises(ValueError, match="raise max_n"):
        tc.sample_size(swapped, 0.99, test=test, max_n=20, **settings)
