import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def test_the_figure_shows_the_calibrated_results_and_says_so(fit, line):
    pytest.importorskip("matplotlib")
    calibrated = fit.calibrate(499, rng=1)
    assert calibrated.calibration.pvalue_is_bound
    _, surface, intervals, _ = tc.plot.overview(calibrated, confidence_level=0.9).axes
    bound = math.ceil(1000 * calibrated.pvalue) / 1000
    assert surface.get_legend().get_title().get_text() == f"Calibrated joint test: P ≤ {bound:.3f}"
    assert_allclose(line(surface, "Estimate"), [[calibrated.mean_diff, calibrated.log_odds_ratio]])
    ends = calibrated.confidence_interval("mean_diff", 0.9)
    assert_allclose(line(intervals, "_mean_diff")[:, 0], ends)
    assert intervals.figure.get_supxlabel().endswith("Calibrated analysis.")


def test_too_few_assignments_leave_the_mean_unbounded(line, assert_legible):
    pytest.importorskip("matplotlib")
    calibrated = tc.fit_arrays([0, 0, 1, 4], [0, 2, 6]).calibrate()
    assert tuple(calibrated.confidence_interval("mean_diff")) == (-np.inf, np.inf)
    figure = tc.plot.overview(calibrated)
    _, surface, intervals, _ = figure.axes
    assert_legible(figure)
    boundary, (left, right) = line(surface, "95% region"), surface.get_xlim()
    assert np.isfinite(boundary).all()
    assert boundary[:, 0].min() < left < calibrated.mean_diff < right < boundary[:, 0].max()
    assert_allclose(line(intervals, "_mean_diff")[:, 0], intervals.get_xlim())
    assert intervals.texts[1].get_text().endswith("−∞ to ∞)")
