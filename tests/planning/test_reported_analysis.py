"""Planning for the analysis that will be reported: calibrated, adjusted, with lost survivors."""

import dataclasses
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from trunccomp._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")


def scenario(p_lost=0, correlation=None, outcome=stats.gamma(4)):  # noqa: B008
    control, treated = (
        tc.Arm(0.7, outcome, p_lost=p_lost),
        tc.Arm(0.6, stats.gamma(5), p_lost=p_lost),
    )
    return tc.Scenario(control, treated, baseline_correlation=correlation)


def welch(control, treated):
    return stats.ttest_ind(control, treated, equal_var=False, nan_policy="omit").pvalue


@pytest.mark.parametrize(("p_lost", "correlation"), [(0, None), (0.2, None), (0, 0.6), (0.2, 0.6)])
@pytest.mark.parametrize("direction", [None, "higher", "lower"])
@pytest.mark.parametrize("n", [8, 30])
def test_each_verdict_is_the_one_that_the_fit_gives(p_lost, correlation, direction, n):
    planned, options = scenario(p_lost, correlation), {"replicates": 40, "rng": 3, "ratio": 1.5}
    names = ["splrt", "lrt", "splrt-calibrated", "lrt-calibrated"]
    curve = tc.power(
        planned, n, tests=names, n_resamples=99, alpha=0.2, direction=direction, **options
    )
    formula, verdicts = "outcome ~ arm" + " + baseline" * bool(correlation), []
    for _, trial in planned.sample_frame(n, **options).groupby("replicate"):
        fits = [tc.fit(formula, trial, method=method, lost="keep") for method in names[:2]]
        fits += [fit.calibrate(99, rng=3) for fit in fits]
        side = "higher" if fits[0].combined_diff > 0 else "lower"
        verdicts.append([fit.pvalue <= 0.2 and direction in (None, side) for fit in fits])
    assert curve.power[0].tolist() == np.mean(verdicts, axis=0).tolist()


@pytest.mark.parametrize("direction", [None, "lower"])
def test_the_usual_tests_drop_the_lost_and_ignore_the_baseline(direction):
    def ranks(control, treated):
        return stats.mannwhitneyu(control, treated, nan_policy="omit", method="asymptotic").pvalue

    tests = ["t", welch, "wilcoxon", ranks]
    curve = tc.power(
        scenario(0 if direction else 0.3, 0.8),
        14,
        tests=tests,
        replicates=400,
        alpha=0.3,
        rng=1,
        direction=direction,
    )
    assert curve.tests == ("t", "welch", "wilcoxon", "ranks")
    assert curve.power[0, ::2].tolist() == curve.power[0, 1::2].tolist()


@pytest.mark.parametrize(
    "outcome",
    [
        stats.gamma(4),
        stats.poisson(1.5),
        [0, 1, 2, 2, 7],
        lambda rng, size: rng.lognormal(0, 0.5, size),
    ],
)
def test_the_baseline_has_its_correlation_and_does_not_predict_death(outcome):
    frame = scenario(0.25, -0.6, outcome).sample_frame(500, replicates=200, rng=2)
    control = frame[frame.arm == 0]
    alive = control[control.outcome != 0]
    assert alive.outcome.corr(alive.baseline) == pytest.approx(-0.6, abs=0.015)
    assert alive.outcome.isna().mean() == pytest.approx(0.25, abs=0.01)
    assert frame.groupby(["arm", frame.outcome == 0]).baseline.mean().abs().max() < 0.03
    # The distribution's moments, unlike each trial's, leave the arms their chance imbalance.
    assert control.groupby("replicate").baseline.mean().std() == pytest.approx(500**-0.5, rel=0.15)
    plain = scenario(0, None, outcome).sample_frame(500, replicates=200, rng=2)
    assert frame.outcome.fillna(plain.outcome).equals(plain.outcome)


def test_harm_is_no_success():
    harm = tc.Scenario(tc.Arm(0.6, stats.norm(10, 2)), tc.Arm(0.45, stats.norm(10, 2)))
    either, benefit = (
        tc.power(harm, 260, tests="splrt", replicates=1000, rng=1, direction=d)
        for d in (None, "higher")
    )
    assert (either.power.item() > 0.8, benefit.power.item()) == (True, 0)
    assert "favour the control arm" in " ".join(str(either).split())
    assert "favour" not in str(benefit) + str(
        tc.power(dataclasses.replace(harm, treated=harm.control), 50, rng=1)
    )


def test_a_pilot_with_lost_survivors():
    pilot = [0, 0, 3, np.nan, 5, 8], [0, 4, 9, None, None]
    planned = pickle.loads(
        pickle.dumps(tc.Scenario.from_data(*pilot, lost="keep", baseline_correlation=0.5))
    )
    assert (planned.control.p_observed, planned.control.p_lost, planned.treated.p_lost) == (
        4 / 6,
        0.25,
        0.5,
    )
    assert np.isnan(planned.sample(1000, rng=1)[1]).mean() == pytest.approx(0.4, abs=0.05)
    with pytest.raises(ValueError, match='lost="keep"'):
        tc.Scenario.from_data(*pilot)
    with pytest.raises(ValueError, match="cannot adjust"):
        tc.power(planned, 20, tests="splrt-permutation")


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda x: 0.5, "shape"),
        (lambda x: x.max(axis=0), "no p-value"),
        (lambda x: x[0] * np.nan, "nan"),
    ],
)
def test_a_wrong_answer_from_the_users_test_names_it(result, message):
    def mine(control, treated):
        return result(control)

    with pytest.raises(ValueError, match=f"'mine' returned.*{message}"):
        tc.power(scenario(), 20, tests=mine, replicates=10)


def test_one_seed_gives_one_table_wherever_it_runs():
    options = {
        "tests": ["splrt-calibrated", "lrt", stats.ks_2samp],
        "replicates": 300,
        "n_resamples": 99,
        "rng": 1,
    }
    planned = scenario(0, 0.5)
    expected = tc.power(planned, [15, 25], workers=1, **options)
    assert tc.power(planned, [15, 25], workers=3, **options) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert tc.power(planned, [15, 25], executor=executor, **options) == expected
        with pytest.raises(ValueError, match="'<lambda>' cannot be sent"):
            tc.power(planned, 15, tests=lambda x, y: welch(x, y), executor=executor)


def test_a_study_file_gives_sample_sizes_with_their_assumptions(tmp_path, capsys):
    (tmp_path / "study.toml").write_text(
        """n = [50]
        seed = 1
        replicates = 300
        n_resamples = 199
        direction = "higher"
        tests = ["splrt-calibrated"]
        [[scenarios]]
        name = "Hoped"
        baseline_correlation = 0.5
        control = { p_observed = 0.6, p_lost = 0.2, outcome = [1, 2, 3, 4, 6] }
        treated = { p_observed = 0.7, p_lost = 0.1, outcome = [2, 3, 5, 6, 7] }"""
    )
    arguments = ["power", tmp_path / "study.toml", "--target", "0.9", "--csv", tmp_path / "n.csv"]
    assert main(list(map(str, arguments))) == 0
    planned = tc.read_study(tmp_path / "study.toml").scenarios["Hoped"]
    size = tc.sample_size(
        planned,
        0.9,
        test="splrt-calibrated",
        replicates=300,
        n_resamples=199,
        direction="higher",
        rng=1,
    )
    assert str(size) in capsys.readouterr().out
    for phrase in ("20% of them lost", "correlation 0.5", "higher combined mean", "199 resamples"):
        assert phrase in str(size)
    (row,) = pd.read_csv(tmp_path / "n.csv").itertuples()
    assert (row.n, row.target, row.direction, row.power) == (
        size.n,
        0.9,
        "higher",
        pytest.approx(size.power),
    )


def test_an_own_test_that_returns_verdicts_is_refused():
    def verdicts(control, treated):
        return control.mean(axis=0) < treated.mean(axis=0)

    arm = tc.Arm(0.5, range(1, 9))
    with pytest.raises(ValueError, match="'verdicts' returned True or False"):
        tc.power(tc.Scenario(arm, arm), 20, tests=[verdicts], replicates=10)


@pytest.mark.parametrize("kind", [int, float, np.uint8, object])
@pytest.mark.parametrize("n", [20, 1000])
def test_verdicts_of_0_and_1_are_pointed_out(kind, n):
    def verdicts(control, treated):
        return (tc.lrt(control, treated).pvalue <= 0.05).astype(int).astype(kind)

    planned = tc.Scenario(tc.Arm(0.7, range(1, 9)), tc.Arm(0.7, range(3, 11)))
    message, options = "'verdicts' returned only 0 and 1", {"replicates": 200, "rng": 1}
    with pytest.warns(tc.DegenerateDataWarning, match=message) as caught:
        tc.power(planned, n, tests=["t", welch, verdicts], **options)
    assert [str(warning.message).count("only 0 and 1") for warning in caught] == [1]
    with pytest.warns(tc.DegenerateDataWarning, match=message):
        tc.sample_size(planned, 0.5, test=verdicts, max_n=n, **options)
    with pytest.raises(ValueError, match=message):
        tc.sample_size(planned, 0.999, test=verdicts, max_n=n, **options)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy lacks its newer distributions")
@pytest.mark.parametrize(
    "make",
    [
        lambda normal: stats.truncate(normal, lb=0),
        lambda normal: stats.truncate(stats.Normal(mu=1000, sigma=2), lb=0),
        lambda normal: 2 * stats.truncate(normal, lb=0) + 1,
        lambda normal: abs(normal + 500),
        lambda normal: stats.exp(normal / 4),
        lambda normal: stats.order_statistic(normal, r=2, n=5),
        lambda normal: stats.Mixture([normal, stats.truncate(normal + 5, lb=0)]),
        lambda normal: stats.Binomial(n=5, p=0.3),
    ],
)
def test_scipys_newer_distributions_take_a_baseline(make):
    planned = scenario(0, 0.6, make(stats.Normal(mu=3, sigma=2)))
    alive = planned.sample_frame(20_000, rng=1).query("arm == 0 and outcome != 0")
    assert alive.outcome.corr(alive.baseline) == pytest.approx(0.6, abs=0.02)
    assert (alive.baseline.mean(), alive.baseline.std()) == pytest.approx((0, 1), abs=0.03)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy lacks its newer distributions")
def test_a_newer_discrete_distribution_shows_its_share_of_atoms():
    curve = tc.power(scenario(outcome=stats.Binomial(n=2, p=0.5)), 20, replicates=10, rng=1)
    assert "as 25.00% of them are the atom" in str(curve)
