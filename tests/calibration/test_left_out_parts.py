"""A part that the data cannot inform gets no answer from calibration either."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

ROWS = np.arange(80)
DIED = np.isin(ROWS, [0, *range(40, 47)])
# The score separates the dead, of whom there are 1 in 40 and 7 in 40.
SEPARATED = pd.DataFrame(
    {"y": ~DIED * (10 + np.sin(ROWS)), "arm": ROWS // 40, "score": 20 * DIED + ROWS % 7}
)
FORMULA = "y ~ arm + score"


def calibrated(data):
    """A calibrated fit, and a calibrated pool."""
    fits = [tc.fit(FORMULA, data.assign(y=data.y.mask(k == ROWS, 9.0))) for k in (10, 11)]
    return fits[0].calibrate(199, rng=1), tc.pool(fits).calibrate()


@pytest.mark.parametrize("contrast", ["atom_risk_diff", "atom_risk_ratio"])
def test_the_risks_have_no_interval_if_a_covariate_tells_who_died(contrast):
    for result in calibrated(SEPARATED):
        for kind in (None, "score", "wald"):
            assert np.isnan(result.confidence_interval(contrast, kind=kind)).all()
            assert np.isnan(result.test(contrast, 0.2, alternative="less", kind=kind).pvalue)


def test_one_such_data_set_leaves_a_pool_without_an_interval():
    mixed = SEPARATED.assign(y=SEPARATED.y.mask(ROWS == 10, 0))
    pool = tc.pool(tc.fit(FORMULA, data) for data in (SEPARATED, mixed))
    for result in (pool, pool.calibrate()):
        assert np.isnan(result.confidence_interval("atom_risk_diff")).all()


def test_a_trial_without_deaths_keeps_its_score_interval():
    for result in calibrated(SEPARATED.assign(y=10 + np.sin(ROWS))):
        interval = result.confidence_interval("atom_risk_diff")
        assert interval == pytest.approx((-0.0876, 0.0876), abs=1e-4)


@pytest.mark.parametrize("data", [SEPARATED, SEPARATED.assign(y=10 + np.sin(ROWS))])
def test_a_missing_odds_ratio_is_not_called_firths(data):
    fit = calibrated(data)[0]
    assert np.isnan(fit.odds_ratio)
    assert "Firth" not in str(fit) + tc.table(fit).footnote
    assert "modified" not in str(fit) + tc.table(fit).footnote
