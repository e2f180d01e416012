import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def inside(ax, points):
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    return np.all((low < points) & (points < high), axis=-1)


def statistic(fit, points):
    return fit.profile("mean_diff", points[..., 0]) + fit.profile("log_odds_ratio", points[..., 1])


@pytest.mark.parametrize("scale", [1, 2.0**600, 2.0**-600])
def test_region_points_and_colours_are_the_fits(ax, arms, line, scale):
    fit = tc.fit_arrays(*(scale * arm for arm in arms))
    tc.plot.surface(fit, 0.9, ax=ax)
    boundary = line(ax, "90% region")
    assert_allclose(statistic(fit, boundary), -2 * np.log(0.1))
    assert_allclose(line(ax, "Estimate"), [[fit.mean_diff, fit.log_odds_ratio]])
    assert_allclose(line(ax, "No effect"), [[0, 0]])
    assert inside(ax, np.vstack([boundary, [0, 0]])).all()
    assert np.ptp(boundary[:, 0]) > np.ptp(ax.get_xlim()) / 3
    (mesh,) = ax.collections
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[:-1, :-1] + corners[1:, 1:])[::20, ::20] / 2
    assert_allclose(mesh.get_array()[::20, ::20], statistic(fit, centres))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_odds_ratio_opens_the_region(ax, arms, degenerate_fit, line, sign):
    fit = degenerate_fit(*[arms[0], arms[1][arms[1] != 0]][::sign])
    tc.plot.surface(fit, ax=ax)
    edge = ax.get_ylim()[sign > 0]
    assert_allclose(line(ax, "Estimate (infinite)"), [[fit.mean_diff, edge]])
    boundary = line(ax, "95% region")
    assert np.isfinite(boundary).all()
    assert np.max(sign * boundary[:, 1]) > sign * edge
    assert_allclose(statistic(fit, boundary[inside(ax, boundary)]), -2 * np.log(0.05))


def test_differences_that_the_data_rule_out_are_hatched(ax, degenerate_fit):
    tc.plot.surface(degenerate_fit([0, 1, 3], [0, 4, 7]), ax=ax)
    assert "W = ∞" in legend(ax)
    to_data = ax.transData.inverted()
    spans = [patch.get_window_extent().transformed(to_data).intervalx for patch in ax.patches]
    left, right = ax.get_xlim()
    assert_allclose(spans, [[left, 4 - 3], [7 - 1, right]], atol=(right - left) / 200)


def test_a_distant_null_point_is_pointed_to(ax, arms, degenerate_fit, line):
    tc.plot.surface(degenerate_fit(arms[0], np.where(arms[1], arms[1] + 100, 0)), ax=ax)
    assert ax.get_xlim()[0] > 95
    assert_allclose(line(ax, "No effect (off scale)"), [[ax.get_xlim()[0], 0]])


@pytest.mark.parametrize(
    ("control", "treated", "part", "reason"),
    [
        ([1, 2, 3, 6], [2, 4, 5, 7], "mean_diff", "No atoms"),
        ([0, 0, 0, 0], [0, 4, 5, 7], "log_odds_ratio", "Too few observed"),
    ],
)
def test_one_part_alone_is_drawn_as_its_profile(
    ax, degenerate_fit, line, control, treated, part, reason
):
    fit = degenerate_fit(control, treated)
    tc.plot.surface(fit, ax=ax)
    values, drawn = line(ax, "_profile").T
    assert_allclose(drawn, fit.profile(part, values))
    ends, height = line(ax, "95% interval").T
    assert_allclose(ends, np.minimum(fit.confidence_interval(part), ax.get_xlim()[1]))
    assert_allclose(height, 3.841458820694124)
    assert reason in ax.get_legend().get_title().get_text()


def test_nothing_but_atoms_says_so(ax, degenerate_fit):
    tc.plot.surface(degenerate_fit([0, 0], [0, 0]), ax=ax)
    assert not ax.lines
    assert "neither contrast" in ax.texts[0].get_text()


def test_an_adjusted_fit_shows_its_own_region(ax, arms, line):
    outcome = np.concatenate(arms)
    age = outcome + np.random.default_rng(2).normal(60, 3, outcome.size)
    fit = tc.fit("y ~ arm + age", {"y": outcome, "arm": np.repeat([0, 1], [40, 80]), "age": age})
    tc.plot.surface(fit, ax=ax)
    assert_allclose(statistic(fit, line(ax, "95% region")[::20]), -2 * np.log(0.05), rtol=1e-6)
    assert ax.get_xlabel().startswith("Adjusted mean difference")
    assert ax.get_ylabel().startswith("Adjusted odds ratio")


def test_the_ticks_show_odds_ratios(ax, fit, ratio_at):
    tc.plot.surface(fit, ax=ax)
    assert_allclose(ratio_at(ax.yaxis, [0, fit.log_odds_ratio]), [1, fit.odds_ratio])


def test_the_joint_pvalue_heads_the_legend(ax):
    weak = tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    titles = [
        tc.plot.surface(result, ax=ax.figure.add_subplot()).get_legend().get_title().get_text()
        for result in (weak, tc.fit("Y ~ R", tc.example_data()))
    ]
    assert titles == [f"Joint test: P = {weak.pvalue:.3f}", "Joint test: P < 0.001"]
