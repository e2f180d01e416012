"""Multiple imputation, against R's mice 3.15.0 and mitml 0.4.4 (see mice.R)."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc

HERE = Path(__file__).parent
LONG = pd.read_csv(HERE / "mice_long.csv")
SETS = [part for number, part in LONG.groupby(".imp") if number]


def fits(formula="days ~ arm", **options):
    return [tc.fit(formula, part, **options) for part in SETS]


@pytest.mark.parametrize("r", list(pd.read_csv(HERE / "mice_pooled.csv").itertuples()))
def test_pooling_equals_mice_and_mitml(r):
    pooled = tc.pool(fits(f"{r.outcome} ~ arm")[: r.m])
    assert getattr(pooled, r.contrast) == pytest.approx(r.estimate, rel=1e-12)
    assert pooled.standard_error(r.contrast) ** 2 == pytest.approx(r.variance, rel=1e-12)
    joint = (pooled.statistic, pooled.denominator_df, pooled.pvalue)
    # mitml differentiates its constraints numerically, which leaves it eight digits.
    assert joint == pytest.approx((r.d1, r.d1_df, r.d1_pvalue), rel=1e-7)
    # Where nothing varies, mice keeps the degrees of freedom finite by a floor of its own.
    df, fmi = (r.df, r.fmi) if r.between > 1e-20 else (math.inf, 0)
    assert pooled.missing_information[r.contrast] == pytest.approx(fmi, rel=1e-10)
    reference = stats.t(df, r.estimate, math.sqrt(r.variance))
    assert pooled.confidence_interval(r.contrast, 0.9) == pytest.approx(reference.interval(0.9))
    assert pooled.test(r.contrast, 0.5, alternative="greater").pvalue == pytest.approx(
        reference.cdf(0.5)
    )


@pytest.mark.parametrize("name", ["odds_ratio", "atom_risk_ratio", "mean_ratio", "combined_ratio"])
def test_ratios_are_pooled_as_logarithms(name):
    each = fits("score ~ arm + age")
    logs = np.log([getattr(fit, name) for fit in each])
    within = np.mean([fit.standard_error(name) ** 2 for fit in each])
    pooled = tc.pool(each)
    assert getattr(pooled, name) == pytest.approx(math.exp(logs.mean()))
    assert pooled.standard_error(name) ** 2 == pytest.approx(within + logs.var(ddof=1) * 7 / 6)


def test_unchanged_data_give_walds_test():
    fit = fits()[0]
    with pytest.warns(tc.DegenerateDataWarning, match="identical"):
        pooled = tc.pool([fit] * 3)
    wald = sum(fit.test(name, kind="wald").statistic ** 2 for name in ("mean_diff", "odds_ratio"))
    assert (pooled.pvalue, pooled.denominator_df) == (pytest.approx(math.exp(-wald / 2)), math.inf)
    assert set(pooled.missing_information.values()) == {0}
    assert pooled.odds_ratio == fit.odds_ratio


@pytest.mark.parametrize(
    ("column", "original"), [(".imp", 0), ("_Imputation_", None), ("Imputation_", "Original data")]
)
def test_stacked_data_sets_leave_the_original_out(column, original):
    data = LONG.rename(columns={".imp": column})
    if original is None:
        data = data[data[column] > 0]
    elif original:
        data[column] = data[column].astype(str).replace("0", original)
    pooled = tc.fit_imputations("days ~ arm + age", data, column)
    assert ("was left out" in str(pooled)) == (original is not None)
    assert str(dataclasses.replace(pooled, notes=())) == str(tc.pool(fits("days ~ arm + age")))


def test_stacked_data_sets_are_not_taken_for_one_trial():
    with pytest.warns(tc.DegenerateDataWarning, match="fit_imputations"):
        tc.fit("days ~ arm", LONG[40:])


def imputed(control, treated, **options):
    return [tc.fit_arrays(control, [*treated, value], **options) for value in treated[-2:]]


def test_a_pool_keeps_its_fits_warnings():
    wide, narrow = [0, 1, 30, 70, 2, 90, 5], [0, 0, *(40 + np.sin(np.arange(30)))]
    assert "lrt assumes one variance" in str(
        tc.pool(imputed(wide, narrow, method="lrt")).summary().to_dict()["advice"]
    )
    with pytest.warns(tc.DegenerateDataWarning, match="misses the atom"):
        fits = imputed([1e-14, *wide], narrow, method="lrt")
    assert "misses the atom" in str(tc.pool(fits).summary().to_dict()["notes"])


def test_a_huge_effect_has_a_finite_log_pvalue():
    values = np.r_[np.zeros(50), 10 + np.sin(np.arange(2000))]
    pool = tc.pool(imputed(values, np.where(values, values + 5, 0), method="lrt"))
    assert pool.pvalue == 0
    df = pool.denominator_df
    expected = -df / 2 * np.log1p(2 * pool.statistic / df)
    assert pool.summary().to_dict()["log_pvalue"] == pytest.approx(expected)
