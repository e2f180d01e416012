"""Runs the core on a batch, and turns what it finds into a result and one warning."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.contrasts import CONTRASTS, PAPER_CONTRASTS, Contrast
from trunccomp._base.execution.progress import watching
from trunccomp._base.interval import Interval
from trunccomp._base.reasons import NO_REGION, REMARKS, Reason
from trunccomp._base.status import warn
from trunccomp._batch.result import Intervals, Result, as_status
from trunccomp._batch.settings import Settings
from trunccomp._data.warnings.atom import batch_warnings

_Found = TypeVar("_Found", _core.BatchTests, _core.BatchRegions, _core.BatchSurfaces)

# A trial's results take twelve doubles and two bytes of flags, and its intervals ten more doubles.
# Further contrasts take up to six doubles each.
RESULT_BYTES, INTERVAL_BYTES, CONTRAST_BYTES = 98, 80, 48 * len(CONTRASTS)
# A batch of fewer patients is over before a progress bar could be set up, unless it is calibrated.
_PATIENTS_TO_WATCH = 100_000
# The core's rows of numbers are in the order of a result's fields. This is the place of `df`.
_DF = 3
# The status already has the first. A fit does not warn of the second either.
_UNSAID = (Reason.not_converged, Reason.means_not_positive)
# The default null value of either contrast.
NO_EFFECT = np.zeros(())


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
        if isinstance(found, _core.BatchRegions) and math.isnan(self.atom):
            sentences.append(NO_REGION)
        if isinstance(found, _core.BatchTests) and found.reasons is not None:
            sentences += self._remarks(found.reasons)
        if sentences:
            warn(" ".join(sentences))
        return found

    def _remarks(self, reasons: NDArray[np.uint32]) -> Iterator[str]:
        """Yield a sentence for each reason that came up, unless the status already gives it."""
        found = int(np.bitwise_or.reduce(reasons, axis=None))
        for reason, remark in REMARKS.items():
            if found >> reason.value & 1 and reason not in _UNSAID:
                count = np.count_nonzero(reasons & 1 << reason.value)
                text = remark.format("some" if "assignments" in remark else "some contrast")
                yield f"In {count:,} of {self.trials:,} trials, {text[0].lower()}{text[1:]}"

    def tests(
        self,
        null: Sequence[NDArray[np.float64]],
        wanted: Sequence[Contrast],
        labels: Any,
        shape: Sequence[int] | None = None,
    ) -> Result:
        """`labels` are as `Result.to_frame` takes them. A `shape` replaces the batch's own."""
        in_core = list({row.in_core for row in wanted}) if wanted else ()
        found = self.analyse(self.batch.tests, null, self.settings.level, in_core)
        status = found.status if shape is None else found.status.reshape(shape)

        def rows(array: NDArray[Any]) -> list[Any]:
            """Each row in the batch's shape, or as a Python number if there is one trial."""
            return list(array.reshape(len(array), *status.shape)) if status.ndim else array.tolist()

        numbers, intervals = rows(found.numbers), dict[str, Interval]()
        if not status.ndim and not math.isnan(numbers[_DF]):
            numbers[_DF] = int(numbers[_DF])
        if (ends := found.intervals) is not None:
            for row in (*map(CONTRASTS.__getitem__, PAPER_CONTRASTS), *wanted):
                intervals[row.name] = Interval(*rows(_on_own_scale(row, ends)))
        result = Result(*numbers, as_status(status), Intervals(intervals))  # type: ignore[call-arg]
        details = {
            "_observed": tuple(rows(found.observed)),
            "_labels": labels,
            "_seed": self.settings.seed,
        }
        if (pairs := found.estimates) is not None:
            details["_estimates"] = {row.name: rows(_on_own_scale(row, pairs))[0] for row in wanted}
            details["_errors"] = {row.name: rows(pairs[row.in_core.value])[1] for row in wanted}
        if self.settings.resamples and found.reasons is not None:
            is_bound = found.reasons[None] & 1 << Reason.pvalue_is_bound.value != 0
            details["_pvalue_is_bound"] = rows(is_bound)[0]
        result.__setstate__(details)
        return result


def _on_own_scale(row: Contrast, pairs: NDArray[np.float64]) -> Any:
    """One contrast's pair of rows. The core has the logarithm of a ratio."""
    if not row.is_ratio:
        return pairs[row.in_core.value]
    with np.errstate(over="ignore"):
        return np.exp(pairs[row.in_core.value])
