"""A model's contrasts by name: their intervals and their profiles.

A model of None stands for a trial with missing values. Each function also tells whether the
solver converged, so that its caller can give one warning for all that it asked.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import as_outcomes
from trunccomp._base.distributions import critical_value, t_quantile
from trunccomp._base.interval import Interval
from trunccomp._base.memory import require_memory
from trunccomp._base.status import warn

ContrastName: TypeAlias = Literal["mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff"]
IntervalKind: TypeAlias = Literal["profile", "wald"]

_IN_CORE = {
    "mean_diff": _core.Contrast.mean_diff,
    "log_odds_ratio": _core.Contrast.log_odds_ratio,
    "odds_ratio": _core.Contrast.log_odds_ratio,
    "combined_diff": _core.Contrast.combined_diff,
}
CONTRASTS = tuple(_IN_CORE)
KINDS = ("profile", "wald")
NO_INTERVAL = Interval(math.nan, math.nan)


def default_kind(contrast: str) -> IntervalKind:
    return "wald" if contrast == "combined_diff" else "profile"


def to_odds_ratio(log_odds_ratio: float) -> float:
    try:
        return math.exp(log_odds_ratio)
    except OverflowError:
        return math.inf


def find_interval(
    model: _core.Model | None, contrast: str, level: float, kind: str
) -> tuple[Interval, bool]:
    if model is None:
        return NO_INTERVAL, True
    part = _IN_CORE[contrast]
    if kind == "wald":
        low, high = _wald_ends(model, part, level)
        converged = True
    else:
        low, high = model.interval(part, critical_value(level, 1))
        converged = not (math.isnan(low) or math.isnan(high)) or not model.has_profile(part)
    if contrast == "odds_ratio":
        low, high = to_odds_ratio(low), to_odds_ratio(high)
    return Interval(low, high), converged


def _wald_ends(model: _core.Model, part: _core.Contrast, level: float) -> tuple[float, float]:
    wald = model.wald(part)
    standard_error, df = wald.standard_error, wald.df
    if math.isnan(standard_error):
        return NO_INTERVAL
    if math.isinf(standard_error):
        return -math.inf, math.inf
    estimate = model.estimate(part)
    half_width = float(t_quantile(level, df)) * standard_error
    return estimate - half_width, estimate + half_width


def as_contrast_values(values: ArrayLike, name: str) -> NDArray[np.float64]:
    # With an atom of 0 no value is moved.
    array = as_outcomes(values, name, 0.0)
    # A contiguous copy, the core's order of the values, and the result.
    require_memory(3 * array.nbytes, f"{array.size:,} values of a contrast", "Ask for fewer.")
    return array


def find_profile(
    model: _core.Model | None, contrast: str, values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], bool]:
    """W at 1-D values."""
    part = _IN_CORE[contrast]
    if contrast == "odds_ratio":
        if np.any(values < 0):
            raise ValueError(
                "An odds ratio cannot be negative. For values on the log scale, use the contrast "
                '"log_odds_ratio".'
            )
        with np.errstate(divide="ignore"):
            values = np.log(values)
    # A part that the data cannot inform adds 0 to W, but the combined difference is no part of W.
    if model is None or (contrast == "combined_diff" and not model.has_profile(part)):
        return np.full(values.shape, np.nan), True
    statistic = model.profile(part, values)
    return statistic, np.count_nonzero(np.isnan(statistic)) == np.count_nonzero(np.isnan(values))


def warn_unconverged(what: str) -> None:
    warn(f"The solver did not converge for {what}. The numbers that it could not find are NaN.")
