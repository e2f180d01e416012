"""Calibrated inference: the core's calibrated model, and the record of how it was made."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._analysis.intervals import ContrastTest, in_core, warn_unconverged
from trunccomp._analysis.resampling_plan import ResamplingPlan
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.distributions import pvalues
from trunccomp._base.memory import require_memory
from trunccomp._base.progress import watching
from trunccomp._base.resamples import BYTES_PER_ASSIGNMENT, require_resolution
from trunccomp._base.status import warn
from trunccomp._base.workers import resolve_workers


@dataclass(frozen=True)
class Calibration:
    """How a calibrated fit was made, as found in ``fit.calibration``.

    Attributes
    ----------
    n_resamples : int
        How many assignments of the observed patients' arms the mean part rests on. It is 0 if the
        data cannot inform that part.
    exact : bool
        Whether those are all the assignments that there are.
    strata : str or None
        The strata within which the labels moved.
    seed : int or None
        The `rng` that repeats the fit, or None if it was made from a generator.
    standard_error : float
        The Monte Carlo standard error of the joint p-value, and 0 if it is exact.
    pvalue_is_bound : bool
        Whether no assignment was as extreme as the data, so that the joint p-value is an upper
        bound, which more resamples would lower.
    few_events : bool
        Whether an expected cell of the table of arm by atom is under 5. The odds then rest on
        Firth's penalised likelihood, and the risks' intervals are score intervals by default.
    tied_arm : bool
        Whether one arm's values all tie, so that the normal model's statistic was permuted.
    """

    n_resamples: int
    exact: bool
    strata: str | None
    seed: int | None
    standard_error: float
    pvalue_is_bound: bool
    _plan: dict[str, Any] = field(repr=False, compare=False)
    """The `ResamplingPlan` as plain data, so that a pickle names no private class."""
    few_events: bool = field(default=False, compare=False)
    tied_arm: bool = field(default=False, compare=False)

    def check_level(self, confidence_level: float, df: int) -> None:
        """Raise ValueError if the assignments are too few for an interval (df 1) or region (2)."""
        if self.n_resamples and not self.exact:
            require_resolution(self.n_resamples, confidence_level, df, "n_resamples")

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes by name."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}


class WatchedCalibration(_core.CalibratedModel):
    """The core's model, with a progress bar for each question that takes long."""

    def __init__(self, plain: _core.Model, plan: ResamplingPlan, *remedies: bool) -> None:
        super().__init__(
            plain, plan.codes, plan.n_resamples, plan.core_seed, plan.workers, *remedies
        )
        self._counted: _core.CalibratedTest | None = None

    def counted_test(self) -> _core.CalibratedTest:
        if self._counted is None:
            with self._watched("Calibrating", self.assignments()):
                self._counted = super().counted_test()
        return self._counted

    def test(self) -> _core.Test:
        return self.counted_test().test

    def interval(self, contrast: _core.Contrast, critical_value: float) -> tuple[float, float]:
        with self._watched("Calibrating an interval"):
            return super().interval(contrast, critical_value)

    def projected_interval(
        self, contrast: _core.Contrast, critical_value: float
    ) -> tuple[float, float]:
        return self.interval(contrast, critical_value)

    def surface(self, mean_diff: ArrayLike, log_odds_ratio: ArrayLike) -> NDArray[np.float64]:
        with self._watched("Calibrating the surface"):
            return super().surface(mean_diff, log_odds_ratio)

    def profile(self, contrast: _core.Contrast, values: ArrayLike) -> NDArray[np.float64]:
        with self._watched("Calibrating a profile"):
            return super().profile(contrast, values)

    def region(self, critical_value: float, points: int) -> _core.Boundary:
        with self._watched("Calibrating the region"):
            return super().region(critical_value, points)

    def _watched(
        self, label: str, total: int | None = None
    ) -> contextlib.AbstractContextManager[None]:
        return watching(self.solved, total, label, "assignments")


def calibrate(
    model: _core.Model | None, plan: ResamplingPlan
) -> tuple[Calibration, WatchedCalibration | None]:
    """Calibrate a trial's model. A model of None stands for a trial with missing values."""
    if model is None:
        return Calibration(0, False, plan.strata, plan.seed, math.nan, False, plan._asdict()), None
    calibrated = WatchedCalibration(model.plain, plan)
    size = calibrated.assignments()
    require_memory(
        size * BYTES_PER_ASSIGNMENT, f"Calibration by {size:,} assignments", "Use fewer resamples."
    )
    test, count = calibrated.test(), calibrated.counted_test().count
    _warn_of(test, count)
    error = _standard_error(test, count)
    made = Calibration(
        size,
        count.exhaustive,
        plan.strata,
        plan.seed,
        error,
        count.is_bound,
        plan._asdict(),
        *calibrated.remedies(),
    )
    return made, calibrated


def as_permuted(test: ContrastTest, model: Any, calibration: Calibration) -> ContrastTest:
    """Give the test of a difference in means its p-value as a share of the assignments."""
    if test.kind == "profile" and test.alternative != "two-sided" and not math.isnan(test.pvalue):
        # Half the two-sided p-value would be wrong for skewed arms of unequal size.
        side = 1 if test.alternative == "greater" else -1
        count = model.count_one_side(in_core(CONTRASTS[test.contrast]), test.null, side)
        own = not count.exhaustive  # A random sample has the data's own assignment added to it.
        pvalue = max(count.extreme + own, 1) / (count.tried + own)
        return replace(test, pvalue=pvalue, pvalue_is_bound=count.is_bound)
    least = 1 / (calibration.n_resamples + 1)
    at_the_floor = pvalues(test.statistic**2, 1)[0] < 1.5 * least and not calibration.exact
    # The count went through χ² and back. Rounding restores it, so that 1 in 20 is not below 0.05.
    pvalue = float(f"{test.pvalue:.11g}")
    return replace(test, pvalue=pvalue, pvalue_is_bound=bool(at_the_floor and pvalue < 0.5))


def recalibrate(model: _core.Model, calibration: Calibration) -> WatchedCalibration:
    """Rebuild an unpickled fit's calibrated model.

    This runs no permutations, and allows for a machine with fewer cores than the one that made the
    fit.
    """
    plan = ResamplingPlan(**calibration._plan)
    workers = min(plan.workers, resolve_workers(None))
    return WatchedCalibration(
        model, plan._replace(workers=workers), calibration.few_events, calibration.tied_arm
    )


def _warn_of(test: _core.Test, count: _core.PermutationCount) -> None:
    if math.isnan(test.statistic_mean + test.statistic_odds):
        warn_unconverged("the calibrated test")
    elif count.not_converged:
        warn(
            f"The solver did not converge for {count.not_converged:,} of {count.tried:,} "
            "assignments. They count as at least as extreme as the data, so the p-value may be "
            "too large."
        )
    elif count.exhaustive and count.tried == 1:
        warn(
            "No stratum holds observed patients of both arms, so no labels can be exchanged and "
            "the means say nothing. Use the strata within which patients were randomised."
        )


def _standard_error(test: _core.Test, count: _core.PermutationCount) -> float:
    """The binomial error of the mean part's p-value, carried to the joint one."""
    mean, odds = test.statistic_mean, test.statistic_odds
    if math.isnan(mean + odds):
        return math.nan
    if count.exhaustive or count.tried == 0:
        return 0.0
    share = (count.extreme + 1) / (count.tried + 1)
    # The density of χ²₂ at the sum, over that of χ²₁ at the mean part.
    rate = math.sqrt(math.pi * mean / 2) * math.exp(-odds / 2) if test.df == 2 else 1.0
    return rate * math.sqrt(share * (1 - share) / count.tried)
