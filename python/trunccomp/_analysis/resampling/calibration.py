"""Calibrated inference: the core's calibrated model, and the record of how it was made."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

from trunccomp import _core
from trunccomp._analysis.resampling.plan import ResamplingPlan
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.progress import watching
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._base.reasons import Reason, heed
from trunccomp._base.resamples import BYTES_PER_ASSIGNMENT, require_resolution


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
        Whether an arm's values all tie, so that the normal model's statistic was permuted.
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


def calibrate(model: _core.Model, plan: ResamplingPlan) -> tuple[Calibration, _core.Model]:
    """Calibrate a trial's model, and run the permutations of its test."""
    calibrated = _core.CalibratedModel(model.plain, *plan.for_core)
    size = calibrated.assignments()
    require_memory(
        size * BYTES_PER_ASSIGNMENT, f"Calibration by {size:,} assignments", "Use fewer resamples."
    )
    with watching(calibrated.solved, size, "Calibrating", "assignments"):
        test = calibrated.counted_test()
    count = test.count
    if math.isnan(test.standard_error) and calibrated.joint_test().df:
        heed(Reason.not_converged, "the calibrated test")
    elif count.not_converged:
        heed(Reason.assignments_not_converged, f"{count.not_converged:,} of {count.tried:,}")
    elif count.exhaustive and count.tried == 1:
        heed(Reason.one_assignment, "")
    how = size, count.exhaustive, plan.strata, plan.seed, test.standard_error, count.is_bound
    return Calibration(*how, plan._asdict(), *calibrated.remedies()), calibrated


def recalibrate(model: _core.Model, calibration: Calibration) -> _core.Model:
    """Rebuild an unpickled fit's calibrated model.

    This runs no permutations, and allows for a machine with fewer cores than the one that made the
    fit.
    """
    plan = ResamplingPlan(**calibration._plan)
    plan = plan._replace(workers=min(plan.workers, resolve_workers(None)))
    remedies = calibration.few_events, calibration.tied_arm
    return _core.CalibratedModel(model, *plan.for_core, *remedies)
