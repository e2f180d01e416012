"""Runs the core on a batch, and turns what it finds into a result and one warning."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.distributions import critical_value, pvalues, t_quantile
from trunccomp._base.interval import Interval
from trunccomp._base.progress import watching
from trunccomp._base.status import warn
from trunccomp._batch.result import Intervals, Result, as_status
from trunccomp._batch.settings import Settings
from trunccomp._data.atom_warnings import batch_warnings

_Found = TypeVar("_Found", _core.BatchTests, _core.BatchRegions, _core.BatchSurfaces)

# A trial's results take twelve doubles and two bytes of flags, and its intervals ten more doubles.
RESULT_BYTES, INTERVAL_BYTES = 98, 80
# A batch of fewer patients is over before a progress bar could be set up, unless it is calibrated.
_PATIENTS_TO_WATCH = 100_000
# The bits of cpp/batch/table.hpp's remarks on a calibration.
_IS_BOUND = 1
_REMARKS = {
    2: "the solver did not converge for some assignments. They count as at least as extreme as the "
    "data, so the p-value may be too large.",
    4: "no stratum holds observed patients of both arms, so no labels can be exchanged and the "
    "means say nothing. Use the strata within which patients were randomised.",
}


class Run(NamedTuple):
    """A batch that is ready for the core."""

    batch: _core.Batch
    settings: Settings
    trials: int
    patients: int
    atom: float

    def analyse(self, compute: Callable[..., _Found], *arguments: Any) -> _Found:
        """Call one of the batch's methods, and warn of what it met."""
        is_long = self.patients >= _PATIENTS_TO_WATCH or self.settings.resamples
        if is_long:
            with watching(self.batch.finished, self.trials, "Analysing", "trials"):
                found = compute(*arguments)
        else:
            found = compute(*arguments)
        sentences = batch_warnings(
            found.status,
            self.batch,
            self.atom,
            found.near_atom,
            resampled=bool(self.settings.resamples),
        )
        if (remarks := getattr(found, "remarks", None)) is not None:
            for bit, remark in _REMARKS.items():
                if count := np.count_nonzero(remarks & bit):
                    sentences.append(f"In {count:,} of {self.trials:,} trials, {remark}")
        if sentences:
            warn(" ".join(sentences))
        return found

    def tests(
        self, null: Sequence[NDArray[np.float64]], labels: Any, shape: Sequence[int] | None = None
    ) -> Result:
        """`labels` are as `Result.to_frame` takes them. A `shape` replaces the batch's own."""
        level = self.settings.level
        critical = None if level is None else critical_value(level, 1)
        found = self.analyse(self.batch.tests, null, critical)
        is_batch = shape is not None or found.status.ndim > 0

        def shaped(values: Any) -> Any:
            if shape is not None:
                return np.reshape(values, shape)
            return values if is_batch or type(values) is float else values.item()

        statistic, df, combined = map(shaped, (found.statistic, found.df, found.combined_diff))
        pvalue, log_pvalue = shaped(found.pvalue), shaped(found.log_pvalue)
        # The core's p-value assumes 2 degrees of freedom, and is replaced where there is 1. Only a
        # trial with a flag, or with no atom, can have 1. Calibrated p-values are all replaced, as
        # NumPy's exponential, which a fit uses, can differ from the core's in the last bit.
        is_calibrated = bool(self.settings.resamples)
        if not is_batch and (df == 1 or is_calibrated):
            pvalue, log_pvalue = map(float, pvalues(statistic, df))
        elif is_batch and (is_calibrated or math.isnan(self.atom) or found.status.any()):
            redone = (df == 1) | is_calibrated
            pvalue[redone], log_pvalue[redone] = pvalues(statistic[redone], df[redone])
        intervals = {}
        if level is not None:
            odds = found.log_odds_ratio_low, found.log_odds_ratio_high
            margin = t_quantile(level, found.combined_df) * found.combined_standard_error
            ends = {
                "mean_diff": (found.mean_diff_low, found.mean_diff_high),
                "log_odds_ratio": odds,
                "odds_ratio": map(np.exp, odds),
                "combined_diff": (found.combined_diff - margin, found.combined_diff + margin),
            }
            intervals = {name: Interval(*map(shaped, pair)) for name, pair in ends.items()}
        result = Result(
            statistic=statistic,
            pvalue=pvalue,
            log_pvalue=log_pvalue,
            df=df if is_batch or math.isnan(df) else int(df),
            statistic_mean=shaped(found.statistic_mean),
            statistic_odds=shaped(found.statistic_odds),
            mean_diff=shaped(found.mean_diff),
            log_odds_ratio=shaped(found.log_odds_ratio),
            odds_ratio=shaped(found.odds_ratio),
            combined_diff=combined,
            status=shaped(found.status) if is_batch else as_status(found.status),
            intervals=Intervals(intervals),
        )
        observed = tuple(map(shaped, found.observed) if is_batch else found.observed.tolist())
        details = {"_observed": observed, "_labels": labels, "_seed": self.settings.seed}
        if found.remarks is not None:
            details["_pvalue_is_bound"] = shaped((found.remarks & _IS_BOUND) != 0)
        result.__setstate__(details)
        return result
