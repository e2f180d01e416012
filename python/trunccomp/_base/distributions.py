"""Tails and quantiles of the reference distributions."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def pvalues(statistic: ArrayLike, df: ArrayLike) -> tuple[Any, Any]:
    """The χ² upper tail and its logarithm, for 0, 1 or 2 degrees of freedom.

    The arguments have one shape, and so have the results. With no degree of freedom W is 0.
    """
    # Adding 0 turns -0.0 into 0.0.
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
    return pvalue[()], log_pvalue[()]


@functools.lru_cache(maxsize=64)
def critical_value(level: float, df: int) -> float:
    """The χ² quantile, for 1 or 2 degrees of freedom."""
    if df == 2:
        return -2 * math.log1p(-level)
    from scipy import special

    return 2 * float(special.erfinv(level)) ** 2


def t_quantile(level: float, df: ArrayLike) -> Any:
    """The half-width of a central interval of Student's t, which is normal at infinite df."""
    if isinstance(df, float) and df == math.inf:
        return math.sqrt(critical_value(level, 1))
    from scipy import special

    return -special.stdtrit(np.asarray(df, dtype=np.float64), (1 - level) / 2)
