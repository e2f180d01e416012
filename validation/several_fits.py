"""Simulate the test of heterogeneity, Holm's family-wise error, and pooled coverage.

python validation/several_fits.py
"""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit
from tables import Tables
from trials import Design, Floats

import trunccomp as tc

SEED = 2026
ALPHA = 0.05
REPLICATES = 2000
ERRORS = ("normal", "lognormal")
RESAMPLES = 599
IMPUTATIONS = 20
POOLED = ("mean_diff", "log_odds_ratio", "combined_diff")


def heterogeneity(design: Design, groups: int, rng: np.random.Generator) -> list[bool]:
    """The effect is the same in every subgroup, and is not 0."""
    parts = [design.draw(rng) for _ in range(groups)]
    data = {name: np.concatenate([part[name] for part in parts]) for name in ("y", "arm")}
    data["group"] = np.repeat(np.arange(groups), 2 * design.n)
    splrt, lrt = (tc.fit_subgroups("y ~ arm", data, "group", method=m) for m in ("splrt", "lrt"))
    tests = splrt.heterogeneity(), lrt.heterogeneity(), splrt.heterogeneity("odds_ratio")
    return [test.pvalue <= ALPHA for test in tests]


def holm(design: Design, rng: np.random.Generator) -> list[bool]:
    """Three arms and a control, all alike."""
    y = np.concatenate([design.draw(rng)["y"] for _ in range(2)])
    arms = tc.fit_arms("y ~ arm", {"y": y, "arm": np.repeat(np.arange(4), design.n)}, control=0)
    results = arms, arms.calibrate(RESAMPLES, rng=rng, workers=1)
    return [min(result.adjusted_pvalues.values()) <= ALPHA for result in results]


def imputed(x: Floats, y: Floats, lost: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Draws from the normal linear model's posterior predictive distribution."""
    known = (y != 0) & ~lost
    coefficients, (squares,), *_ = np.linalg.lstsq(x[known], y[known], rcond=None)
    root = np.linalg.cholesky(np.linalg.inv(x[known].T @ x[known]))
    for _ in range(IMPUTATIONS):
        sigma = np.sqrt(squares / rng.chisquare(known.sum() - x.shape[1]))
        drawn = coefficients + sigma * root @ rng.normal(size=x.shape[1])
        yield np.where(lost, rng.normal(x @ drawn, sigma), y)


def pooled(design: Design, rng: np.random.Generator) -> list[bool]:
    """A fifth of the survivors are missing, more often the old and the treated."""
    data = design.draw(rng)
    y, arm, age = data["y"], data["arm"], data["age"]
    lost = (y != 0) & (rng.random(y.size) < expit(-1.75 + 0.8 * age + 0.6 * arm))
    x = np.column_stack([np.ones_like(y), arm, age])
    result = tc.pool(
        tc.fit("y ~ arm + age", data | {"y": full}) for full in imputed(x, y, lost, rng)
    )
    ends = {name: result.confidence_interval(name) for name in POOLED}
    covered = [low <= getattr(design, name) <= high for name, (low, high) in ends.items()]
    return [lost.sum() / (y != 0).sum(), *covered, result.pvalue <= ALPHA]


def shares(replicates: int, trial: Callable[..., list[bool]], *settings: object) -> Floats:
    rng = np.random.default_rng(SEED)
    return np.mean([trial(*settings, rng) for _ in range(replicates)], axis=0)


def main() -> None:
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    tables = Tables(
        __file__,
        "Subgroups, several arms and pools",
        "Results are percentages of 2,000 trials, with a standard error of 0.5 at 5%. Pools have "
        "1,000, and 0.7. Their survivors are missing more often if they are old or treated, and "
        "are imputed 20 times from a normal model with age and arm. They adjust for age.",
    )

    title = "Plain heterogeneity rejected at 5%, with one effect in all subgroups"
    tables.heading(title, "Subgroups", "Joint, `splrt`", "Joint, `lrt`", "Odds ratio")
    for errors in ERRORS:
        for groups, n in ((2, 100), (4, 25), (4, 100)):
            case = f"{groups} of {n} an arm, {errors}"
            tables.row(case, *shares(REPLICATES, heterogeneity, Design(n, errors, "none"), groups))

    tables.heading("Holm's family-wise error at 5%", "Three arms and a control", "χ²", "Calibrated")
    for errors in ERRORS:
        design = Design(50, errors, "none", mean_diff=0, log_odds_ratio=0)
        tables.row(f"50 an arm, {errors}", *shares(REPLICATES, holm, design))

    title = "Coverage of pooled 95% intervals"
    tables.heading(
        title, "Pooled", "Missing", *(f"`{name}`" for name in POOLED), "Joint test's level"
    )
    for errors in ERRORS:
        for n in (50, 200):
            design = Design(n, errors, "age", mean_diff=0, log_odds_ratio=0)
            tables.row(f"{n} an arm, {errors}", *shares(REPLICATES // 2, pooled, design))
    tables.save()


if __name__ == "__main__":
    main()
