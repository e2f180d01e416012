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
from trunccomp._base.frozen import frozen
from trunccomp._base.interval import Interval
from trunccomp._base.reasons import NO_REGION, REMARKS, Reason
from trunccomp._base.status import warn
from trunccomp._batch.result import Intervals, Result, as_status
from trunccomp._batch.settings import Settings
from trunccomp._data.warnings.atom import batch_warnings

_Found = TypeVar("_Found", _core.BatchTests, _core.BatchRegions, _core.BatchSurfaces)

BYTES_PER_VALUE = 8
# A trial's results take twelve doubles and two bytes of flags, and its intervals ten more doubles.
# Further contrasts take up to six doubles each.
RESULT_BYTES, INTERVAL_BYTES, CONTRAST_BYTES = 98, 80, 48 * len(CONTRASTS)
# A batch of fewer patients is over before a progress bar could be set up, unless it is calibrated.
_PATIENTS_TO_WATCH = 100_000
# The core's rows of numbers are in the order of a result's fields.
_FIELDS = tuple(Result.__annotations__)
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
        if self.patients >= _PATIENTS_TO_WATCH or self.settings.resamples:
            with watching(self.batch.finished, self.trials, "Analysing", "trials"):
                found = compute(*arguments)
        else:
            found = compute(*arguments)
        resampled, near = bool(self.settings.resamples), found.near_atom
        sentences = batch_warnings(found.status, self.batch, self.atom, near, resampled=resampled)
        if type(found) is _core.BatchRegions and math.isnan(self.atom):
            sentences.append(NO_REGION)
        if type(found) is _core.BatchTests and found.any_reasons:
            sentences += self._remarks(found)
        if sentences:
            warn(" ".join(sentences))
        return found

    def _remarks(self, found: _core.BatchTests) -> Iterator[str]:
        """Yield a sentence for each reason that came up, unless the status already gives it."""
        for reason, remark in REMARKS.items():
            if found.any_reasons >> reason.value & 1 and reason not in _UNSAID:
                count = np.count_nonzero(found.reasons & 1 << reason.value)
                text = remark.format("some" if "assignments" in remark else "some contrast")
                yield f"In {count:,} of {self.trials:,} trials, {text[0].lower()}{text[1:]}"

    def tests(
        self,
        null: Sequence[NDArray[np.float64]],
        wanted: Sequence[Contrast],
        labels: Any,
        kept: Sequence[int] | None = None,
    ) -> Result:
        """`labels` are as `Result.to_frame` takes them. `kept` replaces the batch's shape."""
        in_core = list({row.in_core for row in wanted}) if wanted else ()
        found = self.analyse(self.batch.tests, null, self.settings.level, in_core)
        status = found.status if kept is None else found.status.reshape(kept)
        shape = status.shape

        def rows(array: NDArray[Any]) -> Any:
            """Each row in the batch's shape, or as a Python number if there is one trial."""
            return frozen(array.reshape(len(array), *shape)) if shape else array.tolist()

        state: dict[str, Any] = dict(zip(_FIELDS, rows(found.numbers), strict=False))
        intervals: dict[str, Interval] = {}
        if (ends := found.intervals) is not None:
            for row in (*map(CONTRASTS.__getitem__, PAPER_CONTRASTS), *wanted):
                intervals[row.name] = Interval(*rows(_on_own_scale(row, ends)))
        state["status"], state["intervals"] = as_status(status), Intervals(intervals)
        state["_observed"] = tuple(rows(found.observed))
        state["_labels"], state["_seed"] = labels, self.settings.seed
        if (pairs := found.estimates) is not None:
            state["_estimates"] = {row.name: rows(_on_own_scale(row, pairs))[0] for row in wanted}
            state["_errors"] = {row.name: rows(pairs[row.place])[1] for row in wanted}
        if self.settings.resamples:
            is_bound = found.reasons[None] & 1 << Reason.pvalue_is_bound.value != 0
            state["_pvalue_is_bound"] = rows(is_bound)[0]
        if not shape and not math.isnan(state["df"]):
            state["df"] = int(state["df"])
        # A frozen dataclass's constructor would take longer than the test of a small trial does.
        result = Result.__new__(Result)
        object.__setattr__(result, "__dict__", state)
        return result


def _on_own_scale(row: Contrast, pairs: NDArray[np.float64]) -> Any:
    """One contrast's pair of rows. The core has the logarithm of a ratio."""
    return _core.exp(pairs[row.place]) if row.is_ratio else pairs[row.place]
