"""Rubin's rules for one contrast, and the test D1 for the two parts together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trunccomp import _core
from trunccomp._analysis.intervals import Estimator


class Pooled(NamedTuple):
    estimate: float
    standard_error: float
    df: float = math.inf
    within: float = math.nan
    """The standard error if nothing were missing."""
    increase: float = math.nan
    """Rubin's r: the share by which the missing values increase the variance."""

    @property
    def missing_information(self) -> float:
        return 1 - (1 - 2 / (self.df + 3)) / (1 + self.increase)


class JointTest(NamedTuple):
    statistic: float
    df: int
    denominator_df: float
    pvalue: float


@dataclass(frozen=True)
class PooledModel:
    """An `Estimator`, so that its intervals and tests are those of any other."""

    contrasts: dict[str, Pooled]
    imputations: int

    def estimate(self, contrast: _core.Contrast) -> float:
        return self.contrasts[contrast.name].estimate

    def wald(self, contrast: _core.Contrast) -> Pooled:
        return self.contrasts[contrast.name]

    def joint_test(self, parts: Sequence[_core.Contrast]) -> JointTest:
        """D1 of Li, Raghunathan and Rubin (1991), for parts that are independent in a data set."""
        from scipy import special

        k = len(parts)
        pooled = [self.wald(part) for part in parts]
        if not k:
            return JointTest(0.0, 0, math.inf, 1.0)
        if not all(0 < part.within < math.inf for part in pooled):
            return JointTest(math.nan, k, math.nan, math.nan)
        r = sum(part.increase for part in pooled) / k
        statistic = sum((part.estimate / part.within) ** 2 for part in pooled) / (k * (1 + r))
        if r == 0:
            return JointTest(statistic, k, math.inf, float(special.chdtrc(k, k * statistic)))
        t = k * (self.imputations - 1)
        if t > 4:
            df = 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2
        else:
            df = t * (1 + 1 / k) * (1 + 1 / r) ** 2 / 2
        # The F tail as a beta integral whose argument keeps its digits at a huge df.
        share = k * statistic / (df + k * statistic)
        return JointTest(statistic, k, df, float(special.betaincc(k / 2, df / 2, share)))


def pool_models(models: Sequence[Estimator]) -> PooledModel:
    return PooledModel({part.name: _pool(models, part) for part in _core.Contrast}, len(models))


def _pool(models: Sequence[Estimator], part: _core.Contrast) -> Pooled:
    m = len(models)
    estimates = np.array([model.estimate(part) for model in models])
    errors = np.array([model.wald(part).standard_error for model in models])
    if not np.isfinite(estimates).all():
        # A zero cell has an infinite estimate, which stands only if every data set has it.
        agree = (estimates == estimates[0]).all()
        return Pooled(float(estimates[0]), math.inf) if agree else Pooled(math.nan, math.nan)
    # From the first, so that a contrast that no imputation changed varies by exactly 0.
    shifts = estimates - estimates[0]
    estimate = float(estimates[0] + shifts.mean())
    within = math.hypot(*errors) / math.sqrt(m)
    between = math.hypot(*(shifts - shifts.mean())) * math.sqrt((1 + 1 / m) / (m - 1))
    if not 0 < within < math.inf:
        return Pooled(estimate, math.hypot(within, between), m - 1 if between else math.inf)
    r = (between / within) ** 2
    df = (m - 1) * (1 + 1 / r) ** 2 if r else math.inf
    return Pooled(estimate, math.hypot(within, between), df, within, r)
