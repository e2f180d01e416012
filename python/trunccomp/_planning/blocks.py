"""The trials that a seed stands for, drawn and tested one block at a time.

A block's random stream is a function of the seed, the arms' sizes and the block's number alone.
What comes back is whole counts, whose sum has no order. So the table cannot depend on who runs a
block, on how often, or on the other sizes and tests that were asked for. Changing the length of a
block, its generator or the order of its draws changes every seeded result.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from trunccomp import _core
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.planned_tests import PlannedTests
from trunccomp._planning.scenario import Arm, Scenario

if TYPE_CHECKING:
    from numpy.typing import NDArray

# At most 2 MB of draws, and some milliseconds of work, beside which Python's share is small.
BLOCK_PATIENTS = 2**18
# Tiny trials would otherwise make blocks that take long to test.
_MOST_BLOCK_REPLICATES = 4096
# Older SciPy computes t quantiles to about 10 digits, so the bounds made from them are widened.
_QUANTILE_MARGIN = 1e-6


@dataclasses.dataclass(frozen=True)
class SimulationPlan:
    """What every block of one simulation shares."""

    scenario: Scenario
    design: PlannedTests
    seed: int

    @property
    def suits_threads(self) -> bool:
        arms = self.scenario.control, self.scenario.treated
        return all(arm._sampler.suits_threads for arm in arms)


@dataclasses.dataclass(frozen=True)
class Task:
    """The replicates from `start` up to `stop`, of the `replicates` trials of one size."""

    sizes: Sizes
    replicates: int
    start: int
    stop: int


class ArmDraws(NamedTuple):
    """How many values each replicate has, and all of them, end to end."""

    counts: NDArray[np.int64]
    values: NDArray[np.float64]

    def between(self, start: int, stop: int) -> ArmDraws:
        first = self.counts[:start].sum()
        counts = self.counts[start:stop]
        return ArmDraws(counts, self.values[first : first + counts.sum()])


class DrawnTrials(NamedTuple):
    """Consecutive replicates of one block. `first_seed` + i seeds the permutations of the ith."""

    sizes: Sizes
    control: ArmDraws
    treated: ArmDraws
    first_seed: int


@dataclasses.dataclass(frozen=True)
class Tally:
    """For each test, the replicates rejected and flagged, and the flags that came up."""

    rejected: NDArray[np.int64]
    flagged: NDArray[np.int64]
    status: NDArray[np.int64]

    @classmethod
    def empty(cls, design: PlannedTests) -> Self:
        return cls(*np.zeros((3, len(design.tests)), dtype=np.int64))

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.rejected + other.rejected, self.flagged + other.flagged, self.status | other.status
        )


def block_length(sizes: Sizes) -> int:
    return min(max(BLOCK_PATIENTS // sum(sizes), 1), _MOST_BLOCK_REPLICATES)


def draw(plan: SimulationPlan, task: Task) -> Iterator[DrawnTrials]:
    """The task's replicates. A block is always drawn whole, even if only a part is wanted."""
    scenario, sizes = plan.scenario, task.sizes
    length = block_length(sizes)
    for block in range(task.start // length, (task.stop - 1) // length + 1):
        first = block * length
        count = min(length, task.replicates - first)
        seed = np.random.SeedSequence(plan.seed, spawn_key=(*sizes, block))
        # The fastest of NumPy's generators: drawing is half the work.
        rng = np.random.Generator(np.random.SFC64(seed))
        first_seed = rng.bit_generator.random_raw() >> 1
        control = _draw_arm(scenario.control, "control", sizes.control, count, scenario.atom, rng)
        treated = _draw_arm(scenario.treated, "treated", sizes.treated, count, scenario.atom, rng)
        start, stop = max(task.start - first, 0), min(task.stop - first, count)
        if stop - start < count:
            control, treated = control.between(start, stop), treated.between(start, stop)
        yield DrawnTrials(sizes, control, treated, first_seed + start)


def _draw_arm(
    arm: Arm, name: str, patients: int, replicates: int, atom: float, rng: np.random.Generator
) -> ArmDraws:
    counts = rng.binomial(patients, arm.p_observed, replicates)
    return ArmDraws(counts, arm._sampler.draw(rng, int(counts.sum()), atom, name))


def judge(
    design: PlannedTests, atom: float, trials: DrawnTrials, stop: _core.StopFlag | None
) -> Tally:
    """Put the same trials to every test."""
    from scipy import special

    counts, close_calls = _core.tally_rejections(
        [_core.PlannedTest[name.replace("-", "_")] for name in design.tests],
        (trials.sizes.control, *trials.control),
        (trials.sizes.treated, *trials.treated),
        atom,
        _rejection_rule(design, trials.sizes),
        trials.first_seed,
        stop,
    )
    rejected, flagged, status = counts
    if close_calls.size:
        statistic, df = close_calls.T
        pvalues = 2 * special.stdtr(df, -statistic)
        rejected[design.tests.index("t")] += np.count_nonzero(pvalues <= design.alpha)
    return Tally(rejected, flagged, status)


@functools.lru_cache(maxsize=64)
def _rejection_rule(design: PlannedTests, sizes: Sizes) -> _core.RejectionRule:
    from scipy import special

    alpha = design.alpha
    normal = -float(special.ndtri(alpha / 2))
    # Welch's degrees of freedom lie between these, and so does his critical value.
    low, high = np.abs(special.stdtrit([sum(sizes) - 2, min(sizes) - 1], alpha / 2))
    return _core.RejectionRule(
        alpha=alpha,
        n_resamples=design.n_resamples,
        normal=normal,
        chi_square=(normal**2, -2 * math.log(alpha)),
        t_bounds=(low * (1 - _QUANTILE_MARGIN), high * (1 + _QUANTILE_MARGIN)),
    )
