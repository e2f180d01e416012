"""Rubin's rules for one contrast, and the tests of the two parts together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trunccomp import _core
from trunccomp._analysis.intervals import PARTS_OF_W
from trunccomp._base.distributions import pvalues, t_as_chi_squared, t_quantile

_RISK_DIFF = _core.Contrast.atom_risk_diff


class Pooled(NamedTuple):
    estimate: float
    standard_error: float
    df: float = math.inf
    within: float = math.nan
    """The standard error if nothing were missing."""
    increase: float = math.nan
    """Rubin's r: the share by which the missing values increase the variance."""
    missing_information: float = math.nan


class JointTest(NamedTuple):
    statistic: float
    df: int
    denominator_df: float
    pvalue: float


@dataclass(frozen=True)
class PooledModel:
    """An `Estimator`, so that its intervals and tests are those of any other."""

    contrasts: dict[str, Pooled]
    models: Sequence[_core.Model]
    small_sample: bool
    correlation: float | None = None
    """Of the two parts' pooled estimates, in a trial with clusters."""

    def estimate(self, contrast: _core.Contrast) -> float:
        return self.contrasts[contrast.name].estimate

    def wald(self, contrast: _core.Contrast) -> Pooled:
        return self.contrasts[contrast.name]

    def score_interval(self, contrast: _core.Contrast, critical: float) -> tuple[float, float]:
        """The root of the score statistic is referred to t, with Rubin's degrees of freedom."""
        quantile = t_quantile(math.erf(math.sqrt(critical / 2)), self.wald(contrast).df)
        return self._risks(contrast).score_interval(contrast, float(quantile) ** 2)

    def score_statistic(self, contrast: _core.Contrast, value: float) -> float:
        root = math.sqrt(self._risks(contrast).score_statistic(contrast, value))
        return t_as_chi_squared(root, self.wald(contrast).df)

    def _risks(self, contrast: _core.Contrast) -> _core.PooledRisks:
        return _core.PooledRisks(self.models, *self.wald(contrast)[:2])

    def joint_test(self, parts: Sequence[_core.Contrast]) -> JointTest:
        """Test the parts of W that the data inform."""
        k = len(parts)
        pooled = [self.wald(part) for part in parts]
        if not k:
            return JointTest(0.0, 0, math.inf, 1.0)
        if not all(0 < part.within < math.inf for part in pooled):
            return JointTest(math.nan, k, math.nan, math.nan)
        if not self.small_sample:
            return _d1(pooled, len(self.models))
        if self.correlation is not None and k == 2:
            # The F test of a cluster trial, as the χ² value with its p-value.
            x, y = (p.estimate / p.standard_error for p in pooled)
            df, rest = 2 / sum(1 / p.df for p in pooled), 1 - self.correlation**2
            statistic = math.nan
            if df > 1 and rest > 0:
                statistic = (df - 1) * math.log1p(
                    (x**2 + (y - self.correlation * x) ** 2 / rest) / df
                )
            return JointTest(statistic, k, math.inf, float(pvalues(statistic, k)[0]))
        # D1 assumes that both parts lack the same share of their information. This sum does not.
        statistic = sum(t_as_chi_squared(p.estimate / p.standard_error, p.df) for p in pooled)
        return JointTest(statistic, k, math.inf, float(pvalues(statistic, k)[0]))


def _d1(pooled: Sequence[Pooled], imputations: int) -> JointTest:
    """The test D1 of Li, Raghunathan and Rubin (1991)."""
    from scipy import special

    k = len(pooled)
    r = sum(part.increase for part in pooled) / k
    statistic = sum((part.estimate / part.within) ** 2 for part in pooled) / (k * (1 + r))
    if r == 0:
        return JointTest(statistic, k, math.inf, float(special.chdtrc(k, k * statistic)))
    t = k * (imputations - 1)
    if t > 4:
        df = 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2
    else:
        df = t * (1 + 1 / k) * (1 + 1 / r) ** 2 / 2
    # The F tail as a beta integral whose argument keeps its digits at a huge df.
    share = k * statistic / (df + k * statistic)
    return JointTest(statistic, k, df, float(special.betaincc(k / 2, df / 2, share)))


def pool_models(models: Sequence[_core.Model], *, calibrated: bool, clustered: bool) -> PooledModel:
    """Pool every contrast. The degrees of freedom of calibrated or clustered models count too."""
    small_sample = calibrated or clustered
    contrasts = {part.name: _pool(models, part, small_sample) for part in _core.Contrast}
    if not clustered:
        return PooledModel(contrasts, models, small_sample)
    # The total covariance of the two parts, in units of their pooled standard errors.
    units = [contrasts[part.name].standard_error for part in PARTS_OF_W]
    with np.errstate(all="ignore"):
        errors = np.divide([[m.wald(p).standard_error for p in PARTS_OF_W] for m in models], units)
        estimates = np.divide([[m.estimate(p) for p in PARTS_OF_W] for m in models], units)
        within = np.mean(errors.prod(axis=1) * [model.correlation() for model in models])
        between = np.cov(estimates.T)[0, 1] * (1 + 1 / len(models))
    return PooledModel(contrasts, models, small_sample, float(within + between))


def _pool(models: Sequence[_core.Model], part: _core.Contrast, small_sample: bool) -> Pooled:
    m = len(models)
    estimates = np.array([model.estimate(part) for model in models])
    errors, dfs = np.transpose([(w.standard_error, w.df) for w in (e.wald(part) for e in models)])
    if not np.isfinite(estimates).all():
        # A zero cell has an infinite estimate, which stands only if every data set has it.
        agree = (estimates == estimates[0]).all()
        return Pooled(float(estimates[0]), math.inf) if agree else Pooled(math.nan, math.nan)
    if part is _RISK_DIFF and not np.isnan(errors).all():
        # A data set without atoms has a variance of 0, and so no standard error of its own.
        has_atoms = [
            not math.isnan(model.estimate(_core.Contrast.log_atom_risk_ratio)) for model in models
        ]
        errors = np.where(np.isnan(errors) & ~np.array(has_atoms), 0, errors)
    # Measuring from the first makes a contrast that no imputation changed vary by exactly 0.
    shifts = estimates - estimates[0]
    estimate = float(estimates[0] + shifts.mean())
    within = math.hypot(*errors) / math.sqrt(m)
    between = math.hypot(*(shifts - shifts.mean())) * math.sqrt((1 + 1 / m) / (m - 1))
    if not 0 < within < math.inf:
        return Pooled(estimate, math.hypot(within, between), m - 1 if between else math.inf)
    r = (between / within) ** 2
    df = (m - 1) * (1 + 1 / r) ** 2 if r else math.inf
    missing_information = 1 - (1 - 2 / (df + 3)) / (1 + r)
    if small_sample and math.isfinite(complete := float(dfs.mean())):
        # Barnard and Rubin (1999): never more degrees of freedom than complete data would have.
        df = 1 / (1 / df + (1 + r) * (complete + 3) / (complete * (complete + 1)))
    return Pooled(estimate, math.hypot(within, between), df, within, r, missing_information)
