import numpy as np
import pytest
from numpy.testing import assert_allclose

import trunccomp as tc


def steps(ax, label):
    (patch,) = (patch for patch in ax.patches if patch.get_label() == label)
    return patch.get_data()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(("contrast", "no_effect"), [("combined_diff", 0), ("odds_ratio", 1)])
def test_bars_interval_and_probability_are_the_draws(ax, fit, line, contrast, no_effect):
    posterior = fit.posterior(4000, rng=1)
    draws = posterior.draws[contrast]
    assert tc.plot.posterior(posterior, contrast, confidence_level=0.9, ax=ax) is ax
    heights, edges, _ = steps(ax, "_draws")
    assert_allclose(heights, 100 * np.histogram(draws, edges)[0] / draws.size)
    assert heights.sum() > 99.8
    assert_allclose(steps(ax, "_interval").edges[[0, -1]], posterior.interval(contrast, 0.9))
    assert_allclose(line(ax, "_median")[:, 0], np.median(draws))
    assert ax.get_xscale() == ("log" if no_effect else "linear")
    assert ax.get_xlim()[0] < no_effect < ax.get_xlim()[1]
    assert "90% credible interval" in legend(ax)[0]
    assert legend(ax)[1].endswith(f"above {no_effect}: {np.mean(draws > no_effect):.1%}")


def test_a_probability_is_never_certain(ax):
    posterior = tc.fit("Y ~ R", tc.example_data()).posterior(200, rng=1)
    tc.plot.posterior(posterior, labels={"atom": "Died"}, ax=ax)
    assert legend(ax)[1].endswith(">99.5%")
    assert ax.get_xlabel().startswith("Mean difference among survivors")


@pytest.mark.parametrize(("shift", "bound"), [(-15, "<0.4%"), (15, ">99.6%")])
def test_a_bound_on_a_probability_is_rounded_outwards(ax, shift, bound):
    """One draw in 300 is 0.33%, so they cannot show that a probability is under 0.3%."""
    values = np.arange(20.0, 40)
    fit = tc.fit_arrays(np.r_[0, values], np.r_[0, values + shift])
    tc.plot.posterior(fit.posterior(300, rng=1), ax=ax)
    assert legend(ax)[1].endswith(bound)


def test_an_empty_cell_has_no_posterior(ax, degenerate_fit):
    with pytest.warns(tc.DegenerateDataWarning):
        posterior = degenerate_fit([0, 1, 3], [2, 4, 7]).posterior(100, rng=1)
    tc.plot.posterior(posterior, "odds_ratio", ax=ax)
    assert not ax.patches
    assert ax.texts[0].get_text().startswith("No posterior")


def test_a_fit_is_not_taken_for_its_posterior(fit):
    with pytest.raises(TypeError, match=r"fit\.posterior\(\)"):
        tc.plot.posterior(fit)
