"""Tails and quantiles of the reference distributions."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# exp(-W / 2) is a normal number up to W = 1416.
_FAR_FROM_UNDERFLOW = 1400


def pvalues(statistic: ArrayLike, df: ArrayLike) -> tuple[Any, Any]:
    """The χ² upper tail and its logarithm, for any whole degrees of freedom.

    The arguments have one shape, and so have the results. With no degree of freedom W is 0.
    """
    # Adding 0 turns -0.0 into 0.0.
    if type(statistic) is float and df == 2 and statistic < _FAR_FROM_UNDERFLOW:
        exponent = -0.5 * statistic + 0.0  # One fit: the arrays below would take longer than it.
        return np.exp(exponent), np.float64(exponent)
    log_pvalue = np.asarray(np.multiply(statistic, -0.5))
    log_pvalue += 0.0
    with np.errstate(under="ignore", divide="ignore"):
        pvalue = np.asarray(np.exp(log_pvalue))
        single = np.equal(df, 1)
        if single.any():
            from scipy import special

            half = -log_pvalue[single]
            root = np.sqrt(half)
            pvalue[single] = special.erfc(root)
            log_pvalue[single] = np.where(
                half < 1, np.log1p(-special.erf(root)), np.log(special.erfcx(root)) - half
            )
        for index in map(tuple, np.argwhere(np.greater(df, 2))):
            tail = _upper_tail(-float(log_pvalue[index]), int(np.asarray(df)[index]))
            pvalue[index], log_pvalue[index] = tail
    return pvalue[()], log_pvalue[()]


def _upper_tail(half: float, df: int) -> tuple[float, float]:
    """The χ² tail beyond twice `half`, and its logarithm."""
    from scipy import special

    pvalue = float(special.gammaincc(df / 2, half))
    if pvalue > 0.5:
        return pvalue, math.log1p(-special.gammainc(df / 2, half))
    if not math.isfinite(half):
        return pvalue, -half
    # The tail is exp(-half) times a finite sum, whose logarithm does not underflow.
    powers = np.arange(df / 2 - 1, -0.5, -1)
    terms = powers * math.log(half) - special.gammaln(powers + 1)
    if df % 2:
        terms = np.append(terms, math.log(special.erfcx(math.sqrt(half))))
    return pvalue, float(special.logsumexp(terms)) - half


@functools.lru_cache(maxsize=64)
def critical_value(level: float, df: int) -> float:
    """The χ² quantile."""
    if df == 2:
        return -2 * math.log1p(-level)
    from scipy import special

    if df == 1:
        return 2 * float(special.erfinv(level)) ** 2
    return 2 * float(special.gammaincinv(df / 2, level))


def t_pvalue(statistic: float, df: float) -> float:
    """Both tails of Student's t, which is normal at infinite df."""
    from scipy import special

    return 2 * float(special.stdtr(df, -abs(statistic)))


def t_as_chi_squared(statistic: float, df: float) -> float:
    """The value of χ² on one degree of freedom that has the two-sided p-value of this t."""
    from scipy import special

    if math.isinf(df):
        return statistic**2
    if pvalue := t_pvalue(statistic, df):
        return float(special.ndtri(pvalue / 2)) ** 2
    # The p-value underflowed. This approximation is accurate at many degrees of freedom, and with
    # few, only an astronomical t underflows.
    return (df - 0.5) * math.log1p(statistic**2 / df)


def t_quantile(level: float, df: ArrayLike) -> Any:
    """The half-width of a central interval of Student's t, which is normal at infinite df."""
    if isinstance(df, float) and df == math.inf:
        return math.sqrt(critical_value(level, 1))
    from scipy import special

    return -special.stdtrit(np.asarray(df, dtype=np.float64), (1 - level) / 2)
