"""Simulate the level of closed testing, and of the remedies for few deaths, ties and subgroups.

    python validation/few_deaths_and_subgroups.py [STUDY ...]

With the names of some studies, it runs only those, and keeps the other tables as they are.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from tables import Tables

import trunccomp as tc

Rng = np.random.Generator
ALPHA, ONE_SIDED = 0.05, 0.025
RESAMPLES = 399


def calibrated(result: Any, rng: Rng, **options: Any) -> Any:
    return result.calibrate(RESAMPLES, rng=int(rng.integers(2**31)), workers=1, **options)


def closed(n: int, gain: float, risks: tuple[float, float], rng: Rng) -> list[bool]:
    """Whether a part that does not differ is claimed to, by a plain and by a calibrated fit."""
    arms = [(rng.lognormal(size=n) + gain * i) * (rng.random(n) > risks[i]) for i in range(2)]
    is_null = {"mean_diff": gain == 0, "odds_ratio": risks[0] == risks[1]}
    fit = tc.fit_arrays(*arms)
    tests = (each.closed_test() for each in (fit, calibrated(fit, rng)))
    return [any(p <= ALPHA and is_null[name] for name, p in test.items()) for test in tests]


def cluster_trial(
    rng: Rng, clusters: int, sizes: tuple[int, int], risks: Any, icc: float, gain: float = 0
) -> dict[str, Any]:
    """A cluster's risk is beta distributed around its arm's, with this intraclass correlation."""
    ward = np.repeat(np.arange(clusters), rng.integers(sizes[0], sizes[1] + 1, clusters))
    mean, arm, age = np.resize(risks, clusters), ward % 2, rng.normal(size=ward.size)
    risk = rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1)) if icc else mean
    y = 50 + gain * arm + rng.normal(0, 4, clusters)[ward] + 5 * age + rng.normal(0, 15, ward.size)
    return {"y": y * (rng.random(ward.size) > risk[ward]), "arm": arm, "age": age, "ward": ward}


def cluster_joint(
    clusters: int, sizes: tuple[int, int], risk: float, icc: float, terms: str, rng: Rng
) -> list[bool]:
    fit, gaining = (
        tc.fit(f"y ~ {terms}", cluster_trial(rng, clusters, sizes, risk, icc, gain), cluster="ward")
        for gain in (0, 15)
    )
    falsely_claimed = gaining.closed_test()["odds_ratio"] <= ALPHA
    return [np.isnan(fit.pvalue), fit.pvalue <= ALPHA, gaining.pvalue <= ALPHA, falsely_claimed]


def margins(result: Any, risks: tuple[float, float]) -> list[bool]:
    """False claims at the true contrast: by Wald's test, and by the default of each contrast."""
    difference, ratio = risks[1] - risks[0], risks[1] / risks[0]
    tests = (
        result.test("atom_risk_diff", difference, alternative="less", kind="wald"),
        result.test("atom_risk_diff", difference, alternative="less"),
        result.test("atom_risk_ratio", ratio, alternative="less"),
    )
    low, high = result.confidence_interval("atom_risk_diff")
    return [*(test.pvalue <= ONE_SIDED for test in tests), low <= difference <= high]


def cluster_risks(
    clusters: int, sizes: tuple[int, int], risks: Any, icc: float, terms: str, rng: Rng
) -> list[bool]:
    data = cluster_trial(rng, clusters, sizes, risks, icc)
    return margins(tc.fit(f"y ~ {terms}", data, cluster="ward"), risks)


def imputed_pool(n: int, risks: tuple[float, float], terms: str, rng: Rng) -> tc.PooledFit:
    """15% of the patients have an unknown fate, which is imputed ten times from their arm's others.

    The risk is drawn from its posterior under Jeffreys' prior, and the values by the approximate
    Bayesian bootstrap.
    """
    arm, frail = np.repeat([0, 1], n), rng.integers(2, size=2 * n)
    y = rng.normal(10, 2, 2 * n) * (rng.random(2 * n) > np.take(risks, arm) * (0.5 + frail))
    unknown = rng.random(2 * n) < 0.15
    fits = []
    for _ in range(10):
        full = y.copy()
        for own in (arm == 0, arm == 1):
            known, count = y[own & ~unknown], np.count_nonzero(own & unknown)
            values = known[known != 0]
            risk = rng.beta(known.size - values.size + 0.5, values.size + 0.5)
            drawn = rng.choice(rng.choice(values, values.size), count)
            full[own & unknown] = drawn * (rng.random(count) > risk)
        data = {"y": full, "arm": arm, "frail": frail}
        fits.append(
            tc.fit(f"y ~ {terms}", data) if "+" in terms else tc.fit_arrays(full[:n], full[n:])
        )
    return tc.pool(fits).calibrate()


def pool_risks(n: int, risks: tuple[float, float], terms: str, rng: Rng) -> list[bool]:
    return margins(imputed_pool(n, risks, terms, rng), risks)


def pool_joint(n: int, risk: float, rng: Rng) -> list[bool]:
    pool = imputed_pool(n, (risk, risk), "arm", rng)
    stands_in = np.isnan(pool.odds_ratio) and pool.df == 2
    return [stands_in, np.isnan(pool.pvalue), pool.pvalue <= ALPHA]


def ties(n: int, share: float, rng: Rng) -> list[bool]:
    """A survivor scores 7 with this chance, and otherwise 3."""
    arms = np.where(rng.random((2, n)) < share, 7, 3) * (rng.random((2, n)) < 0.8)
    fit = calibrated(tc.fit_arrays(*arms), rng)
    return [fit.test("mean_diff").pvalue <= ALPHA, fit.pvalue <= ALPHA]


def heterogeneity(groups: int, n: int, errors: str, sites: int, rng: Rng) -> list[bool]:
    """The effect on the mean and on the odds is the same in every subgroup, and is not 0."""
    size = 2 * n * groups
    group, arm, x = np.arange(size) // (2 * n), np.arange(size) % 2, rng.normal(size=size)
    shares = np.arange(1, max(sites, 1) + 1) ** -1.2
    site = np.repeat(rng.choice(shares.size, size // 2, p=shares / shares.sum()), 2)
    noise = rng.normal(0, 2, size) if errors == "normal" else rng.lognormal(size=size)
    y = (
        10
        + arm
        + (np.ceil(noise) if errors == "whole" else noise)
        + (x + np.sin(site)) * bool(sites)
    )
    data = {"y": y * (rng.random(size) < expit(0.5 + 0.4 * arm)), "arm": arm, "group": group}
    formula = "y ~ arm + x + C(site)" if sites else "y ~ arm"
    plain = tc.fit_subgroups(formula, data | {"x": x, "site": site}, "group")
    both = plain, calibrated(plain, rng, strata="site" if sites else None)
    names = ("mean_diff", "odds_ratio", None)
    return [each.heterogeneity(name).pvalue <= ALPHA for name in names for each in both]


def risk_heterogeneity(groups: int, n: int, risk: float, terms: str, rng: Rng) -> list[bool]:
    """The treatment does nothing. The risk of death rises from subgroup to subgroup, and with x."""
    size = 2 * n * groups
    group, x = np.arange(size) // (2 * n), rng.uniform(-0.5, 0.5, size)
    risks = risk * np.linspace(0.7, 1.3, groups)[group] * (1 + x)
    y = rng.normal(10, 2, size) * (rng.random(size) > risks)
    data = {"y": y, "arm": np.arange(size) % 2, "group": group, "x": x}
    plain = tc.fit_subgroups(f"y ~ {terms}", data, "group")
    both = plain, calibrated(plain, rng)
    names = ("atom_risk_diff", "atom_risk_ratio", "odds_ratio")
    return [each.heterogeneity(name).pvalue <= ALPHA for name in names for each in both]


_MARGINS = ["Wald, difference", "Default, difference", "Default, ratio", "Default interval covers"]
_CLUSTERS = ["Clusters", "Their sizes", "Risk of death", "Its correlation", "Terms"]
# For each study: its title, its trials a row, the columns of its settings and results, its rows.
STUDIES: dict[Callable[..., list[bool]], tuple[str, int, list[str], list[tuple[Any, ...]]]] = {
    closed: (
        "False claims about a part by closed testing at 5%, with lognormal values",
        4000,
        ["Patients an arm", "Gain", "Risks of death", "Plain", "Calibrated"],
        [
            (n, *effect)
            for n in (40, 200)
            for effect in ((0, (0.3, 0.3)), (2, (0.3, 0.3)), (0, (0.5, 0.15)))
        ],
    ),
    cluster_joint: (
        "Clusters with few deaths: the joint test at 5%, without an effect and with a gain of 15",
        4000,
        [*_CLUSTERS, "No p-value", "Level", "Power", "False claims about the odds"],
        [
            (12, (20, 20), 0.02, 0.01, "arm"),
            (12, (20, 20), 0.05, 0.01, "arm"),
            (24, (20, 20), 0.01, 0.01, "arm"),
            (60, (20, 20), 0.01, 0.01, "arm"),
            (12, (5, 80), 0.02, 0.05, "arm"),
            (30, (5, 80), 0.02, 0.05, "arm"),
            (16, (10, 30), 0.03, 0.02, "arm + age"),
        ],
    ),
    cluster_risks: (
        "Clusters: false claims at 2.5% that the contrast is below its true value",
        4000,
        [*_CLUSTERS, *_MARGINS],
        [
            (12, (20, 20), (0.01, 0.04), 0.01, "arm"),
            (12, (20, 20), (0.02, 0.07), 0.01, "arm"),
            (30, (20, 20), (0.01, 0.03), 0.01, "arm"),
            (60, (20, 20), (0.04, 0.08), 0.02, "arm"),
            (12, (5, 80), (0.02, 0.07), 0.05, "arm"),
            (30, (5, 80), (0.02, 0.05), 0.05, "arm"),
            (20, (20, 60), (0.1, 0.16), 0.03, "arm"),
            (20, (20, 60), (0.3, 0.4), 0.05, "arm"),
            (16, (10, 30), (0.03, 0.08), 0.02, "arm + age"),
            (8, (30, 30), (0.05, 0.01), 0, "arm"),
            (8, (30, 30), (0.05, 0.01), 0.02, "arm"),
            (12, (20, 20), (0.07, 0.02), 0, "arm"),
            (12, (40, 40), (0.08, 0.01), 0.03, "arm"),
            (20, (10, 50), (0.05, 0.01), 0, "arm + age"),
        ],
    ),
    pool_risks: (
        "Calibrated pools: false claims of non-inferiority at 2.5%",
        2000,
        ["Patients an arm", "Risks of death", "Terms", *_MARGINS],
        [
            (50, (0.02, 0.12), "arm"),
            (100, (0.02, 0.07), "arm"),
            (100, (0.01, 0.04), "arm"),
            (200, (0.02, 0.05), "arm"),
            (100, (0.01, 0.04), "arm + frail"),
        ],
    ),
    pool_joint: (
        "Calibrated pools with few deaths: the joint test at 5%",
        2000,
        ["Patients an arm", "Risk of death", "The risks stand in", "No p-value", "Level"],
        [(30, 0.01), (50, 0.02), (100, 0.005)],
    ),
    ties: (
        "Two possible scores, calibrated, at 5%",
        4000,
        ["Patients an arm", "Share with the higher", "The means", "Joint"],
        [(5, 0.5), (8, 0.5), (8, 0.85), (40, 0.5)],
    ),
    heterogeneity: (
        "Heterogeneity rejected at 5%, with one effect in all subgroups",
        2000,
        ["Subgroups", "Patients an arm in each", "Errors", "Sites"]
        + [
            f"{part}, {how}"
            for part in ("Mean", "Odds", "Joint")
            for how in ("plain", "calibrated")
        ],
        [
            (4, 25, "lognormal", 0),
            (4, 25, "normal", 0),
            (2, 50, "lognormal", 0),
            (3, 60, "whole", 0),
            (6, 40, "lognormal", 0),
            (2, 250, "lognormal", 30),
        ],
    ),
    risk_heterogeneity: (
        "Heterogeneity of the deaths rejected at 5%, without an effect",
        2000,
        ["Subgroups", "Patients an arm in each", "Risk of death", "Terms"]
        + [
            f"{part}, {how}"
            for part in ("Difference", "Ratio", "Odds")
            for how in ("plain", "calibrated")
        ],
        [
            (4, 25, 0.1, "arm"),
            (4, 25, 0.35, "arm"),
            (10, 15, 0.15, "arm"),
            (2, 50, 0.1, "arm"),
            (3, 100, 0.2, "arm"),
            (4, 25, 0.1, "arm + x"),
            (4, 25, 0.35, "arm + x"),
            (3, 100, 0.2, "arm + x"),
        ],
    ),
}


def shares(study: Callable[..., list[bool]], settings: tuple[Any, ...]) -> list[float]:
    rng = np.random.default_rng(30)
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    found = [study(*settings, rng) for _ in range(STUDIES[study][1])]
    return np.mean(found, axis=0).tolist()


def main() -> None:
    tables = Tables(
        __file__,
        "Closed testing, few deaths, ties and subgroups",
        "Results are percentages of simulated trials. With 4,000 trials, the standard error is "
        "0.35 at 5% and 0.25 at 2.5%, and with 2,000 it is 0.5 and 0.35. Calibration has "
        f"{RESAMPLES} resamples.",
    )
    with ProcessPoolExecutor() as pool:
        for study, (title, trials, columns, rows) in STUDIES.items():
            heading = f"{title} ({trials:,} trials a row)"
            if sys.argv[1:] and study.__name__ not in sys.argv:
                tables.keep(heading)
                continue
            tables.heading(heading, *columns)
            for row, found in zip(rows, pool.map(partial(shares, study), rows), strict=True):
                tables.row(*(str(setting).strip("()") for setting in row), *found)
    tables.save()


if __name__ == "__main__":
    main()
