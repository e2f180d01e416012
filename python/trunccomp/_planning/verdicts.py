"""The counts of rejections in a block of simulated trials, from cpp/planning/tally.cpp."""

from __future__ import annotations

import dataclasses
import functools
from typing import Self

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.contrasts import CONTRASTS
from trunccomp._planning.own_tests import own_pvalues
from trunccomp._planning.patients import DrawnTrials
from trunccomp._planning.planned_tests import CALIBRATED, PlannedTests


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
        return cls.of(np.zeros((6 + len(design.looks), len(design.tests)), dtype=np.int64))

    @classmethod
    def of(cls, counts: NDArray[np.int64]) -> Self:
        """`counts` has a row for each field but the last, and then one for each interim look."""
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
    own_tests, looks = dict(design.functions), []
    for fraction, level in zip((*design.looks, 1), design.levels, strict=True):
        seen = trials.sizes.at(fraction)
        tests = [
            own_pvalues(name, own_tests[name], trials, atom, seen)
            if name in own_tests
            else _built_in(name, design.resamples(name, level), seed)
            for name in design.tests
        ]
        looks.append((seen, level, tests))
    favouring = [CONTRASTS[name].in_core for name in design.favouring if design.direction]
    return Tally.of(_core.tally_block(trials, atom, looks, design, favouring, stop))


def _built_in(
    name: str, resamples: int, seed: int
) -> tuple[_core.PlannedTest, _core.Resampling | None]:
    """The core's name for a test, and its calibration if it has one."""
    test = _core.PlannedTest[name.removesuffix("-calibrated").replace("-", "_")]
    return test, shared_resampling(resamples, seed) if resamples and name in CALIBRATED else None


@functools.lru_cache(maxsize=2)
def shared_resampling(resamples: int, seed: int) -> _core.Resampling:
    """Return the calibration that all blocks share, with its bounded cache of assignments."""
    return _core.Resampling(resamples, seed)
