"""Puts a block of simulated trials to each test at each look, and counts the rejections."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.own_tests import own_pvalues
from trunccomp._planning.patients import DrawnTrials
from trunccomp._planning.planned_tests import CALIBRATED, PlannedTests

# A level that no calibration can reach.
_NEVER = 1e-300


@dataclasses.dataclass(frozen=True)
class Tally:
    """For each test, the replicates rejected and flagged, and the flags that came up."""

    rejected: NDArray[np.int64]
    successes: NDArray[np.int64]
    """Those of the rejections that count as power."""
    lower: NDArray[np.int64]
    """Those of the rejections in which the treated arm's combined mean was the lower."""
    flagged: NDArray[np.int64]
    status: NDArray[np.int64]
    zero_or_one: NDArray[np.int64]
    """The replicates for which a user's own test returned exactly 0 or 1."""
    stopped: NDArray[np.int64]
    """The rejections at each interim look, with a row for each test."""

    @classmethod
    def empty(cls, design: PlannedTests) -> Self:
        counts = np.zeros((6 + len(design.looks), len(design.tests)), dtype=np.int64)
        return cls(*counts[:6], counts[6:].T)  # type: ignore[call-arg]

    def __add__(self, other: Tally) -> Tally:
        sums = {name: counts + getattr(other, name) for name, counts in vars(self).items()}
        return Tally(**sums | {"status": self.status | other.status})


def judge(
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int = 0,
) -> Tally:
    """Put the same trials to every test. `seed` is the core's seed of every calibration."""
    tally, shape = Tally.empty(design), (len(design.tests), trials.control.counts.size)
    running, zero_or_one, flags = np.ones(shape, bool), np.zeros(shape, bool), np.zeros(shape, "u1")
    ask = functools.partial(_verdicts, design, atom, trials, stop, seed)
    if design.counts_only_successes:
        # A trial that rejects at the end, and favours the treatment at every look, is a success
        # wherever it stops. That is soon known, as the final level needs the fewest resamples.
        sure = running.copy()
        for fraction in design.looks:
            sure &= ask(trials.sizes.at(fraction), None, sure)[3]
        rejected, _, _, is_favourable = ask(trials.sizes, design.levels[-1], sure)
        running &= ~(sure & rejected & is_favourable)
        tally.successes[:] = (~running).sum(axis=1)
    for look, (fraction, level) in enumerate(zip((*design.looks, 1), design.levels, strict=True)):
        seen = trials.sizes.at(fraction)
        rejected, status, combined_diff, is_favourable = ask(seen, level, running)
        for name, function in design.functions:
            row, pvalues = design.tests.index(name), own_pvalues(name, function, trials, atom, seen)
            rejected[row], status[row] = pvalues <= level, 0
            zero_or_one[row] = np.isin(pvalues, (0, 1)) & (zero_or_one[row] | (look == 0))
        flags |= status * running
        rejected &= running
        running &= ~rejected
        tally.rejected[:] += rejected.sum(axis=1)
        tally.successes[:] += (rejected & is_favourable).sum(axis=1)
        tally.lower[:] += (rejected & (combined_diff < 0)).sum(axis=1)
        tally.stopped[:, look : look + 1] = rejected.sum(axis=1, keepdims=True)
    tally.flagged[:], tally.zero_or_one[:] = np.count_nonzero([flags, zero_or_one], axis=2)
    tally.status[:] = np.bitwise_or.reduce(flags, axis=1)
    return tally


def _verdicts(
    design: PlannedTests,
    atom: float,
    trials: DrawnTrials,
    stop: _core.StopFlag | None,
    seed: int,
    seen: Sizes,
    level: float | None,
    running: NDArray[np.bool_],
) -> list[NDArray[Any]]:
    """The core's arrays of verdicts at one look, with a row for each test.

    A joint test that adjusts or calibrates is a batch of its own, and all others share one.
    Without a level only the estimates are wanted, and no permutations are run.
    """
    favouring = [CONTRASTS[name].in_core for name in design.favouring if design.direction]
    rule = favouring, -1 if design.direction == "lower" else 1

    def ask(rows: list[int], how: Any, adjusts: bool) -> Any:
        # A user's own test needs only the estimates, which the normal model gives soonest.
        names = [
            "lrt" if design.tests[i] in dict(design.functions) else design.tests[i] for i in rows
        ]
        tests = [_core.PlannedTest[x.removesuffix("-calibrated").replace("-", "_")] for x in names]
        wanted = running[rows[0]] if adjusts and not running[rows[0]].all() else None
        batch = _core.Batch.of_draws(how, trials, atom, seen, adjusts, wanted)
        found = batch.verdicts(
            tests, level or _NEVER, design.n_resamples, trials.first_seed, *rule, stop
        )
        return dict(zip(rows, zip(*found, strict=True), strict=True))

    found: dict[int, Any] = {}
    for row, name in enumerate(design.tests):
        if name in CALIBRATED or (design.adjusts and name in ("splrt", "lrt")):
            resamples = design.resamples(name, level or design.alpha)
            resampling = shared_resampling(resamples, seed) if resamples else None
            found |= ask([row], (_core.Method[name.partition("-")[0]], resampling, 1), True)
    if others := [row for row in range(len(design.tests)) if row not in found]:
        found |= ask(others, (_core.Method.splrt, None, 1), False)
    return [np.array(each) for each in zip(*(found[row] for row in sorted(found)), strict=True)]


@functools.lru_cache(maxsize=2)
def shared_resampling(resamples: int, seed: int) -> _core.Resampling:
    """Return the calibration that all blocks share, with its bounded cache of assignments."""
    return _core.Resampling(resamples, seed)
