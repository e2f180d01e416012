import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


@pytest.fixture
def ratio_at(ratio_at):
    """The same on the odds ratio's own axis, at places on the main one."""

    def read(ax, places):
        ax.figure.draw_without_rendering()
        (odds,) = ax.child_axes
        to_odds = ax.transData + odds.transData.inverted()
        return ratio_at(odds.xaxis, [to_odds.transform((x, 0))[0] for x in places])

    return read


def figures(ax):
    return [text.get_text().splitlines()[-1] for text in ax.texts[::-1]]


@pytest.mark.parametrize(("scale", "copies"), [(1, 1), (1, 500), (2.0**600, 1), (2.0**-600, 1)])
def test_each_interval_reads_true_on_its_axis(ax, arms, line, ratio_at, scale, copies):
    fit = tc.fit_arrays(*(scale * np.tile(arm, copies) for arm in arms))
    tc.plot.intervals(fit, 0.9, ax=ax)
    for contrast in ("mean_diff", "combined_diff"):
        assert_allclose(line(ax, f"_{contrast}")[:, 0], fit.confidence_interval(contrast, 0.9))
        assert_allclose(line(ax, f"_{contrast}_estimate")[0, 0], getattr(fit, contrast))
    drawn = [*line(ax, "_log_odds_ratio")[:, 0], line(ax, "_log_odds_ratio_estimate")[0, 0], 0]
    assert_allclose(
        ratio_at(ax, drawn), [*fit.confidence_interval("odds_ratio", 0.9), fit.odds_ratio, 1]
    )


def test_the_figures_are_written_beside_their_lines(ax, fit, line):
    tc.plot.intervals(fit, 0.9, ax=ax)
    rows = zip(ax.texts[::-1], ("odds_ratio", "mean_diff", "combined_diff"), strict=True)
    for text, contrast in rows:
        estimate, level, _, low, _, high = (
            text.get_text().replace("−", "-").splitlines()[1].rstrip(")").split()
        )
        expected = [getattr(fit, contrast), *fit.confidence_interval(contrast, 0.9)]
        assert level == "(90%"
        decimals = len(estimate.partition(".")[2])
        assert decimals > 0
        assert_allclose([float(estimate), float(low), float(high)], np.round(expected, decimals))
        drawn = line(ax, "_" + contrast.replace("odds", "log_odds"))
        assert text.get_position()[1] - drawn[0, 1] == pytest.approx(1)


def test_an_infinite_end_is_an_arrow_at_the_edge(ax, degenerate_fit, line, ratio_at):
    fit = degenerate_fit([0, 0, 0, 1, 3, 5], [2, 3, 4, 6])
    tc.plot.intervals(fit, ax=ax)
    low, high = line(ax, "_log_odds_ratio")[:, 0]
    assert_allclose(ratio_at(ax, [low]), fit.confidence_interval("odds_ratio").low)
    (arrow,) = (drawn for drawn in ax.lines if drawn.get_marker() == ">")
    assert arrow.get_xydata()[0, 0] == high == ax.get_xlim()[1]
    assert figures(ax)[0].startswith("∞ (95% CI ")
    assert figures(ax)[0].endswith(" to ∞)")


def test_what_the_data_cannot_tell_is_said_and_not_drawn(ax, degenerate_fit):
    tc.plot.intervals(degenerate_fit([2, 2, 2], [3, 4, 8]), ax=ax)
    assert figures(ax)[:2] == ["Not estimable", "3.0 (no interval)"]
    assert not {"_log_odds_ratio", "_mean_diff"} & {drawn.get_label() for drawn in ax.lines}


@pytest.mark.parametrize(("scale", "power"), [(1e-9, "×10⁻⁹"), (1e180, "×10¹⁸⁰")])
def test_extreme_units_share_one_power_of_ten(ax, arms, fit, scale, power):
    tc.plot.intervals(tc.fit_arrays(*(scale * arm for arm in arms)), ax=ax)
    plain = tc.plot.intervals(fit, ax=ax.figure.add_subplot())
    assert figures(ax)[1] == f"{figures(plain)[1]} {power}"


@pytest.mark.parametrize("patients", [8, 20, 50, 100, 200, 1000, 50_000])
def test_the_ratio_axis_has_enough_ticks_to_read_it(ax, patients):
    arm = np.arange(patients) % 4
    tc.plot.intervals(tc.fit_arrays(arm, 1.1 * arm), ax=ax)
    ticks = ax.child_axes[0].get_xticks()
    assert 3 <= len(ticks) <= 8


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
def test_the_risk_difference_is_shown_if_it_stands_in_for_the_odds(ax, line, written):
    rows = np.arange(240)
    y = np.where(np.isin(rows, [3, 25, 70]), 0, 50 + 9 * np.cos(rows))
    fit = tc.fit("y ~ arm", {"y": y, "arm": rows // 120, "ward": rows // 20}, cluster="ward")
    tc.plot.intervals(fit, ax=ax).figure.draw_without_rendering()
    (own,) = ax.child_axes
    ends = (ax.transData + own.transData.inverted()).transform(line(ax, "_atom_risk_diff"))[:, 0]
    assert_allclose(ends, fit.confidence_interval("atom_risk_diff"))
    labels = [float(label.get_text().replace("−", "-")) for label in own.get_xticklabels()]
    assert_allclose(labels, 100 * own.get_xticks())
    for shown in (fit, tc.pool([fit, fit]), {"All": fit}):
        words = " ".join(text.get_text() for text in written(tc.plot.overview(shown)))
        assert "Risk difference" in words
        assert "Odds ratio" not in words
