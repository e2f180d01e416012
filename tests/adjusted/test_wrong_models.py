"""The all-patient difference stays unbiased when the logistic model is wrong."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunccomp as tc

TRIALS = 300


def two_strata():
    """Treatment kills the mildly ill and saves the severely ill. The means are 12.8 and 12.4."""
    parts = []
    for arm, severe, deaths in ((0, 0, 50), (0, 1, 250), (1, 0, 100), (1, 1, 150)):
        survivors = (8 if severe else 24) + np.resize([-1, 1], 500 - deaths)
        days = np.r_[np.zeros(deaths), survivors]
        parts.append(pd.DataFrame({"days": days, "arm": arm, "severe": severe}))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("method", ["splrt", "lrt"])
def test_balanced_strata_give_the_difference_of_the_arms_means_everywhere(method):
    data, formula = two_strata(), "days ~ arm + severe"
    fit = tc.fit(formula, data, method=method)
    control, treated = (arm for _, arm in data.groupby("arm"))
    results = [
        fit,
        fit.calibrate(99, rng=1),
        tc.fit(formula, data.assign(ward=data.index % 20), method=method, cluster="ward"),
        tc.batch(formula, data.assign(trial=1), "trial", method=method),
        tc.batch(formula, data.assign(trial=1), "trial", method=method, calibrate=99, rng=1),
        getattr(tc, method)(
            control.days, treated.days, covariates=(control[["severe"]], treated[["severe"]])
        ),
    ]
    assert np.hstack([each.combined_diff for each in results]) == pytest.approx(-0.4, abs=1e-9)
    assert fit.combined_ratio == pytest.approx(12.4 / 12.8)
    draws = fit.posterior(2000, rng=1).draws["combined_diff"]
    assert draws.mean() == pytest.approx(-0.4, abs=0.03)
    assert draws.std() == pytest.approx(fit.standard_error("combined_diff"), rel=0.06)


def test_the_abc_trial(shared):
    data = pd.read_csv(shared / "data" / "abc_trial.csv")
    fit = tc.fit("Y2 ~ TRT + AGE", data, died="died", lost="keep")
    assert fit.combined_diff == pytest.approx(6.3029866, abs=1e-7)
    assert fit.standard_error("combined_diff") == pytest.approx(3.11308, abs=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "The same, with 20% of survivors lost",
        "Opposite effects in two strata",
        "The same, with 2:1 allocation",
    ],
)
def test_estimates_are_unbiased_and_intervals_cover_the_truth(name, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "validation")
    study = importlib.import_module("wrong_models")
    errors, covers = study.errors_and_coverage(study.populations()[name], study.MARGINAL, TRIALS)
    assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() < 3.5 / np.sqrt(TRIALS)
    assert 0.91 < covers.mean(axis=0).min() <= covers.mean(axis=0).max() < 0.99
