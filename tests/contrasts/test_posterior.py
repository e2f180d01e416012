"""The Bayesian bootstrap."""

import copy
import dataclasses
import json
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from reference import standardised
from trunccomp import _core
from trunccomp._analysis.resampling import posterior as module
from trunccomp._base.execution import progress
from trunccomp._base.execution.seeds import draw_seed

SITES = "y ~ arm + age + C(site)"
both_models = pytest.mark.parametrize("formula", ["y ~ arm", SITES])


def weights_of(trial, rng, draws):
    weighted = _core.WeightedTrial(_core.make_model(_core.Method.lrt, trial))
    seed = draw_seed(rng)
    return np.array([weighted.weights(seed, draw) for draw in range(draws)])


def stacked(posterior):
    return np.array(list(posterior.draws.values()))


def degenerate(formula, data, match, **options):
    with warnings.catch_warnings(action="ignore", category=tc.DegenerateDataWarning):
        fit = tc.fit(formula, data, **options)
    with pytest.warns(tc.DegenerateDataWarning, match=match) as caught:
        posterior = fit.posterior(200, rng=1)
    assert len(caught) == 1
    assert match in " ".join(str(posterior).split())
    return posterior


@pytest.fixture
def posterior(data):
    return tc.fit("y ~ arm", data).posterior(2000, rng=1)


def test_each_draw_is_a_weighted_fit(fits):
    trial = fits[0].trial
    expected = [standardised.estimates(trial, weights) for weights in weights_of(trial, 5, 25)]
    for fit in fits:
        draws = fit.posterior(25, rng=5).draws
        assert set(draws) == set(standardised.NAMES)
        for name, found in draws.items():
            wanted = [each[name] for each in expected]
            assert found == pytest.approx(wanted, rel=1e-7, abs=1e-9, nan_ok=True)


def test_the_weights_are_independent_exponentials():
    trial = tc.fit_arrays(np.arange(1000), np.arange(1000)).trial
    weights = weights_of(trial, 1, 2000)
    # Equal bins, then the far tail and the peak, which the generator treats apart.
    shares = np.r_[0, 1e-5, 1e-4, 1e-3, 0.004:0.9961:0.004, 1 - 1e-3, 1 - 1e-4, 1 - 1e-5, 1]
    counts = np.histogram(stats.expon.cdf(weights), shares)[0]
    assert stats.chisquare(counts, weights.size * np.diff(shares)).pvalue > 0.001
    for first, second in ((weights[1:], weights[:-1]), (weights[:, 1:], weights[:, :-1])):
        assert abs(np.mean((first - 1) * (second - 1))) < 4 / math.sqrt(weights.size)


def test_the_draws_have_the_known_distributions(data):
    draws = tc.fit("y ~ arm", data).posterior(100_000, rng=2).draws
    arms = [data.y[data.arm == arm].to_numpy() for arm in (0, 1)]
    # A Dirichlet mean of n values has their variance over n + 1.
    variance = sum(arm.var() / (arm.size + 1) for arm in arms)
    assert draws["combined_diff"].var() == pytest.approx(variance, rel=0.015)
    assert draws["combined_diff"].mean() == pytest.approx(np.diff(np.mean(arms, 1))[0], abs=0.015)
    rng = np.random.default_rng(3)
    control, treated = (rng.beta(sum(arm == 0), sum(arm != 0), 100_000) for arm in arms)
    assert stats.ks_2samp(draws["atom_risk_ratio"], treated / control).pvalue > 0.001


@both_models
def test_one_seed_gives_one_result_however_the_work_is_split(data, formula, monkeypatch):
    fit = tc.fit(formula, data)
    expected = stacked(fit.posterior(700, rng=4, workers=1))
    assert np.array_equal(stacked(fit.posterior(700, rng=4, workers=3)), expected)
    assert np.array_equal(stacked(fit.calibrate(199).posterior(700, rng=4)), expected)
    monkeypatch.setattr(module, "_MOST_DRAWS_PER_STEP", 43)
    assert np.array_equal(stacked(fit.posterior(500, rng=4, workers=2)), expected[:, :500])
    assert not np.isin(stacked(fit.posterior(700, rng=5)), expected).any()


def test_a_run_without_a_seed_can_be_repeated(data):
    fit = tc.fit("y ~ arm", data)
    first = fit.posterior(50)
    assert np.array_equal(stacked(fit.posterior(50, rng=first.seed)), stacked(first))
    assert fit.posterior(50, rng=np.random.default_rng(1)).seed is None


@both_models
def test_a_large_mean_hides_no_digit(data, formula):
    data = data.assign(y=data.y.round())
    expected = tc.fit(formula, data).posterior(50, rng=1).draws
    found = tc.fit(formula, data.assign(y=data.y + 1e14), atom=1e14).posterior(50, rng=1).draws
    for name in ("mean_diff", "combined_diff"):
        assert found[name] == pytest.approx(expected[name], abs=1e-9)


def test_intervals_and_probabilities(posterior):
    draws = posterior.draws["mean_ratio"]
    low, high = posterior.interval("mean_ratio", 0.9)
    assert (low, high) == pytest.approx(np.quantile(draws, [0.05, 0.95]))
    assert posterior.probability("mean_ratio", above=high) == 0.05
    assert posterior.probability("mean_ratio", below=high) == 0.95
    assert posterior.probability("mean_ratio", low, high) == 0.9


def test_the_record_and_the_text(posterior):
    record = posterior.to_dict(0.8)
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert record["contrasts"]["odds_ratio"] == {
        "median": np.median(posterior.draws["odds_ratio"]),
        "interval": list(posterior.interval("odds_ratio", 0.8)),
        "no_effect": 1,
        "probability_above": np.mean(posterior.draws["log_odds_ratio"] > 0),
        "probability_below": np.mean(posterior.draws["log_odds_ratio"] < 0),
    }
    lines = str(posterior).splitlines()
    assert lines[0] == "Posterior from 2,000 draws of the Bayesian bootstrap (seed 1)"
    assert lines[4].startswith("Odds ratio")
    assert lines[4].endswith(f"{posterior.probability('odds_ratio', above=1):.3f}")


def test_it_is_immutable_and_stays_so(posterior):
    for each in (posterior, pickle.loads(pickle.dumps(posterior)), copy.deepcopy(posterior)):
        assert np.array_equal(stacked(each), stacked(posterior))
        assert not any(a.flags.writeable for a in (*each.draws.values(), each.trial.outcome))
        with pytest.raises(TypeError):
            each.draws["mean_diff"] = None
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.seed = 2


@both_models
def test_an_empty_cell(data, formula):
    posterior = degenerate(formula, data[(data.y != 0) | (data.arm == 0)], "empty cell")
    assert np.isinf(posterior.draws["odds_ratio"]).all()
    for name in ("odds_ratio", "log_odds_ratio", "atom_risk_ratio"):
        assert np.isnan([*posterior.interval(name), posterior.probability(name, above=1)]).all()
    assert np.isfinite(posterior.interval("mean_diff")).all()


@both_models
def test_without_atoms(data, formula):
    posterior = degenerate(formula, data[data.y != 0], "Every patient was observed")
    assert posterior.draws["combined_diff"] == pytest.approx(posterior.draws["mean_diff"])
    assert np.isnan(posterior.interval("atom_risk_diff")).all()


@both_models
def test_an_arm_of_only_atoms(data, formula):
    posterior = degenerate(formula, data.assign(y=data.y * data.arm), "too few distinct")
    assert np.isnan(posterior.draws["mean_diff"]).all()
    assert posterior.probability("combined_diff", above=0) == 1


def test_missing_values(data):
    gaps = data.assign(y=data.y.mask(data.index == 3))
    posterior = degenerate("y ~ arm", gaps, "Missing values", nan_policy="propagate")
    assert np.isnan(stacked(posterior)).all()


def test_no_draw_is_dropped_from_a_ratio_whose_means_change_sign(data):
    posterior = tc.fit("y ~ arm", data.replace({"y": {0: -8}}), atom=-8).posterior(500, rng=1)
    undefined = np.isnan(posterior.draws["combined_ratio"]).sum()
    assert 0 < undefined < 500
    assert np.isnan(posterior.interval("combined_ratio")).all()
    assert f"in {undefined} of 500 draws" in posterior.notes[0]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: p.interval("risk"), ValueError, "atom_risk_diff"),
        (lambda p: p.interval("mean_diff", 95), ValueError, "write 0.95"),
        (lambda p: p.interval("mean_diff", 0.9999), ValueError, "n_draws=20000"),
        (lambda p: p.probability("mean_diff"), TypeError, "above=0"),
        (lambda p: p.probability("mean_diff", 2, 1), ValueError, "add two"),
        (lambda p: p.probability("mean_diff", "1"), TypeError, "one number"),
        (lambda p: p.probability("mean_diff", below=math.nan), ValueError, "NaN"),
    ],
)
def test_bad_questions(posterior, call, error, message):
    with pytest.raises(error, match=message):
        call(posterior)


@pytest.mark.parametrize(
    ("n_draws", "error", "message"),
    [(0, ValueError, "at least 1"), (1e4, TypeError, "whole"), (10**12, ValueError, "GiB")],
)
def test_bad_requests(data, n_draws, error, message):
    with pytest.raises(error, match=message):
        tc.fit("y ~ arm", data).posterior(n_draws)


def test_a_long_run_shows_progress_on_a_terminal(data, monkeypatch, capsys):
    fit = tc.fit("y ~ arm", data)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    fit.posterior(100)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_on_terminal", lambda: True)
    fit.posterior(100)
    assert "Drawing from the posterior" in capsys.readouterr().err
