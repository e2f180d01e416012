"""With sites, clusters, looks and a rule for success, a trial's verdict is that of its own fit."""

import functools
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc

pytestmark = pytest.mark.filterwarnings("ignore::trunccomp.DegenerateDataWarning")

ARMS = tc.Arm(0.7, stats.gamma(5), p_lost=0.15), tc.Arm(0.72, stats.gamma(6.3), p_lost=0.1)
RULE = ["mean_diff", "odds_ratio", "combined_diff"]
GROUPS = {
    "none": {},
    "two sites": {"sites": 2},
    "unequal sites": {"sites": np.arange(1, 13) ** -1.2, "icc": (0.1, 0.05)},
    "clusters": {"cluster_size": 7, "icc": 0.05},
    "unequal clusters": {"cluster_size": [3, 5, 12], "icc": (0.1, 0)},
}


def rows_at(trial, fraction):
    """The first patients of each arm, or its first whole clusters."""
    units = trial.cluster if "cluster" in trial else trial.index.to_series()
    place = units.groupby(trial.arm).rank(method="dense")
    return trial[place <= np.floor(fraction * place.groupby(trial.arm).transform("max") + 0.5)]


def verdict(trial, test, looks, levels):
    """The look at which a trial's own fits stop it, and whether it is then a success."""
    terms = {"arm": "arm", "baseline": "baseline", "site": "C(site)"}
    formula = "outcome ~ " + " + ".join(term for name, term in terms.items() if name in trial)
    cluster, strata = (name if name in trial else None for name in ("cluster", "site"))
    for look, (fraction, level) in enumerate(zip([*looks, 1], levels, strict=True)):
        rows, method = rows_at(trial, fraction), test.removesuffix("-calibrated")
        fit = tc.fit(formula, rows, method=method, lost="keep", cluster=cluster)
        if test != method:
            fit = fit.calibrate(399, rng=3, strata=strata)
        if fit.pvalue <= level:
            return look, fit.mean_diff > 0 and fit.odds_ratio > 1 and fit.combined_diff > 0
    return len(looks), False


@pytest.mark.parametrize("test", ["splrt", "lrt", "splrt-calibrated"])
@pytest.mark.parametrize("correlation", [None, 0.5])
@pytest.mark.parametrize("groups", GROUPS)
def test_each_look_has_the_verdict_of_the_trials_own_fit(groups, correlation, test):
    scenario = tc.Scenario(*ARMS, baseline_correlation=correlation, **GROUPS[groups])
    shared, looks = {"replicates": 24, "ratio": 1.5, "rng": 3}, [0.5, 0.75]
    options = {"looks": looks, "spending": "pocock", "direction": "higher", "favouring": RULE}
    curve = tc.power(scenario, 80, tests=test, alpha=0.1, n_resamples=399, **shared, **options)
    levels = tc.interim_levels(looks, 0.1, "pocock")
    trials = scenario.sample_frame(80, **shared).groupby("replicate")
    ends, successes = np.transpose([verdict(trial, test, looks, levels) for _, trial in trials])
    assert 0 < curve.power.item() == successes.mean() < 1
    assert curve.stopped.ravel().tolist() == [np.mean(ends == look) for look in range(2)]
    if "cluster" not in groups:
        assert curve.expected_n.item() == pytest.approx(np.take([40, 60, 80], ends).mean())


@pytest.mark.parametrize("groups", GROUPS)
def test_the_other_tests_stop_as_scipys_do(groups):
    scenario, shared = tc.Scenario(*ARMS, **GROUPS[groups]), {"replicates": 60, "rng": 2}
    curve = tc.power(scenario, 90, tests=["wilcoxon", "t"], looks={0.5: 0.1, 1: 0.01}, **shared)
    tests = stats.mannwhitneyu, functools.partial(stats.ttest_ind, equal_var=False)
    for j, test in enumerate(tests):
        rejects = [
            [
                test(*(x.dropna() for _, x in rows_at(trial, at).groupby("arm").outcome))[1] <= p
                for at, p in ((0.5, 0.1), (1, 0.01))
            ]
            for _, trial in scenario.sample_frame(90, **shared).groupby("replicate")
        ]
        assert 0 < curve.stopped[0, j, 0] == np.mean(rejects, axis=0)[0]
        assert curve.power[0, j] == np.any(rejects, axis=1).mean()


@pytest.mark.parametrize("correlation", [None, 0.5])
@pytest.mark.parametrize("groups", GROUPS)
def test_an_own_test_gets_what_it_names(groups, correlation):
    def own(control, treated, covariates, strata, *, cluster=None):
        resampling = {} if cluster else {"calibrate": 199, "strata": strata, "rng": 4}
        return tc.lrt(
            control, treated, covariates=covariates, cluster=cluster, lost="keep", **resampling
        )

    scenario = tc.Scenario(*ARMS, baseline_correlation=correlation, **GROUPS[groups])
    options = {"looks": [0.6], "spending": "pocock", "n_resamples": 199, "replicates": 40, "rng": 4}
    curve = tc.power(scenario, 90, tests=[own, "lrt-calibrated"], **options)
    assert 0 < curve.power[0, 0] == curve.power[0, 1]
    assert curve.stopped[0, 0] == curve.stopped[0, 1]
    assert "did not see" not in str(curve)


def test_the_output_says_which_tests_were_blind():
    def own(control, treated):
        return np.full(control.shape[1], 0.5)

    scenario = tc.Scenario(*ARMS, baseline_correlation=0.5, **GROUPS["clusters"])
    text = " ".join(str(tc.power(scenario, 70, tests=[own, "t"], replicates=5, rng=1)).split())
    assert "own and t did not see the baseline. Your own test can take" in text
    assert "own and t did not see the clusters, and may reject far too often." in text


@pytest.mark.parametrize("groups", GROUPS)
def test_the_table_does_not_depend_on_how_the_work_is_cut(groups):
    scenario = tc.Scenario(*ARMS, baseline_correlation=0.3, **GROUPS[groups])
    options = {"looks": [0.5], "spending": "pocock", "replicates": 30, "rng": 1}
    whole = tc.power(scenario, 100, tests="splrt", workers=1, **options)
    tests = ["splrt", "lrt-calibrated"]
    cut = tc.power(
        pickle.loads(pickle.dumps(scenario)), 100, tests=tests, n_resamples=200_000, **options
    )
    assert (cut.power[0, 0], cut.stopped[0, 0]) == (whole.power[0, 0], whole.stopped[0, 0])
    assert pickle.loads(pickle.dumps(whole)) == whole


@pytest.mark.parametrize("direction", ["higher", "lower"])
@pytest.mark.parametrize(
    "name", ["mean_ratio", "log_odds_ratio", "atom_risk_diff", "atom_risk_ratio"]
)
def test_the_atom_is_bad_in_either_direction(name, direction):
    scenario, shared = tc.Scenario(ARMS[0], ARMS[0]), {"replicates": 300, "rng": 1}
    curve = tc.power(
        scenario, 50, tests="lrt", alpha=0.5, direction=direction, favouring=name, **shared
    )
    frame = scenario.sample_frame(50, **shared)
    found = tc.batch("outcome ~ arm", frame, "replicate", method="lrt", lost="keep", contrasts=name)
    excess = found.estimates[name] - (name in ("mean_ratio", "atom_risk_ratio"))
    side = {"mean": 1 if direction == "higher" else -1, "log_": 1, "atom": -1}[name[:4]]
    assert curve.power.item() == np.mean((found.pvalue <= 0.5) & (side * excess > 1e-12))


HARMFUL = tc.Scenario(tc.Arm(0.66, stats.norm(62, 17)), tc.Arm(0.58, stats.norm(70.5, 17)))


def words(result):
    return " ".join(str(result).split())


def test_successes_despite_harm_are_pointed_out():
    options = {"tests": "splrt", "replicates": 500, "rng": 1}
    text = words(tc.power(HARMFUL, 180, direction="higher", **options))
    assert "more deaths (42% against 34%) and is no better among all patients" in text
    assert 'favouring=["mean_diff", "odds_ratio", "combined_diff"]' in text
    assert "has more deaths" in words(tc.power(HARMFUL, 180, **options))
    strict = tc.power(HARMFUL, 300, direction="higher", favouring=RULE, **options)
    assert strict.power.item() < 0.05
    assert "without a benefit in each of the contrasts in favouring" in words(strict)
    assert "Yet up to" not in words(tc.power(tc.Scenario(*ARMS), 80, direction="higher", **options))


def test_a_sample_size_in_clusters_with_a_look():
    scenario = tc.Scenario(*ARMS, **GROUPS["unequal clusters"])
    options = {"looks": [0.5], "ratio": 2, "replicates": 200, "rng": 1, "direction": "higher"}
    size = tc.sample_size(scenario, test="splrt-calibrated", **options)
    control, treated = size.clusters
    assert (size.n, size.n_treated, treated) == (20 * control // 3, 40 * control // 3, 2 * control)
    curve = tc.power(scenario, size.n, tests="splrt", **options)
    assert size.power == curve.power.item() >= 0.8
    assert (size.stopped, size.expected_n) == (curve.stopped[0, 0], curve.expected_n.item())
    assert f"{size.n} patients in {control} clusters" in str(size)
    assert "0.003051" in str(size)
    assert "resamples" not in str(size)
    assert str(pickle.loads(pickle.dumps(size))) == str(size)


def test_each_look_takes_the_resamples_that_its_level_needs():
    curve = tc.power(
        tc.Scenario(*ARMS), 60, tests="splrt-calibrated", looks=0.5, replicates=9, rng=1
    )
    enough = int(np.ceil(5 / stats.chi2.sf(-2 * np.log(tc.interim_levels([0.5])[0]), 1))) - 1
    assert curve.n_resamples == enough
    assert f"0.003051 {enough} " in words(curve)
    assert "0.04887 999 " in words(curve)


@pytest.mark.parametrize(
    ("levels", "alpha"), [({0.5: 0.001, 1: 0.01}, 0.0105), ({0.5: 0.05, 1: 0.05}, 0.0848)]
)
def test_own_levels_are_reported_by_their_overall_level(levels, alpha):
    curve = tc.power(tc.Scenario(*ARMS), 60, looks=levels, replicates=9, rng=1)
    assert curve.alpha == pytest.approx(alpha, rel=0.02)
    assert f"Power at level {curve.alpha}," in str(curve)


def test_deaths_that_a_function_draws_are_counted_as_harm():
    def arm(mean, alive):
        return tc.Arm(1, lambda rng, n: rng.normal(mean, 17, n) * (rng.random(n) < alive))

    options = {"tests": "splrt", "direction": "higher", "replicates": 50, "rng": 1}
    harmful = tc.power(tc.Scenario(arm(60, 0.7), arm(72, 0.6)), 200, **options)
    risks = re.search(r"more deaths \((.*)% against (.*?)%", words(harmful)).groups()
    assert list(map(float, risks)) == pytest.approx([40, 30], abs=1.5)
    assert "deaths" not in words(tc.power(tc.Scenario(arm(60, 0.7), arm(72, 0.7)), 200, **options))


def test_a_size_that_the_design_sets_says_so():
    scenario = tc.Scenario(
        tc.Arm(0.7, stats.norm(20, 5)), tc.Arm(0.95, stats.norm(30, 5)), sites=30
    )
    size = tc.sample_size(scenario, looks=[0.25], replicates=100, rng=1)
    assert (size.n, size.power) == (118, 1)
    assert "smallest trial that the design allows" in words(size)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ({}, {"looks": [0.6, 0.3]}, "increasing order"),
        ({}, {"looks": [0.5, 0.5]}, "increasing order"),
        ({}, {"looks": [0.5, 1]}, "strictly between 0 and 1"),
        ({}, {"looks": [50]}, "For 50%, write 0.5"),
        ({}, {"looks": [0.01]}, "1 patient at the look at 0.01, which is too early"),
        ({}, {"looks": [0.002]}, "too early to spend"),
        ({}, {"looks": [0.5, 0.505]}, "under one patient apart"),
        ({}, {"looks": {0.5: 0.01}}, "must also map 1"),
        ({}, {"looks": {0.5: 0, 1: 0.05}}, "nominal level must lie"),
        ({}, {"spending": "pocock"}, "spending sets the levels of a list of looks"),
        ({}, {"looks": [0.5], "spending": "haybittle"}, "spending must be one of"),
        ({}, {"looks": [0.2], "tests": "splrt-calibrated"}, "early look"),
        ({}, {"looks": [0.3], "tests": "splrt-permutation"}, "can never reject"),
        ({}, {"favouring": RULE}, "favouring needs direction"),
        ({}, {"favouring": [], "direction": "higher"}, "favouring is empty"),
        ({}, {"favouring": "deaths", "direction": "higher"}, "must be one of 'mean_diff'"),
        ({"sites": 101}, {}, "one for each of the 101 sites"),
        ({"sites": 60}, {"looks": [0.5]}, "too early"),
        ({"sites": 4}, {"tests": "splrt-permutation"}, "cannot adjust"),
        ({"sites": [1, 0]}, {}, "must be positive"),
        ({"sites": []}, {}, "number of sites must be at least 1"),
        ({"sites": 3, "icc": 1}, {}, "at least 0 and below 1"),
        ({"sites": 3, "icc": (0.1, -0.1)}, {}, "at least 0 and below 1"),
        ({"sites": 3, "icc": (0.1, 0.1, 0.1)}, {}, "or a pair"),
        ({"sites": 3, "cluster_size": 5, "icc": 0}, {}, "not both"),
        ({"icc": 0.1}, {}, "icc needs sites or cluster_size"),
        ({"cluster_size": 5}, {}, "cluster_size needs icc"),
        ({"cluster_size": 100, "icc": 0.1}, {}, "an arm has 1 cluster"),
        ({"cluster_size": [], "icc": 0.1}, {}, "at least 1"),
        ({"cluster_size": 30, "icc": 0.1}, {"looks": [0.3]}, "1 cluster at the look"),
    ],
)
def test_a_bad_design_is_a_clear_error(groups, options, message):
    with pytest.raises(ValueError, match=message):
        tc.power(tc.Scenario(*ARMS, **groups), 100, replicates=5, **options)


def test_two_arrays_cannot_hide_the_sites():
    with pytest.raises(ValueError, match="Use sample_frame"):
        tc.Scenario(*ARMS, sites=3).sample(30)


STUDY = """
n = [60, 90]
tests = ["splrt-calibrated", "t"]
replicates = 60
seed = 1
direction = "higher"
favouring = ["mean_diff", "combined_diff"]
looks = { "0.5" = 0.02, "1" = 0.04 }
[[scenarios]]
name = "Sites"
sites = [3, 2, 1]
icc = [0.1, 0.05]
control = { p_observed = 0.6, outcome = [1, 2, 3, 5] }
treated = { p_observed = 0.7, outcome = [2, 3, 4, 6] }
[[scenarios]]
name = "Wards"
cluster_size = 8
icc = 0.05
control = { p_observed = 0.6, outcome = [1, 2, 3, 5] }
treated = { p_observed = 0.7, outcome = [2, 3, 4, 6] }
"""


def test_a_study_file_and_its_csv(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    study, path = tc.read_study(tmp_path / "study.toml"), tmp_path / "out.csv"
    curves = study.run()
    options = {"looks": {0.5: 0.02, 1: 0.04}, "favouring": RULE[::2], "direction": "higher"}
    arms = tc.Arm(0.6, [1, 2, 3, 5]), tc.Arm(0.7, [2, 3, 4, 6])
    sites = tc.Scenario(*arms, sites=[3, 2, 1], icc=(0.1, 0.05))
    assert curves["Sites"] == tc.power(
        sites, study.n, tests=study.tests, replicates=60, rng=1, **options
    )

    study.write_csv(curves, path)
    table = tc.read_table(path)
    added = "favouring looks nominal_levels expected_n stopped_1 clusters clusters_treated"
    assert list(table)[11:] == ["trunccomp_version", "direction", *added.split()]
    assert table.stopped_1.tolist() == pytest.approx(
        [*np.ravel([x.stopped for x in curves.values()])]
    )
    assert table.n.tolist()[4:] == [64, 64, 96, 96]
    assert table.clusters.fillna(0).tolist() == [0, 0, 0, 0, 8, 8, 12, 12]
    assert table.n_resamples.tolist() == [999, 0, 999, 0, 0, 0, 0, 0]

    sizes = study.sample_sizes(0.8, "Wards")
    study.write_csv(sizes, path)
    table = tc.read_table(path)
    assert list(table)[13:] == ["target", "n_standard_error", "level", *added.split()]
    assert table.expected_n.tolist() == pytest.approx([size.expected_n for size in sizes["Wards"]])

    legend = tc.plot.study(curves).legends[0].get_texts()
    assert legend[0].get_text() == "Semi-parametric LRT, calibrated"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"0.5" =', "0.5 =", "quoted keys"),
        ("size = 8", "size = 80", "'Wards': With n=80, an arm has 1"),
    ],
)
def test_a_faulty_study_is_refused_before_it_runs(tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(ValueError, match=message):
        tc.read_study(tmp_path / "study.toml")


def test_the_plot_names_an_own_test_as_text():
    def own(control, treated):
        return np.full(control.shape[1], 0.5)

    own.__name__ = "_a $b$"
    ax = tc.plot.power(tc.power(tc.Scenario(*ARMS), [20, 30], tests=own, replicates=5, rng=1))
    entry = ax.get_legend().get_texts()[0]
    assert (entry.get_text(), entry.get_parse_math()) == ("a $b$", False)


def test_the_search_counts_the_successes_that_power_does(monkeypatch):
    scenario, seen, search = tc.Scenario(*ARMS, sites=3), {}, tc._core.search_size

    def watched(simulate, *arguments):
        return search(lambda *point: seen.setdefault(point, simulate(*point)), *arguments)

    monkeypatch.setattr(tc._core, "search_size", watched)
    options = {"looks": [0.6], "spending": "pocock", "direction": "higher", "favouring": RULE}
    options |= {"replicates": 100, "rng": 1}
    size = tc.sample_size(scenario, 0.4, test="lrt-calibrated", **options)
    sizes = [n for n, _ in seen]
    curve = tc.power(scenario, sizes, tests="lrt-calibrated", **options)
    assert curve.power.ravel().tolist() == list(seen.values())
    assert size.stopped == curve.stopped[sizes.index(size.n), 0] > 0


@pytest.mark.parametrize(
    ("looks", "message"),
    [({1: 0.01}, "no interim look"), (pd.Series({0.5: 0.02, 1: 0.04}), "as a dict")],
)
def test_levels_of_ones_own_are_never_misread(looks, message):
    with pytest.raises(ValueError, match=message):
        tc.power(tc.Scenario(*ARMS), 200, looks=looks, replicates=5)
    with pytest.raises(ValueError, match=message):
        tc.interim_levels(looks)


def test_a_series_of_fractions_is_a_list_of_looks():
    assert tc.interim_levels(pd.Series([0.3, 0.6])) == tc.interim_levels([0.3, 0.6])


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_a_labelled_icc_is_read_by_its_labels(kind):
    scenario = tc.Scenario(*ARMS, sites=3, icc=kind({"death": 0.1, "values": 0.2}))
    assert scenario.icc == (0.2, 0.1)


def test_a_level_is_judged_against_that_of_ones_own_looks(recwarn):
    size = tc.sample_size(
        tc.Scenario(*ARMS), test="t", looks={0.5: 0.1, 1: 0.2}, replicates=400, rng=1
    )
    assert size.level > 0.15
    assert not [x for x in recwarn if "too small" in str(x.message)]


def test_the_seed_is_printed_if_it_is_a_numpy_integer():
    size = tc.sample_size(tc.Scenario(*ARMS), replicates=100, rng=np.int64(7))
    assert "simulated from seed 7" in str(size)


def test_a_strict_rule_is_named_as_a_cause_of_few_successes():
    scenario = tc.Scenario(tc.Arm(1, stats.norm(20, 5)), tc.Arm(1, stats.norm(25, 5)))
    curve = tc.power(scenario, 50, direction="higher", favouring=RULE, replicates=20, rng=1)
    assert "cannot be estimated, or in which the arms agree" in " ".join(str(curve).split())
