"""Simulate the level, the coverage and the cost of calibrated inference.

    python validation/calibrated.py [level coverage unequal confounded cost]

With the names of some tables, it runs only those, and keeps the others as they are.
An interval holds the truth if its test at the true value
does not reject, which takes one pass over the assignments and not a search for both ends.
"""

import itertools
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats
from tables import Tables
from trials import ERRORS, FORMULAS, Design, Floats, mixture

import trunccomp as tc

SEED = 2013
ALPHA = 0.05
# With either, 5% and 1% are whole numbers of assignments. An adjusted solve costs more.
RESAMPLES = 499
ADJUSTED_RESAMPLES = 199

Rng = np.random.Generator
Draw = Callable[[Rng, int], Floats]
Case = tuple[Any, ...]

# The share that is observed, and the observed values.
OUTCOMES: dict[str, tuple[float, Draw]] = {
    "Normal": (0.35, lambda rng, n: rng.normal(10, 1, n)),
    "Lognormal": (0.65, lambda rng, n: rng.lognormal(0, 1, n)),
    "The mixture": (0.8, mixture),
    "t(2)²": (0.4, lambda rng, n: rng.standard_t(2, n) ** 2),
    "Whole days, up to 28": (0.65, lambda rng, n: np.ceil(rng.lognormal(3.1, 0.6, n)).clip(1, 28)),
}
# Each has mean 0.
SHAPES: dict[str, Draw] = {
    "N": lambda rng, n: rng.normal(0, 1, n),
    "3 N": lambda rng, n: rng.normal(0, 3, n),
    "L": ERRORS["lognormal"],
    "2 L": lambda rng, n: 2 * ERRORS["lognormal"](rng, n),
    "-L": lambda rng, n: -ERRORS["lognormal"](rng, n),
}
# The paper's Table 1: each arm's share observed, and its mean (in setup 4, its scale).
SETUPS = {
    1: ((0.35, 3), (0.35, 4)),
    2: ((0.4, 3.5), (0.3, 3.5)),
    3: ((0.4, 3), (0.3, 4)),
    4: ((0.4, 3), (0.3, 4)),
}


def truncated(rng: Rng, values: Floats, share: float) -> Floats:
    return values * (rng.random(values.size) < share)


def calibrated(fit: tc.Fit, rng: Rng) -> tc.Fit:
    resamples = RESAMPLES if fit.trial.covariates is None else ADJUSTED_RESAMPLES
    return fit.calibrate(resamples, rng=rng, workers=1)


def level(rng: Rng, outcome: str, n: int) -> list[float]:
    share, draw = OUTCOMES[outcome]
    x, y = (truncated(rng, draw(rng, n), share) for _ in range(2))
    plain, normal = tc.fit_arrays(x, y), tc.fit_arrays(x, y, method="lrt")
    fits = (plain, calibrated(plain, rng), normal, calibrated(normal, rng))
    return [fit.pvalue <= ALPHA for fit in fits]


def coverage(rng: Rng, covariates: str, errors: str, n: int) -> list[float]:
    """At 95%, and then at 99%. An interval that is NaN holds nothing."""
    design = Design(n, errors, covariates)
    fit = calibrated(tc.fit(design.formula, design.draw(rng)), rng)
    tests = [
        fit.test(contrast, getattr(design, contrast), kind=kind)
        for contrast in ("mean_diff", "log_odds_ratio")
        for kind in ("profile", "wald")
    ]
    pvalues = [test.pvalue for test in tests]
    pvalues.append(fit.test("combined_diff", design.combined_diff).pvalue)
    if covariates == "none":
        pvalues.append(fit.test("combined_diff", design.combined_diff, kind="profile").pvalue)
    pvalues.append(np.exp(-(tests[0].statistic ** 2 + tests[2].statistic ** 2) / 2))
    held = np.greater(pvalues, [[ALPHA], [0.01]]).astype(float)
    return list((held if covariates == "none" else np.insert(held, 5, np.nan, axis=1)).flat)


def unequal(rng: Rng, control: str, treated: str, n0: int, n1: int) -> list[float]:
    """The arms have one mean and one share observed, so the null hypothesis is true."""
    arms = [
        truncated(rng, 50 + SHAPES[shape](rng, n), 0.65)
        for shape, n in ((control, n0), (treated, n1))
    ]
    return under_null(rng, partial(tc.fit_arrays, *arms))


def confounded(rng: Rng, errors: str, spread: str, n: int) -> list[float]:
    age = rng.normal(size=2 * n)
    arm = rng.random(age.size) < special.expit(age)
    noise = SHAPES[errors](rng, age.size) * (np.exp(age / 2) if spread == "rising" else 1)
    y = (50 - age + noise) * (rng.random(age.size) < special.expit(0.7 - age / 2))
    return under_null(rng, partial(tc.fit, "y ~ arm + age", {"y": y, "arm": arm, "age": age}))


def under_null(rng: Rng, fit: Callable[..., tc.Fit]) -> list[float]:
    plain = fit()
    fits = (plain, calibrated(plain, rng), calibrated(fit(method="lrt"), rng))
    held = [special.chdtrc(1, each.statistic_mean) > ALPHA for each in fits]
    wald = fits[1].test("mean_diff", kind="wald").pvalue > ALPHA
    return [*(each.pvalue <= ALPHA for each in fits), *held, wald]


def cost(rng: Rng, setup: int, n: int) -> list[float]:
    x, y = (
        truncated(
            rng, mean * rng.standard_t(2, n) ** 2 if setup == 4 else rng.normal(mean, 1, n), share
        )
        for share, mean in SETUPS[setup]
    )
    plain = tc.fit_arrays(x, y)
    fit = calibrated(plain, rng)
    permuted = plain.permutation_test(RESAMPLES, rng=rng, workers=1)
    results = (plain, fit, permuted, stats.mannwhitneyu(x, y, method="asymptotic"))
    widths = [
        np.ptp(fit.confidence_interval(contrast)) / np.ptp(plain.confidence_interval(contrast))
        for contrast in ("mean_diff", "log_odds_ratio")
    ]
    return [*(result.pvalue <= ALPHA for result in results), *widths]


@dataclass(frozen=True)
class Table:
    trial: Callable[..., list[float]]
    title: str
    header: str
    cases: Sequence[Case]
    replicates: int
    medians: int = 0
    """So many of the last columns are medians of ratios. The others are percentages."""
    costly_rows: range = range(0)
    """These have half the replicates."""


_INTERVALS = "Mean | Mean, Wald | Odds | Odds, Wald | Δ | Δ, profile | Region"
_UNDER_NULL = "Level: χ² | calibrated | `lrt` | Mean: χ² | calibrated | `lrt` | Wald"
TABLES = {
    "level": Table(
        level,
        "False rejections at 5%, in 10,000 trials",
        "Both arms | n | `splrt`, χ² | calibrated | `lrt`, χ² | calibrated",
        list(itertools.product(OUTCOMES, (25, 50, 100))),
        10_000,
    ),
    "coverage": Table(
        coverage,
        "Coverage of `splrt`, in 4,000 trials at 50 an arm and 2,000 at 500",
        f"Covariates | Errors | n | {_INTERVALS} | At 99%: {_INTERVALS}",
        [(terms, errors, n) for n in (50, 500) for terms in FORMULAS for errors in ERRORS],
        4000,
        costly_rows=range(6, 12),
    ),
    "unequal": Table(
        unequal,
        "Arms with one mean but not one shape: level at 5% and coverage at 95%, in 4,000 trials",
        f"Control | Treated | n0 | n1 | {_UNDER_NULL}",
        [
            ("N", "3 N", 50, 50),
            ("N", "3 N", 100, 25),
            ("N", "3 N", 25, 100),
            ("L", "2 L", 25, 25),
            ("L", "2 L", 100, 100),
            ("L", "2 L", 100, 25),
            ("N", "L", 50, 50),
            ("L", "-L", 50, 50),
            ("L", "-L", 500, 500),
        ],
        4000,
    ),
    "confounded": Table(
        confounded,
        "The same in 2,000 adjusted trials, whose log odds of treatment is the age",
        f"Errors | Spread | n | {_UNDER_NULL}",
        list(itertools.product(("N", "L"), ("constant", "rising"), [50])),
        2000,
    ),
    "cost": Table(
        cost,
        "Power in 2,000 trials of the paper's Table 1, and the median calibrated over plain width",
        "Setup | n | χ² | Calibrated | Permutation | Wilcoxon | Width: mean | odds",
        list(itertools.product(SETUPS, (50, 150))),
        2000,
        medians=2,
    ),
}


def simulate(name: str, row: int) -> tuple[object, ...]:
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    table = TABLES[name]
    case, rng = table.cases[row], np.random.default_rng([SEED, row])
    count = table.replicates // (2 if row in table.costly_rows else 1)
    results = np.array([table.trial(rng, *case) for _ in range(count)])
    shares, ratios = np.split(results, [results.shape[1] - table.medians], axis=1)
    return *case, *shares.mean(axis=0), *(f"{np.nanmedian(column):.2f}" for column in ratios.T)


def main() -> None:
    tables = Tables(
        __file__,
        "The level, the coverage and the cost of calibration",
        f"Results are percentages. Calibration has {RESAMPLES} resamples, or {ADJUSTED_RESAMPLES} "
        "with covariates. The mixture is 0.95 N(3, 0.35²) + 0.05 N(10, 0.5²), N is a standard "
        "normal, L is a centred lognormal(0, 1), and Δ is the combined difference. A column that "
        "is headed `lrt` or Wald is calibrated too.",
    )
    with ProcessPoolExecutor() as pool:
        for name, table in TABLES.items():
            if sys.argv[1:] and name not in sys.argv:
                tables.keep(table.title)
                continue
            tables.heading(table.title, *table.header.split(" | "))
            for row in pool.map(partial(simulate, name), range(len(table.cases))):
                tables.row(*row)
    tables.save()


if __name__ == "__main__":
    main()
