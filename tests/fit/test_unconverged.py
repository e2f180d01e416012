"""A solver's failure is never silent. A stand-in model fails in each way that one could."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

import trunccomp as tc
from samples import arms
from trunccomp._core import Kind, Reason

FAILED = Reason.not_converged


class FailingModel:
    def __init__(self, model):
        self._sound, self.plain = model, self

    def __getattr__(self, name):
        return getattr(self._sound, name)

    def interval(self, contrast, level, kind):
        return SimpleNamespace(ends=(-1.0, math.nan), kind=kind, reason=FAILED)

    def test(self, contrast, null, side, kind):
        return SimpleNamespace(statistic=math.nan, pvalue=math.nan, kind=Kind.wald, reason=FAILED)

    def profile(self, contrast, values):
        return np.where(values <= 0, 1.0, np.nan), FAILED if np.any(values > 0) else Reason.none

    def extent(self, part):
        return -2.0, -1.0, FAILED

    def surface(self, mean_diff, log_odds_ratio):
        (rows, _), (columns, _) = (self.profile(None, x) for x in (mean_diff, log_odds_ratio))
        found = np.add.outer(rows, columns)
        return found, FAILED if np.isnan(found).any() else Reason.none

    def region(self, level, points):
        return np.zeros(points), np.full(points, np.nan), FAILED

    def permute(self, strata, n_resamples, seed, workers):
        counts = {"tried": n_resamples, "exhaustive": False, "not_converged": 3}
        return SimpleNamespace(pvalue=0.08, standard_error=0.03, **counts)


@pytest.fixture
def fit():
    sound = tc.fit_arrays(*arms(5))
    vars(sound)["_model"] = FailingModel(sound._model)
    return sound


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.confidence_interval("odds_ratio"),
        lambda fit: fit.test("mean_diff"),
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
    assert any(note.startswith("The solver did not converge for mean_diff") for note in notes)


def test_a_failed_statistic_has_no_permutation_pvalue(fit):
    failed = dataclasses.replace(fit, status=tc.Status.NOT_CONVERGED)
    with pytest.warns(tc.DegenerateDataWarning, match="did not converge"):
        assert math.isnan(failed.permutation_test().pvalue)
