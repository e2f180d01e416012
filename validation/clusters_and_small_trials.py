"""Levels with clusters, few deaths, one-sided tests and small pools. It takes about ten minutes."""

import itertools
import warnings

import numpy as np
from scipy import stats
from scipy.special import expit
from tables import Tables

import trunccomp as tc

TRIALS = 4000


def cluster_trial(rng, arms, sizes, correlation, crossed=False):
    """A cluster with a higher score also has fewer deaths. The treatment does nothing."""
    unit = np.repeat(np.arange(sum(arms)), rng.integers(sizes[0], sizes[1] + 1, sum(arms)))
    effect = rng.normal(size=sum(arms))[unit] * np.sqrt(correlation / (1 - correlation))
    age, sex = rng.normal(size=unit.size), rng.integers(2, size=unit.size)
    y = (10 + effect + age / 2 + rng.normal(size=unit.size)) * (
        rng.random(unit.size) < expit(0.6 + 2 * effect)
    )
    arm = np.arange(unit.size) % 2 if crossed else (unit >= arms[0]) * 1
    return {"y": y, "arm": arm, "age": age, "sex": sex, "unit": unit, "region": unit % 2}


def clusters(tables, rng):
    tables.heading(
        "Clusters: false rejections at 5%",
        "Design",
        "Ignoring clusters",
        "Joint",
        "Means",
        "Odds",
        "Risks",
        "Combined",
    )
    for name, formula, design in (
        ("5 an arm, correlation 0.02", "y ~ arm", ((5, 5), (20, 100), 0.02)),
        ("5 an arm, correlation 0.1", "y ~ arm", ((5, 5), (20, 100), 0.1)),
        ("20 an arm, correlation 0.1", "y ~ arm", ((20, 20), (20, 100), 0.1)),
        ("5 against 15, correlation 0.05", "y ~ arm", ((5, 15), (20, 100), 0.05)),
        ("60 pairs of twins an arm, correlation 0.4", "y ~ arm", ((60, 60), (2, 2), 0.4)),
        ("8 an arm, correlation 0.05, adjusted", "y ~ arm + age", ((8, 8), (20, 60), 0.05)),
        (
            "10 crossed over, correlation 0.05, adjusted",
            "y ~ arm + age",
            ((5, 5), (20, 60), 0.05, True),
        ),
    ):
        pvalues = []
        for _ in range(TRIALS):
            data = cluster_trial(rng, *design)
            fit = tc.fit(formula, data, cluster="unit")
            singly = (
                fit.test(x).pvalue
                for x in ("mean_diff", "odds_ratio", "atom_risk_diff", "combined_diff")
            )
            pvalues.append([tc.fit(formula, data).pvalue, fit.pvalue, *singly])
        tables.row(name, *np.mean(np.array(pvalues) <= 0.05, axis=0))

    tables.heading(
        "Clusters: heterogeneity rejected at 5%",
        "Heterogeneity, 10 clusters an arm",
        "Joint",
        "Means",
    )
    for by, name in (
        ("sex", "Subgroups that share all clusters"),
        ("region", "Subgroups of whole clusters"),
    ):
        trials = (cluster_trial(rng, (10, 10), (20, 100), 0.05) for _ in range(TRIALS))
        groups = (tc.fit_subgroups("y ~ arm", data, by, cluster="unit") for data in trials)
        pvalues = [
            [each.heterogeneity().pvalue, each.heterogeneity("mean_diff").pvalue] for each in groups
        ]
        tables.row(name, *np.mean(np.array(pvalues) <= 0.05, axis=0))


def few_events(tables):
    """The exact level of the odds part, at its worst among these risks."""
    tables.heading(
        "The exact level of the odds part at 5%, at its worst over risks of 1 to 50%",
        "Patients",
        "Plain",
        "Calibrated",
    )
    risks = np.arange(1, 51)[:, None] / 100
    for sizes in ((20, 20), (50, 50), (100, 100), (25, 75), (40, 160)):
        deaths = np.array(list(itertools.product(*(range(n + 1) for n in sizes))))
        arms = [(np.arange(n) >= deaths[:, [i]]) * 1.0 for i, n in enumerate(sizes)]
        chances = stats.binom.pmf(deaths[:, 0], sizes[0], risks) * stats.binom.pmf(
            deaths[:, 1], sizes[1], risks
        )
        results = (tc.lrt(*arms, axis=1, **options) for options in ({}, {"calibrate": 1}))
        tables.row(
            f"{sizes[0]} against {sizes[1]}",
            *(np.max(chances @ (x.statistic_odds > 3.841459)) for x in results),
        )


def non_inferiority(tables, rng):
    tables.heading(
        "False claims of non-inferiority at 2.5%, for an adjusted risk difference",
        "Patients an arm",
        "Risks",
        "Wald",
        "Score",
    )
    for n, risk, margin in (
        (50, 0.02, 0.1),
        (100, 0.02, 0.05),
        (100, 0.01, 0.03),
        (200, 0.02, 0.03),
    ):
        pvalues = []
        for _ in range(TRIALS):
            arm, frail = np.repeat([0, 1], n), rng.integers(2, size=2 * n)
            died = rng.random(2 * n) < (risk + margin * arm) * (0.5 + frail)
            data = {"y": rng.normal(10, 1, 2 * n) * ~died, "arm": arm, "frail": frail}
            fit = tc.fit("y ~ arm + frail", data, method="lrt")
            pvalues.append(
                [
                    fit.test("atom_risk_diff", margin, alternative="less", kind=k).pvalue
                    for k in ("wald", "score")
                ]
            )
        tables.row(
            n, f"{risk:.0%} and {risk + margin:.0%}", *np.mean(np.array(pvalues) <= 0.025, axis=0)
        )


def one_sided(tables, rng):
    tables.heading(
        "One-sided tests of the mean at 2.5% in 20,000 trials: halved, and by their own count",
        "Observed, lognormal",
        "Halved, greater",
        "Halved, less",
        "Greater",
        "Less",
    )
    for sizes in ((100, 20), (60, 30)):
        pvalues = []
        for seed in range(5 * TRIALS):
            fit = tc.fit_arrays(*(rng.lognormal(size=n) for n in sizes), atom=None).calibrate(
                999, rng=seed, workers=1
            )
            halved = [fit.pvalue / 2 if side * fit.mean_diff > 0 else 1 for side in (1, -1)]
            pvalues.append(
                [
                    *halved,
                    *(fit.test("mean_diff", alternative=x).pvalue for x in ("greater", "less")),
                ]
            )
        tables.row(f"{sizes[0]} against {sizes[1]}", *np.mean(np.array(pvalues) <= 0.025, axis=0))


def small_pools(tables, rng):
    """A fifth of the survivors are imputed five times, by the approximate Bayesian bootstrap."""

    def imputed(arm, lost):
        known = arm[~lost & (arm != 0)]
        return np.where(lost, rng.choice(rng.choice(known, known.size), arm.size), arm)

    tables.heading(
        "Pools of five imputations of a fifth of the survivors, without an effect",
        "Patients an arm",
        "Pool",
        "Joint level",
        "Coverage, means",
        "Coverage, combined",
    )
    for n in (20, 50):
        found = []
        for _ in range(TRIALS):
            arms = rng.normal(10, 2, (2, n)) * (rng.random((2, n)) < 0.7)
            lost = (rng.random((2, n)) < 0.2) & (arms != 0)
            pool = tc.pool(tc.fit_arrays(*map(imputed, arms, lost)) for _ in range(5))
            found.append(
                [
                    [
                        x.pvalue <= 0.05,
                        *(x.test(c).pvalue > 0.05 for c in ("mean_diff", "combined_diff")),
                    ]
                    for x in (pool, pool.calibrate())
                ]
            )
        for name, shares in zip(("Plain", "Calibrated"), np.mean(found, axis=0), strict=True):
            tables.row(n, name, *shares)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    generator = np.random.default_rng(2026)
    results = Tables(
        __file__,
        "Clusters, few deaths, one-sided tests and small pools",
        "Results are percentages of 4,000 trials unless stated. The standard error is 0.35 at 5%, "
        "and 0.25 at 2.5%. Clusters have 20 to 100 patients (20 to 60 if adjusted), and one with "
        "higher scores also has fewer deaths.",
    )
    few_events(results)
    for study in (non_inferiority, one_sided, small_pools, clusters):
        study(results, generator)
    results.save()
