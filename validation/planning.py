"""Simulate the level of planned trials with looks, and cluster trials beside the design effect.

python validation/planning.py
"""

import warnings

import numpy as np
from scipy import stats
from tables import Tables

import trunccomp as tc

REPLICATES = 40_000
SITES = {"sites": np.arange(1, 31) ** -1.2, "icc": (0.05, 0.02), "baseline_correlation": 0.5}
CLUSTERS = {"cluster_size": [10, 20, 30], "icc": 0.03}
OUTCOMES = {"normal": stats.norm(62, 17), "lognormal": stats.lognorm(1)}
# The trial, its groups, patients an arm, the outcome, the looks and the spending function.
DESIGNS = [
    ("No covariates", {}, 200, "normal", [0.5], "obrien-fleming"),
    ("No covariates", {}, 200, "lognormal", [0.5], "obrien-fleming"),
    ("No covariates", {}, 300, "lognormal", [1 / 3, 2 / 3], "obrien-fleming"),
    ("No covariates", {}, 200, "lognormal", [0.25, 0.5, 0.75], "pocock"),
    ("30 sites and a baseline", SITES, 300, "normal", [0.5], "obrien-fleming"),
    ("30 sites and a baseline", SITES, 300, "lognormal", [0.5], "pocock"),
    ("Clusters of 10 to 30", CLUSTERS, 600, "normal", [0.5], "obrien-fleming"),
]


def levels(tables: Tables) -> None:
    columns = "Trial", "Patients an arm", "Values", "Looks", "Spending"
    title = "Rejections at any look without an effect, at 5%, with 15% of the survivors lost"
    tables.heading(title, *columns, "Calibrated", "Plain", "Wilcoxon")
    for name, groups, n, outcome, looks, spending in DESIGNS:
        arm = tc.Arm(0.66, OUTCOMES[outcome], p_lost=0.15)
        curve = tc.power(
            tc.Scenario(arm, arm, **groups),
            n,
            tests=["splrt-calibrated", "splrt", "wilcoxon"],
            looks=looks,
            spending=spending,
            replicates=REPLICATES,
            rng=32,
        )
        times = ", ".join(f"{look:.2f}" for look in looks)
        tables.row(name, n, outcome, times, spending, *curve.power[0].tolist())


def design_effect(tables: Tables) -> None:
    """With 70% surviving, the prediction is Hotelling's test with the usual design effects."""
    columns = "Clusters an arm", "Their size", "Correlation", "Gain in SD", "Fewer deaths"
    tables.heading("The power of a cluster trial", *columns, "Simulated", "Predicted")
    for clusters, size, icc, gain, saved in [
        (40, 20, 0.05, 0.25, 0),
        (40, 20, 0.05, 0, 0.09),
        (15, 50, 0.02, 0.2, 0.05),
        (100, 5, 0.2, 0.25, 0.05),
    ]:
        chances, n = np.array([0.7, 0.7 + saved]), clusters * size
        arms = (tc.Arm(p, stats.norm(10 + gain * i)) for i, p in enumerate(chances))
        scenario = tc.Scenario(*arms, cluster_size=size, icc=icc)
        found = tc.power(scenario, n, tests="splrt", replicates=REPLICATES // 4, rng=32)
        # A survivor has on average this many other survivors in their cluster.
        others = (size - 1) * (chances + icc * (1 - chances))
        of_mean = ((1 + others * icc) / (n * chances)).sum()
        of_risk = (chances * (1 - chances)).sum() * (1 + (size - 1) * icc) / n
        df = 2 * clusters - 3
        shift = gain**2 / of_mean + saved**2 / of_risk
        predicted = float(stats.ncf.sf(stats.f.isf(0.05, 2, df), 2, df, shift))
        tables.row(clusters, size, *map(str, (icc, gain, saved)), found.power.item(), predicted)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    results = Tables(
        __file__,
        "Planned trials with looks, sites and clusters",
        f"Results are percentages. A level is from {REPLICATES:,} trials and has a standard error "
        "of 0.11. A power is from a quarter as many, and has one of 0.4.",
    )
    levels(results)
    design_effect(results)
    results.save()
