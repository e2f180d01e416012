"""Check each estimate against the truth of simulated trials whose models are wrong.

    python validation/wrong_models.py

Agreement with another solver shows only that both computed one formula. Here patients are drawn
from a finite population, whose contrasts are known exactly, and are analysed as if their covariates
acted linearly and the treatment had one effect on everyone.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit
from tables import Tables

import trunccomp as tc

TRIALS, PATIENTS = 2000, 1000
# These have a truth under any model. The others have one only if the treatment does nothing.
MARGINAL = ("combined_diff", "combined_ratio", "atom_risk_diff", "atom_risk_ratio")
CONDITIONAL = ("mean_diff", "odds_ratio", "mean_ratio")
# This is enough for a 95% interval, and keeps the level of the permutation test exact.
RESAMPLES = 199


@dataclass(frozen=True)
class Population:
    """Equally likely kinds of patient. A pair has the control arm's value and the treated arm's."""

    terms: str
    covariates: dict[str, Any]
    risks: tuple[Any, Any]
    means: tuple[Any, Any]
    spreads: tuple[float, float] = (4, 4)
    treated_share: Any = 0.5
    lost_share: float = 0

    def without_effect(self) -> "Population":
        return replace(self, risks=(self.risks[0],) * 2, means=(self.means[0],) * 2)

    def truth(self, contrast: str) -> float:
        """The contrast, or its logarithm if it is a ratio."""
        if contrast in CONDITIONAL:
            return 0
        risks, means = np.array(self.risks), np.array(self.means)
        control, treated = (risks if "risk" in contrast else (1 - risks) * means).mean(axis=1)
        return np.log(treated / control) if "ratio" in contrast else treated - control

    def fit(self, rng: np.random.Generator, patients: int) -> tc.Fit:
        kinds = len(self.risks[0])
        kind = rng.integers(kinds, size=patients)
        arm = (rng.random(patients) < np.broadcast_to(self.treated_share, kinds)[kind]) * 1
        died = rng.random(patients) < np.array(self.risks)[arm, kind]
        y = rng.normal(np.array(self.means)[arm, kind], np.array(self.spreads)[arm])
        y[rng.random(patients) < self.lost_share] = np.nan
        data = {name: values[kind] for name, values in self.covariates.items()}
        data |= {"y": np.where(died, 0, y), "arm": arm}
        return tc.fit(f"y ~ arm + {self.terms}", data, lost="keep" if self.lost_share else None)


def populations() -> dict[str, Population]:
    by_severity = (np.array([24, 8]),) * 2
    one_stratum = Population(
        "severe", {"severe": np.arange(2)}, ([0.2, 0.5], [0.2, 0.3]), by_severity
    )
    x = np.linspace(-2, 2, 401)
    curved = Population(
        "x",
        {"x": x},
        (expit(-1.5 + 0.5 * x + 0.5 * x**2), expit(-1.2 - 0.3 * x + 0.1 * x**2)),
        (16 - 4 * x + 2 * x**2, 17 - 3 * x + x**2),
    )
    site = np.repeat(np.arange(12), 24 // np.arange(2, 14))
    level, effect = np.sin(2 * site), np.cos(3 * site)
    return {
        "An effect in one stratum only": one_stratum,
        "The same, with 20% of survivors lost": replace(one_stratum, lost_share=0.2),
        "Opposite effects in two strata": replace(one_stratum, risks=([0.1, 0.5], [0.2, 0.3])),
        "A curved covariate": curved,
        "The same, with 2:1 allocation": replace(curved, treated_share=2 / 3),
        "The same, with spreads of 8 and 3": replace(curved, treated_share=2 / 3, spreads=(8, 3)),
        "12 unequal sites that differ in their effect": Population(
            "C(site)",
            {"site": site},
            (expit(-0.7 + 0.6 * level), expit(-1 + 0.6 * level + 0.8 * effect)),
            (16 + 5 * level + 3 * effect, 17 + 5 * level + 5 * effect),
        ),
        "Both models right, but not randomised": Population(
            "x",
            {"x": x},
            (expit(-0.5 + 0.6 * x), expit(-0.9 + 0.6 * x)),
            (16 - 3 * x, 17 - 3 * x),
            treated_share=expit(0.6 * x),
        ),
    }


def errors_and_coverage(
    population: Population, contrasts: tuple[str, ...], trials: int, patients: int = PATIENTS
) -> tuple[Any, Any]:
    """Each has an axis for the trials, one for plain and calibrated, and one for the contrasts."""
    rng = np.random.default_rng(28)
    errors, covers = np.empty((2, trials, 2, len(contrasts)))
    for trial in range(trials):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tc.DegenerateDataWarning)
            plain = population.fit(rng, patients)
            fits = plain, plain.calibrate(RESAMPLES, rng=trial, workers=1)
        for (i, j), _ in np.ndenumerate(errors[trial]):
            name, truth = contrasts[j], population.truth(contrasts[j])
            estimate, is_ratio = fits[i].estimate(name), "ratio" in name
            errors[trial, i, j] = (np.log(estimate) if is_ratio else estimate) - truth
            null = np.exp(truth) if is_ratio else truth
            covers[trial, i, j] = fits[i].test(name, null).pvalue > 0.05
    return errors, covers


def cells(population: Population, contrasts: tuple[str, ...]) -> list[str]:
    errors, covers = errors_and_coverage(population, contrasts, TRIALS)
    bias, coverage = errors.mean(axis=0) / errors.std(axis=0), 100 * covers.mean(axis=0)
    return [
        "; ".join(f"{bias[i, j]:+.2f}, {coverage[i, j]:.1f}" for i in range(2))
        for j in range(len(contrasts))
    ]


def main() -> None:
    tables = Tables(
        __file__,
        "Estimates under wrong models",
        f"Each row is {TRIALS:,} trials of {PATIENTS:,} patients. A cell has the bias, in standard "
        "deviations of the estimate, and the coverage of the 95% interval: first plain, and then "
        "calibrated. Their Monte Carlo errors are 0.02 and 0.5.",
    )
    given = populations()
    studies = {
        "With an effect": (list(given.values()), MARGINAL),
        "Without an effect": ([each.without_effect() for each in given.values()], CONDITIONAL),
    }
    with ProcessPoolExecutor() as pool:
        for title, (chosen, contrasts) in studies.items():
            tables.heading(title, "Trial", *(f"`{name}`" for name in contrasts))
            rows = pool.map(cells, chosen, [contrasts] * len(chosen))
            for name, row in zip(given, rows, strict=True):
                tables.row(name, *row)
    tables.save()


if __name__ == "__main__":
    main()
