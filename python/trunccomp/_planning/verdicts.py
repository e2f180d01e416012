"""Puts a block of simulated trials to each test, and counts the rejections."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.containers import as_outcomes
from trunccomp._base.frozen import freeze
from trunccomp._base.text.wording import quote
from trunccomp._planning.patients import DrawnTrials
from trunccomp._planning.planned_tests import CALIBRATED, Direction, PlannedTests

# Each trial's verdict, status and estimate of `combined_diff`.
_Verdicts = tuple[NDArray[np.bool_], NDArray[np.uint8], NDArray[np.float64]]


class _DrawnArm(NamedTuple):
    """One arm of a block's trials, as the core reads it."""

    patients: int
    counts: NDArray[np.int64]
    values: NDArray[np.float64]


@dataclasses.dataclass(frozen=True)
class Tally:
    """For each test, the replicates rejected and flagged, and the flags that came up."""

    rejected: NDArray[np.int64]
    flagged: NDArray[np.int64]
    status: NDArray[np.int64]
    lower: NDArray[np.int64]
    """Those of the rejections in which the treated arm's combined mean was the lower."""
    higher: NDArray[np.int64]
    """Those in which it was the higher."""
    zero_or_one: NDArray[np.int64]
    """The replicates for which a user's own test returned exactly 0 or 1."""

    @classmethod
    def empty(cls, design: PlannedTests) -> Self:
        return cls(*np.zeros((6, len(design.tests)), dtype=np.int64))

    def __add__(self, other: Tally) -> Tally:
        sums = {name: counts + getattr(other, name) for name, counts in vars(self).items()}
        return Tally(**sums | {"status": self.status | other.status})

    def successes(self, direction: Direction) -> NDArray[np.int64]:
        """The rejections that count as power."""
        return {None: self.rejected, "lower": self.lower, "higher": self.higher}[direction]


def judge(
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int = 0,
) -> Tally:
    """Put the same trials to every test. `seed` is the core's seed of every calibration."""
    functions = dict(design.functions)
    adjusted = ("splrt", "lrt") if trials.control.baseline is not None else ()
    modelled = [name for name in design.tests if name in (*CALIBRATED, *adjusted)]
    # A user's own test needs only the estimates, which the normal model gives soonest.
    plain = [
        *(x for x in design.tests if x not in (*modelled, *functions)),
        *["lrt"][: len(functions)],
    ]
    found = {name: _verdicts([name], design, atom, trials, stop, seed)[0] for name in modelled}
    unadjusted = _verdicts(plain, design, atom, trials, stop, None) if plain else []
    found = dict(zip(plain, unadjusted, strict=True)) | found
    shuffled = [arm.outcomes for arm in trials.in_random_order(atom)] if functions else []
    freeze(*shuffled)
    counts = []
    for name in design.tests:
        (rejected, status, estimates), zero_or_one = found.get(name) or unadjusted[-1], 0
        if name in functions:
            pvalues = _pvalues(name, functions[name], shuffled)
            rejected, status = pvalues <= design.alpha, 0 * status
            zero_or_one = int(np.isin(pvalues, (0, 1)).sum())
        flags, signed = np.bitwise_or.reduce(status), estimates[rejected]
        lower, higher = np.count_nonzero(signed < 0), np.count_nonzero(signed > 0)
        counts.append((signed.size, np.count_nonzero(status), flags, lower, higher, zero_or_one))
    return Tally(*np.array(counts, dtype=np.int64).T)


def _verdicts(
    names: list[str],
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int | None,
) -> list[_Verdicts]:
    """Hand the trials to the core as a batch.

    With a seed, one joint test is adjusted for any baseline and calibrated if it says so.
    """
    tests = [name.removesuffix("-calibrated").replace("-", "_") for name in names]
    method, resampling, baselines = _core.Method.splrt, None, []
    if seed is not None:
        method = _core.Method[tests[0]]
        baselines = [arm.baseline[..., None] for arm in trials[1:3] if arm.baseline is not None]
        if names[0] in CALIBRATED:
            resampling = shared_resampling(design.resamples(names[0]), seed)
    arms = [_DrawnArm(n, *arm[:2]) for n, arm in zip(trials.sizes, trials[1:3], strict=True)]
    shape = trials.control.counts.shape
    batch = _core.Batch.of_arrays(
        (method, resampling, 1), shape, arms, atom, False, "keep", baselines or None, None
    )
    planned = [_core.PlannedTest[test] for test in tests]
    found = batch.verdicts(planned, design.alpha, design.n_resamples, trials.first_seed, stop)
    return list(zip(*found, strict=True))


@functools.lru_cache(maxsize=1)
def shared_resampling(resamples: int, seed: int) -> _core.Resampling:
    """Return the calibration that all blocks share, with its bounded cache of assignments."""
    return _core.Resampling(resamples, seed)


def _pvalues(
    name: str, function: Callable[..., Any], arms: list[NDArray[np.float64]]
) -> NDArray[np.float64]:
    test, trials = f"The test {quote(name)}", len(arms[0])
    result = function(arms[0].T, arms[1].T)
    result = getattr(result, "pvalue", result)
    if np.asarray(result).dtype == bool:
        raise ValueError(f"{test} returned True or False. Return each trial's p-value instead.")
    pvalues = as_outcomes(result, f"The result of {quote(name)}", 0)
    if pvalues.shape != (trials,):
        raise ValueError(
            f"{test} returned the shape {pvalues.shape} for {trials:,} trials. It gets two arrays "
            "of the shape (patients, trials), and must return one p-value for each trial."
        )
    if (wrong := pvalues[~((pvalues >= 0) & (pvalues <= 1))]).size:
        raise ValueError(
            f"{test} returned {wrong[0]}, which is no p-value from 0 to 1. Return 1 for a trial "
            "that cannot be tested, and mind that a lost survivor's outcome is NaN."
        )
    return pvalues
