"""Patients in sites or clusters have the figures and the correlations that were asked for."""

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

# Each has its chance of survival, and the survivors' mean and standard deviation.
ARMS = {
    "skewed": (tc.Arm(0.9, stats.gamma(4, scale=3), p_lost=0.2), 0.9, 12, 6),
    "pilot with atoms": (tc.Arm(1, [0, 0, 2, 6]), 0.5, 4, 2),
    "function with atoms": (tc.Arm(0.8, lambda rng, n: rng.choice([0, 2, 6, 2, 6], n)), 0.64, 4, 2),
}


def correlation(first, second):
    known = ~np.isnan(first + second)
    return np.corrcoef(first[known], second[known])[0, 1]


@pytest.mark.parametrize("kind", ARMS)
@pytest.mark.parametrize("groups", [{"sites": 10}, {"cluster_size": 2}])
def test_marginal_figures_and_intraclass_correlations(kind, groups):
    arm, survival, mean, sd = ARMS[kind]
    other = tc.Arm(0.3, stats.norm(50, 10))
    scenario = tc.Scenario(other, arm, icc=(0.3, 0.15), baseline_correlation=0.6, **groups)
    frame = scenario.sample_frame(20, replicates=10_000, rng=1)
    frame = frame.sort_values(["replicate", frame.columns[-1], "arm"])
    own, others = (frame.outcome[frame.arm == code].to_numpy().reshape(-1, 2) for code in (1, 0))
    alive, values = (own != 0) * 1.0, np.where(own == 0, np.nan, own)
    assert alive.mean() == pytest.approx(survival, abs=0.005)
    assert np.isnan(own).sum() / alive.sum() == pytest.approx(arm.p_lost, abs=0.005)
    assert (np.nanmean(values), np.nanstd(values)) == pytest.approx((mean, sd), rel=0.01)
    assert correlation(*values.T) == pytest.approx(0.3, abs=0.015)
    assert correlation(*alive.T) == pytest.approx(0.15, abs=0.015)
    assert correlation(*(1.0 * (others != 0)).T) == pytest.approx(0.15, abs=0.015)
    # Both arms of a site share its effect, and two clusters share nothing.
    across = correlation(values[:, 0], np.where(others[:, 0] == 0, np.nan, others[:, 0]))
    assert across == pytest.approx(0.3 * ("sites" in groups), abs=0.025)
    baseline = frame.baseline[frame.arm == 1].to_numpy().reshape(-1, 2)
    within = correlation(np.diff(values).ravel(), np.diff(baseline).ravel())
    assert within == pytest.approx(0.6, abs=0.015)
    assert correlation(alive[:, 0], baseline[:, 0]) == pytest.approx(0, abs=0.015)


def test_each_site_gives_both_arms_its_share():
    shares, arm = np.arange(1, 31) ** -1.2, tc.Arm(0.7, range(1, 29))
    frame = tc.Scenario(arm, arm, sites=shares).sample_frame(203, ratio=2, rng=1)
    assert frame.outcome.isin(range(29)).all()
    for _, sites in frame.groupby("arm").site:
        counts = np.bincount(sites, minlength=30)
        assert np.abs(counts - sites.size * shares / shares.sum()).max() < 1
        assert np.abs(np.bincount(sites[: sites.size // 2], minlength=30) - counts / 2).max() <= 1


def test_clusters_are_whole_and_drawn_from_the_sizes():
    arm = tc.Arm(0.7, range(1, 29))
    scenario = tc.Scenario(arm, arm, cluster_size=[4, 4, 13], icc=0)
    frame = scenario.sample_frame(30, replicates=2000, rng=1)
    clusters = frame.groupby(["replicate", "cluster"]).arm.agg(["size", "mean"])
    assert clusters["mean"].tolist() == ([0] * 5 + [1] * 5) * 2000
    assert clusters["size"].value_counts(normalize=True).to_dict() == pytest.approx(
        {4: 2 / 3, 13: 1 / 3}, abs=0.01
    )
    curve = tc.power(scenario, [29, 30, 35, 36], replicates=2, rng=1)
    assert (curve.n, curve.clusters) == ((35, 42), ((5, 5), (6, 6)))


def test_a_cluster_trial_has_the_power_that_the_design_effect_predicts():
    arms = tc.Arm(0.9, stats.norm(50, 10)), tc.Arm(0.9, stats.norm(52.5, 10))
    scenario = tc.Scenario(*arms, cluster_size=20, icc=(0.05, 0))
    # The design effect is that of a cluster's 18 survivors.
    shift = 2.5**2 / (2 * 100 / 720 * (1 + 17 * 0.05))
    expected = stats.ncf.sf(stats.f.isf(0.05, 2, 77), 2, 77, shift)
    found = tc.power(scenario, 800, tests="splrt", replicates=3000, rng=1).power.item()
    assert found == pytest.approx(expected, abs=0.02)
