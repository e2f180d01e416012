"""The core's decisions about simulated trials, against SciPy's tests and the public ones."""

import warnings

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from trunccomp._base.execution.seeds import draw_seed
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.blocks import SimulationPlan, Task, draw
from trunccomp._planning.patients import ArmDraws, DrawnTrials
from trunccomp._planning.planned_tests import PlannedTests
from trunccomp._planning.verdicts import judge

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

SHAPES = {
    "normal": (lambda rng, size: rng.normal(3, 1, size), 0),
    "round the atom": (lambda rng, size: rng.normal(0, 1, size), 0),
    "atom on top": (lambda rng, size: rng.exponential(1, size), 100),
    "days, some the atom": (lambda rng, size: rng.integers(0, 29, size), 0),
    "two values": (lambda rng, size: rng.integers(1, 3, size), 0),
    "mostly one value": (lambda rng, size: np.minimum(rng.integers(1, 200, size), 28), 0),
    "signed zeros": (lambda rng, size: rng.choice([-0.0, 0.0, 0.0, 1, -1], size), 5),
    "heavy tails": (lambda rng, size: rng.standard_cauchy(size) ** 3, 0),
    "far from zero": (lambda rng, size: 2.0**30 + rng.integers(0, 64, size), 0),
}


def pvalues(test, control, treated, atom):
    if test in ("splrt", "lrt"):
        return getattr(tc, test)(control, treated, atom=atom).pvalue
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, for arms that do not vary
        if test == "t":
            return stats.ttest_ind(control, treated, equal_var=False).pvalue
        return stats.mannwhitneyu(control, treated, method="asymptotic").pvalue


def decide(test, control, treated, atom, alpha):
    """Whether the core rejects one trial, and whether it flags it."""
    arms = [ArmDraws(np.array([len(arm)]), np.asarray(arm, float)) for arm in (control, treated)]
    trials = DrawnTrials(Sizes(len(control), len(treated)), *arms, first_seed=0)
    tally = judge(PlannedTests((test,), alpha, 999), atom, trials, None)
    return bool(tally.rejected[0]), bool(tally.flagged[0])


def replicates_of(scenario, sizes, replicates, seed):
    """The very trials that `power` simulates, with their atoms written out."""
    plan = SimulationPlan(scenario, PlannedTests(("t",), 0.05, 999), draw_seed(seed))
    arms = [], []
    for block in draw(plan, Task(sizes, replicates, 0, replicates)):
        for columns, patients, (counts, values, *_) in zip(arms, sizes, block[1:3], strict=True):
            outcomes = np.full((len(counts), patients), scenario.atom)
            outcomes[np.arange(patients) < counts[:, None]] = values
            columns.append(outcomes.T)
    return [np.hstack(columns) for columns in arms]


@pytest.mark.parametrize("test", ["wilcoxon", "t", "splrt", "lrt"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_decision_turns_at_the_exact_pvalue(test, shape):
    sampler, atom = SHAPES[shape]
    scenario = tc.Scenario(tc.Arm(0.6, sampler), tc.Arm(0.7, sampler), atom)
    checked = 0
    for n, ratio in ((4, 1), (30, 0.2), (100, 1), (700, 2)):
        control, treated = scenario.sample(n, replicates=8, ratio=ratio, rng=n)
        for x, y, p in zip(
            control.T, treated.T, pvalues(test, control, treated, atom), strict=True
        ):
            if 1e-100 < p < 0.999:
                assert decide(test, x, y, atom, p * (1 + 1e-9))[0]
                assert not decide(test, x, y, atom, p * (1 - 1e-9))[0]
                checked += 1
    assert checked >= 20


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("n", "ratio"), [(3, 1), (12, 3), (400, 0.5)])
def test_power_counts_what_the_analyses_reject(shape, n, ratio):
    sampler, atom = SHAPES[shape]
    scenario = tc.Scenario(tc.Arm(0.55, sampler), tc.Arm(0.65, sampler), atom)
    curve = tc.power(scenario, n, ratio=ratio, alpha=0.1, replicates=600, rng=7)
    control, treated = replicates_of(scenario, Sizes(n, int(n * ratio)), 600, 7)
    for j, test in enumerate(curve.tests):
        assert curve.power[0, j] == np.mean(pvalues(test, control, treated, atom) <= 0.1), test
    for j, analysis in enumerate((tc.splrt, tc.lrt)):
        assert curve.flagged[0, j] == np.mean(analysis(control, treated, atom=atom).status != 0)


@pytest.mark.parametrize("exponent", [-1060, -600, 600, 950])
def test_ranks_do_not_depend_on_the_units(exponent):
    def curve(scale):
        arms = [tc.Arm(0.7, np.arange(low, 30.0) * scale) for low in (-30, -20)]
        return tc.power(tc.Scenario(*arms), 60, tests="wilcoxon", replicates=2000, rng=1).power

    assert 0.1 < curve(2.0**exponent) == curve(1.0) < 0.9


@pytest.mark.parametrize("test", ["wilcoxon", "t", "splrt", "lrt", "splrt-permutation"])
@pytest.mark.parametrize("value", [0, 3])
def test_equal_outcomes_are_flagged_and_never_rejected(test, value):
    assert decide(test, [value] * 5, [value] * 7, 0, 0.99) == (False, True)


def test_constant_arms_that_differ():
    assert decide("t", [1, 1, 1], [2, 2, 2], 0, 0.001) == (True, True)
    assert decide("wilcoxon", [0] * 9, [2] * 9, 0, 0.001) == (True, False)


def test_permutation_decisions_match_the_full_test_where_it_enumerates():
    scenario = tc.Scenario(tc.Arm(0.8, stats.norm(3, 1)), tc.Arm(0.9, stats.norm(4, 1)))
    control, treated = replicates_of(scenario, Sizes(5, 5), 150, 2)
    full = [
        tc.fit_arrays(x, y).permutation_test(999, workers=1).pvalue
        for x, y in zip(control.T, treated.T, strict=True)
    ]
    curve = tc.power(scenario, 5, tests="splrt-permutation", alpha=0.2, replicates=150, rng=2)
    assert 0.1 < curve.power.item() == np.mean(np.array(full) <= 0.2) < 0.9


def test_permutation_restores_the_level_on_a_skewed_mixture():
    def mixture(rng, size):
        outlier = rng.random(size) < 0.05
        return rng.normal(np.where(outlier, 10, 3), np.where(outlier, 0.5, 0.35))

    arm = tc.Arm(0.8, mixture)
    tests = ["splrt", "splrt-permutation"]
    curve = tc.power(tc.Scenario(arm, arm), 50, tests=tests, n_resamples=99, replicates=4000, rng=1)
    assert np.all(abs(curve.power - [0.1255, 0.05]) < 3.5 * curve.standard_error)


def test_a_t_test_needs_two_patients_in_each_arm():
    assert decide("t", [1, np.nan, np.nan], [5, 6, 7], 0, 0.99) == (False, True)
    arm = tc.Arm(1, stats.norm(10, 1), p_lost=0.5)
    curve = tc.power(tc.Scenario(arm, arm), 5, tests="t", rng=1)
    assert curve.power.item() == pytest.approx(0.02, abs=0.01)
