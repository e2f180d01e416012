"""A solver's failure is never silent. A stand-in model fails in each way that one could."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

import trunccomp as tc
from samples import arms


class FailingModel:
    def __init__(self, model):
        self._sound, self.plain = model, self

    def __getattr__(self, name):
        return getattr(self._sound, name)

    def interval(self, contrast, critical_value):
        return -1.0, math.nan

    def profile(self, contrast, values):
        return np.where(values <= 0, 1.0, np.nan)

    projected_interval = interval

    def surface(self, mean_diff, log_odds_ratio):
        return np.add.outer(self.profile(None, mean_diff), self.profile(None, log_odds_ratio))

    def region(self, critical_value, points):
        return SimpleNamespace(mean_diff=np.zeros(points), log_odds_ratio=np.full(points, np.nan))

    def permute(self, strata, n_resamples, seed, workers):
        return SimpleNamespace(extreme=7, tried=n_resamples, exhaustive=False, not_converged=3)


@pytest.fixture
def fit():
    sound = tc.fit_arrays(*arms(5))
    vars(sound)["_model"] = FailingModel(sound._model)
    return sound


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.confidence_interval("odds_ratio"),
        lambda fit: fit.profile("mean_diff", [np.nan, -1, 1]),
        lambda fit: fit.surface(),
        lambda fit: fit.surface(mean_diff=[-1]),
        lambda fit: fit.surface(mean_diff=[-1], log_odds_ratio=[1]),
        lambda fit: fit.region(),
        lambda fit: fit.permutation_test(99),
        lambda fit: fit.summary(),
    ],
)
def test_each_call_warns_once(fit, call):
    with pytest.warns(tc.DegenerateDataWarning, match="did not converge") as caught:
        call(fit)
    assert [warning.filename for warning in caught] == [__file__]


def test_nan_that_the_user_gave_is_no_failure(fit):
    assert np.isnan(fit.profile("mean_diff", [np.nan, -1])).tolist() == [True, False]


def test_the_summary_keeps_a_note(fit):
    with pytest.warns(tc.DegenerateDataWarning):
        notes = fit.summary().to_dict()["notes"]
    assert "The solver did not converge for the interval of mean_diff." in notes


def test_a_failed_statistic_has_no_permutation_pvalue(fit):
    failed = dataclasses.replace(fit, status=tc.Status.NOT_CONVERGED)
    with pytest.warns(tc.DegenerateDataWarning, match="did not converge"):
        assert math.isnan(failed.permutation_test().pvalue)
