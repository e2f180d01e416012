import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def curves(ax):
    return [line.get_xydata()[1:-1].T for line in ax.lines if line.get_drawstyle() == "steps-post"]


def test_an_atom_beside_the_values_gives_the_plain_distribution(ax):
    arms = np.array([0, 0, 1, 5, 5, 28]), np.array([0, 3, 20, 28])
    tc.plot.distributions(tc.fit_arrays(*arms), labels={"atom": "Died"}, ax=ax)
    for arm, (steps, heights) in zip(arms, curves(ax), strict=True):
        assert_allclose(steps, np.unique(arm))
        assert_allclose(heights, [100 * np.mean(arm <= step) for step in steps])
    (label,) = ax.get_xticklabels(minor=True)
    assert (label.get_text(), label.get_position()[0]) == ("Died", 0)
    assert len({line.get_linestyle() for line in ax.lines}) == 2


@pytest.mark.parametrize(("atom", "last"), [(-1e9, False), (5.5, False), (999, True)])
def test_any_other_atom_is_a_step_off_the_scale(ax, arms, atom, last):
    tc.plot.distributions(
        tc.fit_arrays(*(np.where(a == 0, atom, a) for a in arms), atom=atom), ax=ax
    )
    (at,) = ax.get_xticks(minor=True)
    assert at > max(ax.get_xticks()) if last else at < min(ax.get_xticks())
    for arm, (steps, heights) in zip(arms, curves(ax), strict=True):
        assert_allclose(steps[steps != at], np.sort(arm[arm != 0]))
        assert_allclose(np.diff(heights, prepend=0)[steps == at], 100 * np.mean(arm == 0))
    assert np.ptp(ax.get_xlim()) < 12


def test_far_outliers_are_one_labelled_step(ax, arms):
    tc.plot.distributions(tc.fit_arrays(arms[0], np.append(arms[1], [1e7, 3e7])), ax=ax)
    steps, heights = curves(ax)[1]
    label = ax.get_xticklabels(minor=True)[-1]
    assert label.get_text().startswith("≥ ")
    assert steps[-1] == label.get_position()[0] < ax.get_xlim()[1] < 12
    assert_allclose(heights[-2:], [100 * 80 / 82, 100])


@pytest.mark.parametrize(
    ("control", "treated"),
    [([0, 0], [0, 0]), ([1, 2], [1, 2.5]), ([1.5, 1.5], [1.5, 0]), ([1e17, 0], [1e17 + 16, 1e17])],
)
def test_every_patient_of_a_degenerate_trial_is_drawn(ax, degenerate_fit, control, treated):
    tc.plot.distributions(degenerate_fit(control, treated), ax=ax)
    left, right = ax.get_xlim()
    assert [heights[-1] for _, heights in curves(ax)] == [100, 100]
    assert all(left < step < right for steps, _ in curves(ax) for step in steps)
