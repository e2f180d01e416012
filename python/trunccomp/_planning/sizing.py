"""The size of trial that reaches a given power."""

from __future__ import annotations

import bisect
import dataclasses
import functools
import math
import numbers
from collections.abc import Iterable
from typing import Any

from trunccomp import _core
from trunccomp._base.checks import check_level
from trunccomp._base.execution.seeds import Seed, draw_seed
from trunccomp._base.status import held_warnings
from trunccomp._planning.arguments import SMALLEST_ARM, Sizes, arm_sizes, check_ratio, treated_size
from trunccomp._planning.blocks import SimulationPlan
from trunccomp._planning.execution.runner import Runner
from trunccomp._planning.looks import Looks, Spending
from trunccomp._planning.planned_tests import (
    CALIBRATED,
    DEFAULT_ALPHA,
    DEFAULT_FAVOURING,
    DEFAULT_REPLICATES,
    DEFAULT_RESAMPLES,
    Direction,
    PlannedTests,
    Test,
    check_design,
    check_replicates,
)
from trunccomp._planning.results import SampleSize
from trunccomp._planning.scenario import Scenario, check_scenario
from trunccomp._planning.simulation import report, verdict_doubts
from trunccomp._planning.verdicts import Tally
from trunccomp._report.summaries.power import percent

# A level above this multiple of alpha, by this many standard errors, gets a warning.
_TOLERATED_LEVEL = 1.25
_NOISE_ERRORS = 3
_FLOOR = "This is the smallest trial that the design allows. A simpler one may need fewer patients."


class UnreachedPowerError(ValueError):
    """The largest trial that was allowed has less power than was asked for."""


def sample_size(
    scenario: Scenario,
    power: float = 0.8,
    *,
    test: Test = "splrt",
    alpha: float = DEFAULT_ALPHA,
    replicates: int = DEFAULT_REPLICATES,
    ratio: float = 1,
    max_n: int = 10_000,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Seed | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    direction: Direction = None,
    looks: Looks = None,
    spending: Spending = "obrien-fleming",
    favouring: str | Iterable[str] = DEFAULT_FAVOURING,
) -> SampleSize:
    """Find by simulation the size of trial that reaches a given power.

    Parameters
    ----------
    scenario : Scenario
        The assumptions about the two arms.
    power : float, default 0.8
        The target. It must be above `alpha`.
    test : str, default "splrt"
        Any one of the tests that `power` takes.
    replicates : int, default 10000
        The trials to simulate at each size near the answer. Four times as many halve the error.
    max_n : int, default 10000
        The largest control arm to consider.
    alpha, ratio, n_resamples, rng, workers, executor, progress
        As for `power`.
    direction, looks, spending, favouring
        So are these.

    Returns
    -------
    SampleSize
        ``n`` is the control arm's size and ``n_treated`` the other's. ``power``,
        ``standard_error`` and ``flagged`` are what `power` gives at that size with the same
        seed, and ``n_standard_error`` is the Monte Carlo error of ``n``. ``level`` is how
        often the test rejects at that size if both arms are like the control arm.

    Raises
    ------
    ValueError
        If the target is not reached at `max_n`, as when the arms do not differ, or differ against
        `direction`.

    Warns
    -----
    DegenerateDataWarning
        Once, if a replicate at that size has a status flag, or the level is far above `alpha`.

    Notes
    -----
    The search brackets the target and fits a smooth curve to the sizes round it, so that no
    single noisy figure sets the answer. From where that curve meets the target, it steps up
    until a size's own simulated power does too.

    Examples
    --------
    >>> import scipy.stats
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario(
    ...     control=tc.Arm(p_observed=0.4, outcome=scipy.stats.norm(3, 1)),
    ...     treated=tc.Arm(p_observed=0.3, outcome=scipy.stats.norm(3.5, 1)),
    ... )
    >>> size = tc.sample_size(scenario, power=0.8, rng=1)
    >>> round(size.n, -1), round(size.power, 1)
    (150, 0.8)
    """
    scenario = check_scenario(scenario)
    design = check_design(
        scenario, [test], alpha, n_resamples, direction, looks, spending, favouring
    )
    target = check_level(power, "power")
    if target <= design.alpha:
        raise ValueError(
            f"power ({target:g}) must be above alpha ({design.alpha:g}), which is how often a test "
            "rejects when there is no effect."
        )
    replicates = check_replicates(replicates)
    ratio = check_ratio(ratio)
    plan = SimulationPlan(scenario, design, draw_seed(rng))
    # The search is over the control arm's clusters, or its patients if there are none.
    unit = scenario._groups.mean_size
    largest = plan.sizes(arm_sizes(max_n, ratio, "max_n").control, ratio)[0].in_clusters(unit)[0]

    def patients(count: int) -> Sizes:
        return Sizes(count, treated_size(count, ratio)).in_patients(unit)

    smallest = bisect.bisect_left(
        range(largest),
        True,
        key=lambda x: not scenario._groups.shortfall(patients(x), design.looks),
    )
    latest: dict[int, Tally] = {}
    open_runner = functools.partial(Runner, workers=workers, executor=executor, progress=progress)
    is_quick = bool(design.looks and design.most_resamples) and test in CALIBRATED
    quick = dataclasses.replace(design, counts_only_successes=is_quick)
    with open_runner(SimulationPlan(scenario, quick, plan.seed), label="Sample size") as runner:

        def simulate(n: int, count: int) -> float:
            (latest[n],) = runner.run([patients(n)], count)
            return int(latest[n].successes[0]) / count

        found = _core.search_size(simulate, target, replicates, smallest, largest)

    n, count = (largest, found.replicates) if found.n is None else (found.n, replicates)
    sizes = [patients(n)]
    if is_quick:
        with open_runner(plan, label="Looks", total=count) as runner:
            (latest[n],) = runner.run(sizes, count)
    if found.n is None:
        raise _unreached(plan, target, sizes[0], count, latest[n])
    null = dataclasses.replace(scenario, treated=scenario.control)
    with open_runner(SimulationPlan(null, design, plan.seed), label="Level", total=count) as runner:
        (tally,) = runner.run(sizes, count)
    level, rejected = (int(counts[0]) / replicates for counts in (tally.successes, tally.rejected))
    doubts = _level_doubts(rejected, design, replicates)
    curve = report(plan, sizes, replicates, [latest[n]], doubts)
    return SampleSize(
        n=curve.n[0],
        n_treated=curve.n_treated[0],
        power=curve.power.item(),
        standard_error=curve.standard_error.item(),
        flagged=curve.flagged.item(),
        n_standard_error=found.standard_error * float(unit),
        level=level,
        test=design.tests[0],
        target=target,
        alpha=design.alpha,
        replicates=replicates,
        assumptions=(*curve._assumptions, ("Test", _test_in_words(design, rng))),
        remarks=(*curve._remarks(), *[_FLOOR] * (n == smallest > SMALLEST_ARM)),
        _curve=curve,
        _null_rejections=rejected if design.direction else None,
    )


def _unreached(
    plan: SimulationPlan, target: float, largest: Sizes, replicates: int, tally: Tally
) -> UnreachedPowerError:
    """The error for a target that the largest trial misses, with the likely cause."""
    with held_warnings():
        curve = report(plan, [largest], replicates, [tally])
    side = f', and as direction="{curve.direction}" asks' if curve.direction else ""
    advice = f"Check that the arms differ in a way that this test can detect{side}, or raise max_n."
    causes = [*verdict_doubts(curve.tests, replicates, [tally]), *curve._on_opposition()]
    return UnreachedPowerError(
        f"{curve.tests[0]} does not reach power {target:g} within max_n={largest.control} control "
        f"patients, where its power is {curve.power.item():.3f} (standard error "
        f"{curve.standard_error.item():.3f}). {' '.join(causes) or advice}"
    )


def _test_in_words(design: PlannedTests, rng: Seed | None) -> str:
    taken = design.resamples(design.tests[0], design.levels[-1])
    resamples = f" with {taken:,} resamples" if taken and not design.looks else ""
    seed = f", simulated from seed {rng}" if isinstance(rng, numbers.Integral) else ""
    return f"{design.tests[0]}{resamples} at level {design.alpha:g}{seed}"


def _level_doubts(level: float, design: PlannedTests, replicates: int) -> list[str]:
    alpha = design.alpha
    noise = _NOISE_ERRORS * math.sqrt(alpha * (1 - alpha) / replicates)
    if level <= _TOLERATED_LEVEL * alpha + noise:
        return []
    remedy = " Plan with test='splrt-calibrated'." * (design.tests[0] not in CALIBRATED)
    return [
        f"At this size {design.tests[0]} also rejects {percent(level)} of trials without any "
        f"effect, far above alpha={alpha:g}, so the size is too small.{remedy}"
    ]
