"""The high-precision reference, held to what is known without it."""

import math

import numpy as np
import pytest
from scipy import stats

from reference.compare import assert_inverts
from reference.trial import Trial, critical_value
from samples import arms


def test_two_values_an_arm_have_a_closed_form():
    # By symmetry, the constraint moves each mean by 1/2, so each arm weighs 3/4 and 1/4.
    trial = Trial([1, 3], [2, 4], "splrt")
    assert float(trial.profile("mean_diff", 0)) == pytest.approx(-4 * math.log(0.75), rel=1e-15)


def test_agrees_with_scipy():
    control, treated = arms(0)
    trial = Trial(control, treated, "lrt")
    fields = trial.fields()
    student = stats.ttest_ind(treated[treated != 0], control[control != 0])
    normal = (student.df + 2) * math.log1p(student.statistic**2 / student.df)
    table = [[np.sum(arm != 0), np.sum(arm == 0)] for arm in (control, treated)]
    g_test = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    welch = stats.ttest_ind(treated, control, equal_var=False).confidence_interval(0.9)

    assert fields["statistic_mean"] == pytest.approx(normal, rel=1e-12)
    assert fields["statistic_odds"] == pytest.approx(g_test.statistic, rel=1e-12)
    assert fields["pvalue"] == pytest.approx(stats.chi2.sf(normal + g_test.statistic, 2))
    assert trial.welch_interval(0.9) == pytest.approx(welch, rel=1e-9)


@pytest.mark.parametrize("error", [-1e-7, 1e-7])
def test_an_interval_that_is_slightly_wrong_is_caught(error):
    trial = Trial([1, 3], [2, 4], "lrt")
    margin = 2 * math.sqrt(math.expm1(critical_value(0.95) / 4))
    assert_inverts((1 - margin, 1 + margin), trial, "mean_diff", 0.95)
    with pytest.raises(AssertionError, match=r"too (near|far)"):
        assert_inverts((1 - margin, 1 + margin * (1 + error)), trial, "mean_diff", 0.95)
