"""`cluster=`: a jackknife over the clusters, checked against refits and dense matrices."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trunccomp as tc
from reference.jackknife import design_factors, joint_pvalue

CONTRASTS = "mean_diff log_odds_ratio combined_diff atom_risk_diff atom_risk_ratio"
CONTRASTS += " mean_ratio combined_ratio"


def trial(clusters=12, crossed=False, seed=1):
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(clusters), rng.integers(12, 40, clusters))
    effect, age = rng.normal(size=clusters)[unit], rng.normal(size=unit.size)
    arm = rng.integers(2, size=unit.size) if crossed else unit % 2
    alive = rng.random(unit.size) < 0.65 + effect / 12
    y = alive * rng.normal(12 + arm + age + effect, 2)
    sex = rng.choice(["F", "M"], unit.size)
    return pd.DataFrame(
        {"y": y, "arm": arm, "age": age, "unit": unit, "pair": unit // 2, "sex": sex}
    )


def additive(fit, name):
    value = fit.estimate(name)
    return math.log(value) if name.endswith("ratio") and name != "log_odds_ratio" else value


@pytest.mark.parametrize(
    ("terms", "crossed"),
    [("", False), ("", True), (" + age", False), (" + age + C(unit)", True), (" + C(pair)", False)],
)
@pytest.mark.parametrize("lost", [None, "keep"])
def test_errors_and_the_joint_test_follow_their_definitions(terms, crossed, lost):
    data = trial(crossed=crossed)
    if lost:
        data["y"] = data.y.mask((data.y > 0) & (data.index % 7 == 0))
    formula = f"y ~ arm{terms}"
    fit = tc.fit(formula, data, cluster="unit", lost=lost)
    refits = [tc.fit(formula, data[data.unit != g], lost=lost) for g in range(12)]
    columns = [np.ones(len(data)), *([] if not terms else fit.trial.covariates.T), data.arm]
    design, has_value = np.column_stack(columns), (data.y > 0).to_numpy()
    scaled, dfs = {}, {}
    for name in CONTRASTS.split():
        rows = has_value if name.startswith("mean") else slice(None)
        factor, dfs[name] = design_factors(design[rows], data.unit.to_numpy()[rows])
        scaled[name] = (
            np.array([additive(x, name) - additive(fit, name) for x in refits]) / factor**0.5
        )
        error = np.linalg.norm(scaled[name])
        assert fit.standard_error(name) == pytest.approx(error, rel=1e-7)
        pvalue = 2 * stats.t.sf(abs(additive(fit, name)) / error, dfs[name])
        assert fit.test(name).pvalue == pytest.approx(pvalue, rel=1e-6)
        assert fit.test(name, kind="profile").pvalue == pytest.approx(
            fit.test(name).pvalue, rel=1e-10
        )
        assert fit.confidence_interval(name, kind="profile") == pytest.approx(
            fit.confidence_interval(name)
        )
    parts = CONTRASTS.split()[:2]
    expected = joint_pvalue(
        *(np.array([x(name) for name in parts]) for x in (fit.estimate, scaled.get, dfs.get))
    )
    assert fit.pvalue == pytest.approx(expected, rel=1e-6)


def test_the_region_the_surface_and_the_projections_agree():
    fit = tc.fit("y ~ arm + age", trial(), cluster="unit")
    region = fit.region(points=401)
    surface = fit.surface(mean_diff=region.mean_diff, log_odds_ratio=region.log_odds_ratio)
    np.testing.assert_allclose(np.diag(surface.statistic), region.critical_value)
    assert fit.surface(mean_diff=[0], log_odds_ratio=[0]).statistic.item() == pytest.approx(
        fit.statistic
    )
    extent = region.mean_diff.min(), region.mean_diff.max()
    assert fit.confidence_interval("mean_diff", kind="projected") == pytest.approx(extent)
    assert fit.calibrate() is fit
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert tc.fit("y ~ arm + age", trial(), cluster="unit", method="lrt").pvalue == fit.pvalue


def test_the_permutation_test_moves_whole_clusters_within_strata():
    data = trial(8)
    fit = tc.fit("y ~ arm", data, cluster="unit")
    pvalues = [
        tc.fit(
            "y ~ arm", data.assign(arm=data.arm ^ np.take(flips, data.pair)), cluster="unit"
        ).pvalue
        for flips in itertools.product([0, 1], repeat=4)
    ]
    result = fit.permutation_test(strata="pair")
    assert (result.exact, result.n_resamples) == (True, 16)
    assert result.pvalue == np.mean(np.array(pvalues) <= fit.pvalue * (1 + 1e-9))
    with pytest.raises(ValueError, match="several strata"):
        fit.permutation_test(strata="sex")
    with pytest.raises(ValueError, match="several arms"):
        tc.fit("y ~ arm", trial(crossed=True), cluster="unit").permutation_test()


def test_the_posterior_gives_each_cluster_one_weight():
    data = trial(60)
    fit = tc.fit("y ~ arm", data, cluster="unit")
    spread = fit.posterior(4000, rng=1).draws["mean_diff"].std()
    assert spread == pytest.approx(fit.standard_error("mean_diff"), rel=0.1)
    assert spread > 1.5 * tc.fit("y ~ arm", data).standard_error("mean_diff")


@pytest.mark.parametrize("terms", ["", " + age"])
def test_a_cluster_that_holds_all_of_an_arms_deaths_gives_nan_and_a_flag(terms):
    data = trial()
    data.loc[(data.arm == 1) & (data.unit != 1) & (data.y == 0), "y"] = 9.5 + data.age
    with pytest.warns(tc.DegenerateDataWarning, match="FEW_CLUSTERS"):
        fit = tc.fit(f"y ~ arm{terms}", data, cluster="unit")
    assert np.isnan([*fit.confidence_interval("odds_ratio"), fit.profile("odds_ratio", 1)]).all()
    assert np.isfinite(
        [fit.pvalue, *fit.confidence_interval("mean_diff"), fit.test("atom_risk_diff").pvalue]
    ).all()
    assert "no standard error for odds_ratio" in " ".join(str(fit).split())


def test_bad_clusters_are_refused():
    data = trial()
    with pytest.raises(ValueError, match="too few clusters"):
        tc.fit("y ~ arm", data.assign(unit=data.unit.where(data.arm == 0, 1)), cluster="unit")
    with pytest.raises(ValueError, match="'unit' is missing"):
        tc.fit("y ~ arm", data.assign(unit=data.unit.mask(data.index == 3)), cluster="unit")


def test_heterogeneity_allows_for_clusters_that_span_subgroups():
    data = trial(16)
    groups = tc.fit_subgroups("y ~ arm", data, "sex", cluster="unit")
    changes = []
    for sex, fit in groups.items():
        rows = data[data.sex == sex]
        own = (
            np.array([tc.fit("y ~ arm", rows[rows.unit != g]).mean_diff for g in range(16)])
            - fit.mean_diff
        )
        changes.append(own * fit.standard_error("mean_diff") / np.linalg.norm(own))
    t = abs(groups["F"].mean_diff - groups["M"].mean_diff) / np.linalg.norm(changes[0] - changes[1])
    # Sixteen clusters give at most 14 degrees of freedom, and their unequal sizes cost a few.
    assert 2 * stats.t.sf(t, 14.5) < groups.heterogeneity("mean_diff").pvalue < 2 * stats.t.sf(t, 9)
    assert groups.heterogeneity().df == 2


def test_a_pool_keeps_the_clusters_errors_and_correlation():
    data = trial(40)
    sets = [data.assign(y=data.y.mask(data.index == 0, 12 + k / 1000), imp=k) for k in (1, 2, 3)]
    pooled = tc.fit_imputations("y ~ arm", pd.concat(sets), "imp", cluster="unit")
    assert pooled.standard_error("mean_diff") == pytest.approx(
        pooled.fits[1].standard_error("mean_diff")
    )
    assert pooled.statistic == pytest.approx(pooled.fits[1].statistic, rel=0.02)
    assert pooled.pvalue > pooled.fits[1].pvalue


def test_a_summary_names_a_column_that_looks_like_clusters():
    assert "'unit' looks like a unit" in str(tc.fit("y ~ arm", trial()))
    assert "looks like" not in str(tc.fit("y ~ arm", trial(crossed=True)))
    text = " ".join(str(tc.fit("y ~ arm", trial(), cluster="unit")).split())
    assert "looks like" not in text
    assert "12 clusters by unit" in text
    assert "Degrees of freedom of the jackknife" in text


def test_a_permutation_test_that_ignored_the_clusters_is_refused():
    rows = np.arange(120)
    y = (10 + np.sin(rows // 10) + np.cos(rows)) * (rows % 7 > 0)
    data = {"y": y, "arm": rows // 10 % 2, "ward": rows // 10}
    fits = tc.fit("y ~ arm", data), tc.fit("y ~ arm", data, cluster="ward")
    tests = [fit.permutation_test(99, rng=1) for fit in fits]
    for fit, own, other in zip(fits, tests, reversed(tests), strict=True):
        assert fit.summary(permutation=own).to_dict()["permutation"]["pvalue"] == own.pvalue
        with pytest.raises(ValueError, match="of another fit"):
            fit.summary(permutation=other)
