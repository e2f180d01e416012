import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def ratio_at(ax, x):
    """The odds ratio that a reader would read off the upper axis's labels above x."""
    ax.figure.draw_without_rendering()
    (upper,) = ax.child_axes
    ratios = [float(label.get_text()) for label in upper.get_xticklabels()]
    ticks = upper.transData.transform([(tick, 0) for tick in upper.get_xticks()])[:, 0]
    pixels = ax.transData.transform([(value, 0) for value in x])[:, 0]
    assert len(ratios) >= 3
    return np.exp(np.polyval(np.polyfit(ticks, np.log(ratios), 1), pixels))


def figures(ax):
    return [text.get_text().splitlines()[-1] for text in ax.texts]


@pytest.mark.parametrize(("scale", "copies"), [(1, 1), (1, 500), (2.0**600, 1), (2.0**-600, 1)])
def test_each_interval_reads_true_on_its_axis(ax, arms, line, scale, copies):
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
    rows = zip(ax.texts, ("odds_ratio", "mean_diff", "combined_diff"), strict=True)
    for text, contrast in rows:
        estimate, level, _, low, _, high = (
            text.get_text().replace("−", "-").splitlines()[1].rstrip(")").split()
        )
        expected = [getattr(fit, contrast), *fit.confidence_interval(contrast, 0.9)]
        assert level == "(90%"
        assert_allclose([float(estimate), float(low), float(high)], expected, atol=0.005)
        drawn = line(ax, "_" + contrast.replace("odds", "log_odds"))
        assert math.floor(text.get_position()[1]) == math.floor(drawn[0, 1])


def test_an_infinite_end_is_an_arrow_at_the_edge(ax, degenerate_fit, line):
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
    assert figures(ax)[:2] == ["Not estimable", "3.00 (no interval)"]
    assert not {"_log_odds_ratio", "_mean_diff"} & {drawn.get_label() for drawn in ax.lines}


@pytest.mark.parametrize(
    ("value", "scale", "expected"),
    [
        (-1.8565, 1.3, "−1.86"),
        (12345.6, 8000, "12,346"),
        (1000000.1234, 0.2, "1,000,000.123"),
        (0.016604, None, "0.0166"),
        (0.0, None, "0"),
        (4.149e180, 3e180, "4.15×10¹⁸⁰"),
        (-2.409e-181, 3e-181, "−2.41×10⁻¹⁸¹"),
        (-math.inf, 1, "−∞"),
    ],
)
def test_numbers_have_the_digits_that_their_interval_warrants(value, scale, expected):
    numbers = pytest.importorskip("trunccomp.plot._numbers")
    assert numbers.number(value, scale) == expected


@pytest.mark.parametrize("patients", [8, 20, 50, 100, 200, 1000, 50_000])
def test_the_ratio_axis_has_enough_ticks_to_read_it(ax, patients):
    arm = np.arange(patients) % 4
    tc.plot.intervals(tc.fit_arrays(arm, 1.1 * arm), ax=ax)
    ticks = ax.child_axes[0].get_xticks()
    assert 3 <= len(ticks) <= 7
