"""The trials that a seed stands for, drawn and tested one block at a time.

A block's random stream is a function of the seed, the arms' sizes and the block's number alone.
What comes back is whole counts, whose sum has no order. So the table cannot depend on who runs a
block, on how often, or on the other sizes and tests that were asked for. Changing the length of a
block, its generator or the order of its draws changes every seeded result.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from trunccomp._planning.arguments import Sizes, several_sizes
from trunccomp._planning.patients import DrawnTrials, draw_trials
from trunccomp._planning.planned_tests import PlannedTests
from trunccomp._planning.scenario import Scenario


@dataclasses.dataclass(frozen=True)
class SimulationPlan:
    """What every block of one simulation shares."""

    scenario: Scenario
    design: PlannedTests
    seed: int

    def sizes(self, n: object, ratio: float) -> tuple[Sizes, ...]:
        """Both arms' patients for each value of `n`. A size that comes twice is kept once."""
        sizes = [self.scenario._sizes(size.control, ratio) for size in several_sizes(n, ratio)]
        for size in sizes:
            self.scenario._groups.require_enough(size, self.design.looks)
        return tuple(dict.fromkeys(sizes))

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


def draw(plan: SimulationPlan, task: Task) -> Iterator[DrawnTrials]:
    """The task's replicates."""
    arms, groups, wanted = plan.scenario._arms, plan.scenario._groups, range(task.start, task.stop)
    return draw_trials(arms, groups, plan.seed, task.sizes, task.replicates, wanted)
