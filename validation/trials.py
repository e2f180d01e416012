"""Simulated trials whose true contrasts are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Floats = NDArray[np.float64]

# Each has mean 0.
ERRORS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, size: rng.normal(0, 2, size),
    "lognormal": lambda rng, size: rng.lognormal(0, 1, size) - np.exp(0.5),
}
FORMULAS = {"none": "y ~ arm", "age": "y ~ arm + age", "age, 12 sites": "y ~ arm + age + C(site)"}
SITE_EFFECTS = np.linspace(-0.5, 0.5, 12)


def mixture(rng: np.random.Generator, size: int) -> Floats:
    """0.95 N(3, 0.35²) + 0.05 N(10, 0.5²), from the authors' study of 2026."""
    outlier = rng.random(size) < 0.05
    return rng.normal(np.where(outlier, 10, 3), np.where(outlier, 0.5, 0.35))


@dataclass(frozen=True)
class Design:
    """The covariates that the model adjusts for are those that bear on the outcome."""

    n: int
    errors: str
    covariates: str
    mean_diff: float = 1.0
    log_odds_ratio: float = 0.4

    @property
    def formula(self) -> str:
        return FORMULAS[self.covariates]

    def parts(self, arm: Floats | int, age: Floats, site: Floats) -> tuple[Floats, Floats]:
        """The probability of being observed and the mean if so. Age is standardised."""
        risk = 0.5 * age * ("age" in self.covariates) + site * ("sites" in self.covariates)
        return expit(0.5 + self.log_odds_ratio * arm - risk), 10 + self.mean_diff * arm - 2 * risk

    def draw(self, rng: np.random.Generator) -> dict[str, NDArray[np.generic]]:
        arm, age = np.repeat([0.0, 1.0], self.n), rng.normal(size=2 * self.n)
        site = rng.integers(SITE_EFFECTS.size, size=arm.size)
        p_observed, mean = self.parts(arm, age, SITE_EFFECTS[site])
        y = (mean + ERRORS[self.errors](rng, arm.size)) * (rng.random(arm.size) < p_observed)
        return {"y": y, "arm": arm, "age": age, "site": site}

    @property
    def combined_diff(self) -> float:
        """By Gaussian quadrature over age, at each site."""
        age, weights = np.polynomial.hermite_e.hermegauss(40)
        control, treated = (
            np.multiply(*self.parts(arm, age, SITE_EFFECTS[:, None])) for arm in (0, 1)
        )
        return float(np.average(treated - control, axis=1, weights=weights).mean())
