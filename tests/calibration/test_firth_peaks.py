"""Firth's likelihood can have several peaks, and every number must come from the highest."""

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from reference.firth import PenalisedLikelihood
from reference.standardised import design

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

ROWS = np.arange(16)
EXTREME = [18, 10, 30, 10, 54, 266, 23, 11, 36, 39, 5, 15, 17, 3, 3, 19], [0, 1, 2, 10, 12, 13, 14]
# The interval's high end is a log odds ratio of about 50.
NEARLY_SEPARATED = (
    [330, 59, 93, 4, 26, 84, 420, 390, 350, 716, 20, 234, 219, 22, 311, 190],
    [2, 3, 4, 10, 12],
)


def trial(z, deaths, swapped=False):
    y = np.where(np.isin(ROWS, deaths), 0, 10 + np.sin(ROWS))
    return {"y": y, "arm": (ROWS + swapped) % 2, "z": z, "trial": np.zeros(16)}


@pytest.mark.parametrize("swapped", [False, True])
def test_a_row_of_high_leverage(swapped):
    data = trial(*EXTREME, swapped)
    fit = tc.fit("y ~ arm + z", data).calibrate(99, rng=1)
    assert fit.odds_ratio ** (-1 if swapped else 1) == pytest.approx(18.529, abs=5e-4)
    assert fit.test("odds_ratio").pvalue == pytest.approx(0.0424, abs=5e-5)
    batch = tc.batch("y ~ arm + z", data, "trial", calibrate=99, rng=1)
    assert (batch.odds_ratio[0], batch.pvalue[0]) == pytest.approx((fit.odds_ratio, fit.pvalue))


@pytest.mark.parametrize("case", [EXTREME, NEARLY_SEPARATED])
def test_the_profile_and_the_interval_follow_the_highest_peak(case):
    fit = tc.fit("y ~ arm + z", trial(*case)).calibrate(99, rng=1)
    search = PenalisedLikelihood(design(fit.trial), fit.trial.observed, np.random.default_rng(1))
    least, estimate = search.highest()
    assert fit.log_odds_ratio == pytest.approx(estimate, abs=1e-5)
    ends = fit.confidence_interval("log_odds_ratio")
    at_ends = [search.highest(end)[0] - least for end in ends]
    assert at_ends == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=1e-5)
    values = np.linspace(*ends, 60)
    expected = [search.highest(value)[0] - least for value in values[::6]]
    assert fit.profile("log_odds_ratio", values)[::6] == pytest.approx(expected, abs=1e-5)
