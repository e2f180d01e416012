"""A simulated arm's patients come in random order, so that its first half is a trial too."""

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def test_an_interim_look_holds_its_level():
    def interim_look(control, treated):
        half = len(control) // 2
        early = tc.splrt(control[:half], treated[:half]).pvalue
        final = tc.splrt(control, treated).pvalue
        return np.where((early <= 0.005) | (final <= 0.048), 0.0, 1.0)

    arm = tc.Arm(0.5, stats.norm(62, 17))
    curve = tc.power(tc.Scenario(arm, arm), 200, tests=interim_look, replicates=10_000, rng=1)
    assert curve.power.item() == pytest.approx(0.051, abs=0.007)


def test_every_place_is_like_every_other():
    arm = tc.Arm(0.5, stats.norm(62, 17), p_lost=0.2)
    frame = tc.Scenario(arm, arm, baseline_correlation=0.8).sample_frame(6, replicates=9000, rng=1)
    outcomes, baselines = (frame[name].to_numpy().reshape(-1, 12) for name in frame.columns[2:])
    dead = outcomes == 0
    assert dead.mean(axis=0) == pytest.approx(0.5, abs=0.02)
    assert np.isnan(outcomes).mean(axis=0) == pytest.approx(0.1, abs=0.015)
    # No death depends on another, in the same trial or in the next.
    assert np.corrcoef(np.hstack([dead[1:], dead[:-1]]).T) == pytest.approx(np.eye(24), abs=0.045)
    for outcome, baseline in zip(outcomes.T, baselines.T, strict=True):
        known = outcome > 0
        assert np.corrcoef(outcome[known], baseline[known])[0, 1] == pytest.approx(0.8, abs=0.025)


@pytest.mark.parametrize("others", [[], ["lrt-calibrated"]])
def test_an_own_test_sees_the_frame_however_the_blocks_are_cut(others):
    seen = []

    def keep(control, treated):
        seen.append(np.vstack([control, treated]).T)
        return np.full(control.shape[1], 0.5)

    arm = tc.Arm(0.5, stats.norm(62, 17), p_lost=0.2)
    scenario, options = tc.Scenario(arm, arm), {"replicates": 30, "ratio": 2, "rng": 1}
    tc.power(scenario, 100, tests=[keep, *others], n_resamples=99_999, workers=1, **options)
    assert (len(seen) > 1) == bool(others)
    frame = scenario.sample_frame(100, **options)
    np.testing.assert_array_equal(np.vstack(seen).ravel(), frame.outcome)


def test_the_built_in_tests_keep_the_figures_of_release_0_3():
    arms = tc.Arm(0.6, stats.norm(3, 1), p_lost=0.2), tc.Arm(0.7, stats.gamma(4), p_lost=0.2)
    scenario = tc.Scenario(*arms, baseline_correlation=0.5)
    tests = ["splrt", "lrt", "wilcoxon", "t", "splrt-calibrated", "lrt-calibrated"]
    curve = tc.power(
        scenario, 30, tests=tests, replicates=100, n_resamples=99, rng=2, direction="higher"
    )
    assert 100 * curve.power[0] == pytest.approx([47, 39, 25, 31, 29, 27])
