import pytest
from numpy.testing import assert_allclose

import trunccomp as tc

LABELS = {
    "splrt": "Semi-parametric LRT",
    "lrt": "Parametric LRT",
    "wilcoxon": "Wilcoxon",
    "t": "Welch's t",
}


def test_each_test_has_its_curve_and_monte_carlo_error(ax, curve, line):
    assert tc.plot.power(curve, ax=ax) is ax
    table = curve.to_frame().sort_values("n")
    for (test, label), bars in zip(LABELS.items(), ax.collections, strict=True):
        rows = table[table["test"] == test]
        assert_allclose(line(ax, label), rows[["n", "power"]])
        lengths = [top[1] - bottom[1] for bottom, top in bars.get_segments()]
        assert_allclose(lengths, 2 * 1.959964 * rows["standard_error"], rtol=1e-6)
    assert_allclose(line(ax, "α = 0.1")[:, 1], 0.1)


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_curves_differ_without_colour(ax):
    scenario = tc.Scenario.from_data([0, 3, 4, 6], [0, 4, 7, 8])
    curve = tc.power(scenario, 10, tests=[*LABELS, "splrt-permutation"], replicates=10, rng=1)
    tc.plot.power(curve, ax=ax)
    assert len({drawn.get_marker() for drawn in ax.lines[:5]}) == 5
    assert list(ax.get_xticks()) == [10]


def test_the_axis_gives_the_clusters_mean_size(ax):
    arm = tc.Arm(0.5, range(1, 20))
    scenario = tc.Scenario(arm, arm, cluster_size=[2, 3], icc=0)
    tc.plot.power(tc.power(scenario, 101, tests="t", replicates=10, rng=1), ax=ax)
    assert "(2.5 to a cluster)" in " ".join(ax.get_xlabel().split())
