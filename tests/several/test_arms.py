"""Several arms against one control."""

import json
import math
import pickle

import pytest
from statsmodels.stats.multitest import multipletests

import trunccomp as tc
from samples import assert_same


@pytest.mark.parametrize("formula", ["y ~ dose", "y ~ dose + age + region"])
def test_each_arm_is_an_ordinary_fit_on_two_arms_rows(data, formula):
    arms = tc.fit_arms(formula, data, method="lrt")
    assert set(arms) == {"low", "high"}
    for label, fit in arms.items():
        rows = data[data["dose"].isin(["placebo", label])]
        assert_same(fit, tc.fit(formula, rows, method="lrt"))
        assert_same(fit, tc.fit(formula, data, method="lrt", treated=label))


def test_holm_equals_statsmodels(data):
    arms = tc.fit_arms("y ~ code", data.assign(code=data.index % 4 + 4 * data["arm"]), control=0)
    expected = multipletests([fit.pvalue for fit in arms.values()], method="holm")[1]
    assert list(arms.adjusted_pvalues) == list(range(1, 8))
    assert list(arms.adjusted_pvalues.values()) == pytest.approx(list(expected))
    assert arms["3"] is arms[3]


def test_an_arm_without_a_pvalue_still_counts(data):
    data.loc[data.index[data["dose"] == "low"][0], "y"] = math.nan
    with pytest.warns(tc.DegenerateDataWarning, match="low: MISSING") as caught:
        arms = tc.fit_arms("y ~ dose", data, nan_policy="propagate")
    assert [warning.filename for warning in caught] == [__file__]
    assert math.isnan(arms.adjusted_pvalues["low"])
    assert arms.adjusted_pvalues["high"] == 2 * arms["high"].pvalue


def test_calibration_reaches_holms_pvalues(data):
    plain = tc.fit_arms("y ~ dose", data)
    arms = plain.calibrate(199, strata="region", rng=1)
    assert arms["low"].pvalue == plain["low"].calibrate(199, strata="region", rng=1).pvalue
    assert min(arms.adjusted_pvalues.values()) == 2 * min(fit.pvalue for fit in arms.values())
    assert "calibrated" in str(arms)


def test_it_prints_pickles_and_goes_into_a_table(data):
    arms = tc.fit_arms("y ~ dose", data)
    record = json.loads(json.dumps(arms.summary(0.9).to_dict()))
    assert record["fits"]["low"] == arms["low"].summary(0.9).to_dict()
    assert record["adjusted_pvalues"] == arms.adjusted_pvalues
    assert (
        arms.summary().to_frame().loc[("high", "mean_diff"), "estimate"] == arms["high"].mean_diff
    )
    assert "Holm's p" in str(arms)
    assert "other arms" not in str(arms)
    assert "placebo (control)" in arms._repr_html_()
    assert str(pickle.loads(pickle.dumps(arms))) == str(arms)
    titles = tc.table(arms).to_frame().iloc[:, 0].tolist()
    assert {"low vs placebo", "high vs placebo", "Joint test, adjusted P value"} < set(titles)


def test_mistakes(data):
    with pytest.raises(ValueError, match=r"treated=.*fit_arms"):
        tc.fit("y ~ dose", data)
    with pytest.raises(ValueError, match="treated="):
        tc.fit_arms("y ~ dose", data, treated="low")
    with pytest.raises(TypeError, match="atoms"):
        tc.fit_arms("y ~ dose", data, atoms=0)
    arms = tc.fit_arms("y ~ dose", data)
    with pytest.raises(KeyError, match="'low'"):
        arms["placebo"]
    with pytest.raises(ValueError, match="one name"):
        tc.table(arms, labels={"treated": "Drug"})
