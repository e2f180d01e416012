import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def bars(ax, label):
    """For each group of bars with that label, control first: left ends, right ends, heights."""
    return [
        np.array(
            [(bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()) for bar in group]
        ).T
        for panel in (ax, *ax.child_axes)
        for group in panel.containers
        if group.get_label() == label
    ]


def named_ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels(minor=True)]


def test_bars_are_each_arms_percentages_on_common_bins(ax, arms, fit):
    tc.plot.histograms(fit, ax=ax)
    control, treated = bars(ax, "_bins")
    assert_allclose(control[:2], treated[:2])
    edges = np.append(control[0], control[1, -1])
    for arm, sign, drawn, atom in zip(
        arms, (-1, 1), (control, treated), bars(ax, "_atom"), strict=True
    ):
        assert_allclose(drawn[2], sign * 100 * np.histogram(arm[arm != 0], edges)[0] / arm.size)
        assert_allclose(atom[2], sign * 100 * np.mean(arm == 0))
        assert_allclose(drawn[2].sum() + atom[2], sign * 100)
    means = [line.get_xdata()[0] for line in ax.lines if line.get_label() == "_mean"]
    assert_allclose(means, [arm[arm != 0].mean() for arm in arms])


def test_each_arm_is_named_on_its_own_side(ax):
    data = {"days": [0, 2, 4, 0, 0, 3, 9], "group": ["placebo"] * 3 + ["drug"] * 4}
    tc.plot.histograms(tc.fit("days ~ group", data), ax=ax)
    ax.figure.draw_without_rendering()
    downwards = sorted(ax.texts, key=lambda text: -text.get_window_extent().y0)
    assert [text.get_text() for text in downwards] == [
        "drug",
        "Observed: 2 of 4, mean 6.00",
        "placebo",
        "Observed: 2 of 3, mean 3.00",
    ]
    sides = {text.get_text(): text.xy[1] for text in ax.child_axes[0].texts}
    assert sides["1 (33.3%)"] < 0 < sides["2 (50.0%)"]
    (key,) = ax.get_legend().get_lines()
    assert key.get_linestyle() == "--"
    assert ax.get_legend().get_texts()[0].get_text() == "Mean among the observed"
    assert ax.get_xlabel() == "days"


def test_whole_days_have_a_bar_each(ax):
    tc.plot.histograms(tc.fit_arrays([0, 1, 2, 28, 28], [0, *range(1, 29)]), ax=ax)
    control, treated = bars(ax, "_bins")
    assert_allclose(treated, [np.arange(0.5, 28), np.arange(1.5, 29), np.full(28, 100 / 29)])
    assert control[2, -1] == -40


@pytest.mark.parametrize(
    "values", [np.arange(100.0, 300), np.arange(100, 300) / 10, np.arange(10, 50) / 10]
)
def test_evenly_spread_values_give_even_bars(ax, values):
    tc.plot.histograms(tc.fit_arrays([0, *values], [0, *values]), ax=ax)
    heights = bars(ax, "_bins")[1][2]
    assert heights.size >= 8
    assert_allclose(heights, heights[0])


@pytest.mark.parametrize(("atom", "last"), [(0, False), (-1e9, False), (5.5, False), (999, True)])
def test_the_atom_stands_apart_at_any_value(ax, arms, atom, last):
    coded = [np.where(arm == 0, atom, arm) for arm in arms]
    tc.plot.histograms(tc.fit_arrays(*coded, atom=atom), ax=ax)
    starts, ends, heights = bars(ax, "_bins")[1]
    (atoms,) = ax.child_axes
    ax.figure.draw_without_rendering()
    left, right = atoms.bbox.transformed(ax.transData.inverted()).intervalx
    assert left > ends[-1] if last else right < starts[0]
    assert_allclose(heights.sum(), 100 * np.mean(arms[1] != 0))
    assert np.ptp(ax.get_xlim()) < 2 * (ends[-1] - starts[0])
    assert f"{atom:.10g})" in atoms.get_xlabel()
    assert all(starts[0] <= tick <= ends[-1] for tick in ax.get_xticks())


def test_a_survivor_who_scores_the_atom_is_among_the_observed(ax):
    data = {"y": [0, 0, 2, 0, 1, 3], "arm": [0, 0, 0, 1, 1, 1], "alive": [0, 1, 1, 0, 1, 1]}
    tc.plot.histograms(tc.fit("y ~ arm", data, observed="alive"), ax=ax)
    assert_allclose(bars(ax, "_bins")[0][2], [-100 / 3, 0, -100 / 3, 0])
    assert ax.child_axes[0].get_xlabel() == "Died"


def test_far_outliers_are_counted_in_labelled_bars(ax, arms):
    control, treated = np.append(arms[0], -400), np.append(arms[1], [1e7, 3e7])
    tc.plot.histograms(tc.fit_arrays(control, treated), ax=ax)
    starts, ends, _ = bars(ax, "_bins")[0]
    below, above = bars(ax, "_outliers")
    assert_allclose([below[2, 0], above[2, 0]], [-100 / 41, 200 / 82])
    assert 0 < starts[0] < ends[-1] < 10
    assert below[1] < starts[0] < ends[-1] < above[0]
    assert named_ticks(ax) == [f"< {starts[0]:g}", f"≥ {ends[-1]:g}"]


def test_a_small_arm_far_away_is_not_taken_for_outliers(ax, arms, degenerate_fit):
    tc.plot.histograms(degenerate_fit(arms[1], [0, 100, 101, 102, 103, 104.5]), ax=ax)
    assert not bars(ax, "_outliers")


def test_an_atom_that_dwarfs_the_rest_leaves_them_their_own_scale(ax):
    arm = np.append(np.zeros(980), np.arange(1, 21))
    tc.plot.histograms(tc.fit_arrays(arm, arm), ax=ax)
    (atoms,) = ax.child_axes
    assert bars(ax, "_bins")[1][2].max() > ax.get_ylim()[1] / 2
    assert atoms.get_ylim()[1] > bars(ax, "_atom")[1][2, 0] == 98
    assert [text.get_text() for text in atoms.texts] == ["980 (98.0%)"] * 2


@pytest.mark.parametrize(
    ("control", "treated"),
    [([0, 0], [0, 0]), ([0, 0], [1, 2.5]), ([1.5, 1.5], [1.5, 0]), ([1e17, 0], [1e17 + 16, 1e17])],
)
def test_every_patient_of_a_degenerate_trial_is_drawn(ax, degenerate_fit, control, treated):
    tc.plot.histograms(degenerate_fit(control, treated), ax=ax)
    drawn = zip(bars(ax, "_bins"), bars(ax, "_atom"), strict=True)
    assert_allclose([bins[2].sum() + atom[2, 0] for bins, atom in drawn], [-100, 100])
