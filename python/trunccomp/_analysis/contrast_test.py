"""A model's contrasts by name: their estimates, intervals, tests and profiles.

A model of None stands for a trial with missing values. A function that solves also tells whether
the solver converged, so that its caller can give one warning for all that it asked.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._analysis.advice import CALIBRATE
from trunccomp._base.checks import check_choice, check_real
from trunccomp._base.containers import as_outcomes
from trunccomp._base.contrasts import CONTRASTS, Contrast, IntervalKind
from trunccomp._base.distributions import critical_value, pvalues, t_pvalue, t_quantile
from trunccomp._base.interval import NO_INTERVAL, Interval
from trunccomp._base.memory import require_memory
from trunccomp._base.number_format import format_exactly, format_number
from trunccomp._base.remembered import remembered
from trunccomp._base.status import warn
from trunccomp._data.trial import Trial

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]

# The degrees of freedom of the χ² quantile that each kind of interval uses.
PROFILE_DF = {"profile": 1, "projected": 2, "score": 1}
_SIGNS = {"two-sided": "!=", "less": "<", "greater": ">"}
PARTS_OF_W = (_core.Contrast.mean_diff, _core.Contrast.log_odds_ratio)


class Spread(Protocol):
    @property
    def standard_error(self) -> float: ...
    @property
    def df(self) -> float: ...


class Estimator(Protocol):
    """All that Wald's intervals and tests need. Every model is one, and so is a pool of them."""

    def estimate(self, contrast: _core.Contrast) -> float: ...
    def wald(self, contrast: _core.Contrast) -> Spread: ...


@dataclass(frozen=True)
class ContrastTest:
    """The test of one contrast, from `Fit.test`. It is the inverse of that contrast's interval.

    Attributes
    ----------
    statistic : float
        The signed root of W at `null`, or Wald's ratio. It is positive if the estimate is above
        `null`.
    pvalue : float
    contrast, null, alternative, kind
        What was tested, and how.
    pvalue_is_bound : bool
        Whether no permutation of a calibration was as extreme, so that `pvalue` is an upper bound.
    """

    statistic: float
    pvalue: float
    contrast: str
    null: float
    alternative: str
    kind: str
    pvalue_is_bound: bool = False

    def __str__(self) -> str:
        claim = f"{self.contrast} {_SIGNS[self.alternative]} {format_exactly(self.null)}"
        sides = "two" if self.alternative == "two-sided" else "one"
        return (
            f"Test that {claim} ({self.kind}): statistic {self.statistic:.4g}, "
            f"{sides}-sided p {'<=' if self.pvalue_is_bound else '='} {format_number(self.pvalue)}"
        )


def in_core(contrast: Contrast) -> _core.Contrast:
    return _core.Contrast[contrast.additive_name]


def lacks_profile(contrast: Contrast, trial: Trial) -> str:
    """The error for a contrast that has no profile in such a trial, or else nothing."""
    remedy = 'Use its interval of kind="wald"'
    if trial.cluster is not None:
        return ""
    if not contrast.has_profile:
        return f"{contrast.name} has no profile. {remedy}."
    if contrast.needs_two_samples and trial.covariates is not None:
        return (
            f"With covariates, {contrast.name} has no profile. {remedy}, or fit without covariates."
        )
    if contrast.name == "combined_diff" and trial.lost is not None and not trial.lost_values:
        return f"With lost survivors, {contrast.name} has no profile. {remedy}."
    return ""


def check_has_atom(contrast: Contrast, trial: Trial) -> Contrast:
    if not trial.has_atom and not contrast.name.startswith(("mean_", "combined_")):
        raise ValueError(
            f"With atom=None there is no {contrast.name}. Ask for mean_diff, or give the atom."
        )
    return contrast


def check_kind(contrast: Contrast, kind: object, trial: Trial, prefers_score: bool = False) -> str:
    """The kind of interval that was asked for, or the contrast's default."""
    is_clustered = trial.cluster is not None
    if kind is None:
        if contrast.is_risk and prefers_score:
            return "score"
        return "wald" if is_clustered or lacks_profile(contrast, trial) else contrast.kind
    chosen = check_choice(kind, "kind", get_args(IntervalKind))
    if chosen == "score" and (is_clustered or not contrast.is_risk):
        raise ValueError(
            'kind="score" is for atom_risk_diff and atom_risk_ratio, in a trial without clusters. '
            'Use kind="wald", or leave kind out.'
        )
    if chosen not in ("wald", "score") and (error := lacks_profile(contrast, trial)):
        raise ValueError(error)
    return chosen


def find_estimate(model: Estimator | None, contrast: Contrast) -> float:
    return math.nan if model is None else contrast.from_additive(model.estimate(in_core(contrast)))


def find_interval(
    model: Estimator | None, contrast: Contrast, level: float, kind: str
) -> tuple[Interval, bool]:
    if model is None:
        return NO_INTERVAL, True
    part = in_core(contrast)
    if kind == "wald":
        ends, converged = _wald_ends(model, part, level), True
    else:
        profiled, critical = cast(_core.Model, model), critical_value(level, PROFILE_DF[kind])
        solve = getattr(profiled, "interval" if kind == "profile" else f"{kind}_interval")
        ends = remembered(model, (part, level, kind), lambda: solve(part, critical))
        has_ends = kind != "score" and profiled.has_profile(part)
        converged = not (has_ends and any(map(math.isnan, ends)))
    return Interval(*map(contrast.from_additive, ends)), converged


def _wald_ends(model: Estimator, part: _core.Contrast, level: float) -> tuple[float, float]:
    wald = model.wald(part)
    if math.isnan(wald.standard_error):
        return NO_INTERVAL
    if math.isinf(wald.standard_error):
        return -math.inf, math.inf
    estimate = model.estimate(part)
    half_width = float(t_quantile(level, wald.df)) * wald.standard_error
    return estimate - half_width, estimate + half_width


def find_test(
    model: Estimator | None, contrast: Contrast, null: Any, alternative: object, kind: str
) -> ContrastTest:
    side = check_choice(alternative, "alternative", get_args(Alternative))
    value = _check_null(contrast, null)
    statistic, pvalue = _two_sided(model, in_core(contrast), contrast.to_additive(value), kind)
    if side != "two-sided":
        as_claimed = (statistic > 0) == (side == "greater")
        pvalue = pvalue / 2 if as_claimed else 1 - pvalue / 2
    return ContrastTest(statistic, pvalue, contrast.name, value, side, kind)


def _check_null(contrast: Contrast, null: Any) -> float:
    if null is None:
        return float(contrast.no_effect)
    if not math.isfinite(value := check_real(null, "null")):
        raise ValueError(f"null must be finite, not {value}.")
    if contrast.is_ratio and value <= 0:
        raise ValueError(
            f"{contrast.name} is a ratio, so its null value must be above 0, not {value:g}. "
            "No effect is 1."
        )
    return check_scale(contrast, value, "its null value")


def check_scale(contrast: Contrast, value: float, role: str) -> float:
    """Refuse a risk difference that was given in percentage points."""
    if contrast.scale == "probability" and 1 <= abs(value) < math.inf:
        raise ValueError(
            f"{contrast.name} lies between -1 and 1, so {role} cannot be {value:g}. For "
            f"{value:g} percentage points, write {value / 100:g}."
        )
    return value


def _two_sided(
    model: Estimator | None, part: _core.Contrast, null: float, kind: str
) -> tuple[float, float]:
    """The signed statistic and its two-sided p-value."""
    if model is None:
        return math.nan, math.nan
    excess = model.estimate(part) - null
    if kind == "wald":
        wald = model.wald(part)
        if math.isinf(wald.standard_error):
            warn(
                "An empty cell makes the estimate 0 or infinite, so Wald's test is NaN. Test "
                "atom_risk_diff, or a contrast that has a profile."
            )
            return math.nan, math.nan
        if excess == 0 and wald.standard_error == 0:
            return 0.0, 1.0
        with np.errstate(divide="ignore", over="ignore"):
            ratio = float(np.divide(excess, wald.standard_error))
        return ratio, t_pvalue(ratio, wald.df)
    profiled = cast(_core.Model, model)
    if math.isnan(excess) if kind == "score" else not profiled.has_profile(part):
        return math.nan, math.nan
    if kind != "profile":
        statistic = getattr(profiled, f"{kind}_statistic")(part, null)
    else:
        statistic = float(profiled.profile(part, [null])[0])
    if math.isnan(statistic):
        warn_unconverged("the null value")
    elif math.isinf(statistic):
        warn(
            "No weighting of the observed values gives the null value, so W is infinite, and a "
            f"p-value of 0 overstates the evidence. Use {CALIBRATE} for a p-value."
        )
    pvalue, _ = pvalues(statistic, PROFILE_DF[kind])
    return math.copysign(math.sqrt(statistic), excess), float(pvalue)


def as_contrast_values(values: ArrayLike, name: str) -> NDArray[np.float64]:
    # The values are converted as outcomes are. An atom of 0 makes that conversion change none of
    # them.
    array = as_outcomes(values, name, 0.0)
    # Memory is needed for a contiguous copy, the core's order of the values, and the result.
    require_memory(3 * array.nbytes, f"{array.size:,} values of a contrast", "Ask for fewer.")
    return array


def find_profile(
    model: _core.Model | None, contrast: Contrast, values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], bool]:
    """W at 1-D values."""
    part = in_core(contrast)
    if contrast.is_ratio:
        if np.any(values < 0):
            on_log_scale = contrast.additive_name in CONTRASTS
            raise ValueError(
                f"{contrast.name} is a ratio, and cannot be negative. For values on the log scale, "
                + (f'use the contrast "{part.name}".' if on_log_scale else "pass their exp.")
            )
        with np.errstate(divide="ignore"):
            values = np.log(values)
    # A part of W that the data cannot inform adds 0 to it. Any other contrast is then unknown.
    if model is None or not (part in PARTS_OF_W or model.has_profile(part)):
        return np.full(values.shape, np.nan), True
    statistic = model.profile(part, values)
    is_solved = np.count_nonzero(np.isnan(statistic)) == np.count_nonzero(np.isnan(values))
    return statistic, is_solved or not model.has_profile(part)


def warn_unconverged(what: str) -> None:
    warn(f"The solver did not converge for {what}. The numbers that it could not find are NaN.")
