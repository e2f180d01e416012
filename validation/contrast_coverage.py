"""Simulate how often each contrast's 95% interval holds the truth: plain, calibrated and credible.

    python validation/contrast_coverage.py

These intervals are the same for both methods.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tables import Tables
from trials import ERRORS, FORMULAS, SITE_EFFECTS, Design, Floats

import trunccomp as tc
from trunccomp._base.contrasts import ContrastName

SEED = 1981
COLUMNS: dict[ContrastName, str] = {
    "mean_diff": "Mean",
    "log_odds_ratio": "Odds",
    "combined_diff": "Δ",
    "atom_risk_diff": "Risk difference",
    "atom_risk_ratio": "Risk ratio",
    "mean_ratio": "Mean ratio",
    "combined_ratio": "Combined ratio",
}
# The first three have their profile intervals in the other tables.
WALD = ("mean_diff", "log_odds_ratio", "combined_diff")
KINDS = ("plain", "calibrated", "posterior")
# By patients an arm. A further draw falls between the kth lowest and the kth highest of 40k - 1
# with a probability of exactly 95%, so few draws do not narrow that interval as they do quantiles.
DRAWS = {50: 199, 500: 39}
TRIALS = {50: 4000, 500: 2000}
# No interval here rests on permutations, so this is the fewest that a calibration accepts.
RESAMPLES = 99


def truths(design: Design) -> list[float]:
    """For each column, by Gaussian quadrature over age at each site."""
    age, weights = np.polynomial.hermite_e.hermegauss(40)
    (p0, m0), (p1, m1) = (design.parts(arm, age, SITE_EFFECTS[:, None]) for arm in (0, 1))

    def mean(values: Floats) -> float:
        return float(np.average(values, axis=1, weights=weights).mean())

    return [
        design.mean_diff,
        design.log_odds_ratio,
        design.combined_diff,
        mean(p0 - p1),
        mean(1 - p1) / mean(1 - p0),
        mean((p0 + p1) * m1) / mean((p0 + p1) * m0),
        mean(p1 * m1) / mean(p0 * m0),
    ]


def confidence_intervals(fit: tc.Fit) -> list[tc.Interval]:
    return [fit.confidence_interval(c, kind="wald" if c in WALD else None) for c in COLUMNS]


def credible_intervals(posterior: tc.Posterior) -> list[Floats]:
    rank = (posterior.n_draws + 1) // 40
    return [np.sort(posterior.draws[name])[[rank - 1, -rank]] for name in COLUMNS]


def simulate(design: Design) -> list[tuple[object, ...]]:
    """An interval that is NaN holds nothing."""
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    rng, truth = np.random.default_rng(SEED), truths(design)
    held = np.zeros((len(KINDS), len(COLUMNS)))
    replicates = TRIALS[design.n]
    for seed in range(replicates):
        fit = tc.fit(design.formula, design.draw(rng), method="lrt")
        ends = np.array(
            [
                confidence_intervals(fit),
                confidence_intervals(fit.calibrate(RESAMPLES, rng=seed)),
                credible_intervals(fit.posterior(DRAWS[design.n], rng=seed)),
            ]
        )
        held += (ends[..., 0] <= truth) & (truth <= ends[..., 1])
    return [
        (design.covariates, design.errors, design.n, kind, *row)
        for kind, row in zip(KINDS, held / replicates, strict=True)
    ]


def main() -> None:
    tables = Tables(
        __file__,
        "Coverage of every contrast",
        "About two thirds of the patients are observed, the errors are N(0, 2²) or a centred "
        "lognormal(0, 1), and `validation/trials.py` has the rest. Results are percentages of "
        "4,000 trials at 50 an arm (standard error 0.35), and of 2,000 at 500 (0.5). Rows of one "
        "size share their random numbers, and so their errors. Mean, Odds and Δ (the combined "
        "difference) are Wald intervals, and the others are the defaults. The posterior has 199 "
        "draws at 50 an arm and 39 at 500, and its interval runs between the order statistics that "
        "enclose 95%.",
    )
    cases = itertools.product(FORMULAS, ERRORS, TRIALS)
    designs = [Design(n, errors, covariates) for covariates, errors, n in cases]
    tables.heading("95% intervals", "Covariates", "Errors", "n", "Interval", *COLUMNS.values())
    with ProcessPoolExecutor() as pool:
        for row in itertools.chain.from_iterable(pool.map(simulate, designs)):
            tables.row(*row)
    tables.save()


if __name__ == "__main__":
    main()
