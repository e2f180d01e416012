"""Multiple imputation, against R's mice 3.15.0 and mitml 0.4.4 (see mice.R)."""

import json
import math
import pickle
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
    assert str(tc.fit_imputations("days ~ arm + age", data, column)) == str(
        tc.pool(fits("days ~ arm + age"))
    )


@pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")
@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda data: tc.fit("days ~ arm + age", data), "formula"),
        (lambda data: tc.fit("score ~ arm", data), "formula"),
        (lambda data: tc.fit("days ~ arm", data, method="lrt"), "method"),
        (lambda data: tc.fit("days ~ arm", data, atom=-1), "atom"),
        (lambda data: tc.fit("days ~ arm", data, control=1), "arms"),
        (lambda data: tc.fit("days ~ arm", data, observed="alive"), "who was observed"),
        (lambda data: tc.fit("days ~ arm", data[1:]), "rows"),
        (lambda data: tc.fit("days ~ arm", data[::-1]), "rows"),
        (lambda data: tc.fit("days ~ arm", LONG[:40], nan_policy="omit"), "rows"),
        (lambda data: tc.fit("days ~ arm", LONG[:40], nan_policy="propagate"), "missing values"),
        (lambda data: tc.fit("days ~ arm", data).calibrate(199), "plain fits"),
    ],
)
def test_fits_that_differ_are_refused(other, message):
    with pytest.raises(ValueError, match=message):
        tc.pool([fits()[0], other(SETS[1])])


def test_too_few_fits_and_other_things_are_refused():
    for few in ([], fits()[:1], fits()[0]):
        with pytest.raises(ValueError, match="at least two"):
            tc.pool(few)
    with pytest.raises(TypeError, match="fit_imputations"):
        tc.pool(LONG)
    with pytest.raises(ValueError, match="wald"):
        tc.pool(fits()).confidence_interval("mean_diff", kind="profile")


def test_unrelated_data_sets_are_doubted():
    rng = np.random.default_rng(1)
    with pytest.warns(tc.DegenerateDataWarning, match="same rows"):
        tc.pool(tc.fit_arrays([0, *rng.random(9)], [0, *rng.random(9)]) for _ in range(2))


def test_without_atoms_the_means_are_tested_alone():
    with pytest.warns(tc.DegenerateDataWarning) as caught:
        pooled = tc.fit_imputations("days ~ arm", LONG[LONG["alive"]], ".imp")
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert (pooled.df, pooled.status) == (1, tc.Status.NO_ATOMS)
    assert pooled.statistic == pytest.approx(pooled.test("mean_diff").statistic ** 2)


def test_a_zero_cell_leaves_no_joint_pvalue_and_says_so():
    with pytest.warns(tc.DegenerateDataWarning, match="joint p-value is NaN"):
        pooled = tc.fit_imputations("days ~ arm", LONG[LONG["alive"] | (LONG["arm"] == 0)], ".imp")
    assert math.isnan(pooled.pvalue)
    assert pooled.odds_ratio == math.inf
    assert 0 < pooled.test("atom_risk_diff").pvalue < 1


def test_it_prints_pickles_and_goes_into_a_table():
    pooled = tc.pool(fits("score ~ arm"))
    record = json.loads(json.dumps(pooled.summary().to_dict()))
    deaths = np.mean([(part["score"][part["arm"] == 0] == 0).sum() for part in SETS])
    assert record["arms"]["control"]["atoms"] == pytest.approx(deaths)
    assert record["pooling"]["imputations"] == 6
    assert "pooled over 6 imputations" in str(pooled)
    assert "D1 = " in pooled._repr_html_()
    assert str(pickle.loads(pickle.dumps(pooled))) == str(pooled)
    assert "6 imputed data sets" in tc.table(pooled).footnote


def test_stacked_data_sets_are_not_taken_for_one_trial():
    with pytest.warns(tc.DegenerateDataWarning, match="fit_imputations"):
        tc.fit("days ~ arm", LONG[40:])
