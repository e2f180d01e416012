"""With few deaths, every calibrated entry point uses the score test."""

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
ROWS = np.arange(100)
ONE_DEATH = pd.DataFrame({"y": ROWS * 1.0, "arm": ROWS // 50, "x": ROWS % 3})


@pytest.mark.parametrize("contrast", ["atom_risk_diff", "atom_risk_ratio"])
@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + x"])
def test_a_pool_whose_deaths_are_known_is_no_narrower_than_its_fits(formula, contrast):
    fits = [tc.fit(formula, ONE_DEATH.replace({"y": {9: value}})) for value in (9, 10)]
    pool, own = tc.pool(fits).calibrate(), fits[0].calibrate(99, rng=1)
    pooled, single = pool.confidence_interval(contrast), own.confidence_interval(contrast)
    if formula == "y ~ arm":  # With covariates, the pool's small-sample error widens it further.
        assert list(pooled) == pytest.approx(list(single), rel=0.02)
    assert pooled.low <= single.low + 1e-12
    assert pooled.high >= single.high - 1e-12
    assert pool.test(contrast, pooled.high, alternative="less").pvalue == pytest.approx(0.025)
    assert "score" in tc.table(pool).footnote


def test_an_imputed_death_widens_the_score_interval_and_its_test_agrees():
    known = [tc.fit("y ~ arm", ONE_DEATH.replace({"y": {60: value}})) for value in (60, 61, 62)]
    unsure = [tc.fit("y ~ arm", ONE_DEATH.replace({"y": {60: value}})) for value in (0, 61, 62)]
    narrow, pool = tc.pool(known).calibrate(), tc.pool(unsure).calibrate()
    low, high = pool.confidence_interval("atom_risk_diff")
    assert high - low > np.ptp(narrow.confidence_interval("atom_risk_diff"))
    assert pool.test("atom_risk_diff", low).pvalue == pytest.approx(0.05)


def test_a_calibrated_adjusted_risk_ratio_with_an_empty_cell_has_a_finite_end():
    data = {"y": np.r_[[0] * 18, 1:55.0], "arm": [0] * 24 + [1] * 48, "x": np.arange(72) % 5}
    fit = tc.fit("y ~ arm + x", data).calibrate(99, rng=1)
    assert fit.confidence_interval("atom_risk_ratio") == pytest.approx((0, 0.099), abs=1e-3)


def test_a_pool_refuses_fits_that_treat_the_lost_differently():
    data = ONE_DEATH.replace({"y": {9: np.nan}})
    with pytest.raises(ValueError, match="handling of lost survivors"):
        tc.pool(tc.fit("y ~ arm", data, lost=lost) for lost in ("keep", (1, 100)))
