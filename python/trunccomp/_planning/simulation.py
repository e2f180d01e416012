"""Power by simulation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.execution.seeds import Seed, draw_seed
from trunccomp._base.status import Status, warn
from trunccomp._base.text.wording import quote
from trunccomp._planning.arguments import Sizes, check_ratio
from trunccomp._planning.blocks import SimulationPlan
from trunccomp._planning.execution.runner import Runner
from trunccomp._planning.looks import Looks, Spending
from trunccomp._planning.planned_tests import (
    DEFAULT_ALPHA,
    DEFAULT_FAVOURING,
    DEFAULT_REPLICATES,
    DEFAULT_RESAMPLES,
    DEFAULT_TESTS,
    Direction,
    Test,
    check_design,
    check_replicates,
)
from trunccomp._planning.results import PowerCurve
from trunccomp._planning.scenario import Scenario, check_scenario
from trunccomp._planning.verdicts import Tally
from trunccomp._planning.wording import assumptions, remarks
from trunccomp._report.summaries.power import percent


def power(
    scenario: Scenario,
    n: int | Iterable[int],
    *,
    tests: Test | Iterable[Test] = DEFAULT_TESTS,
    alpha: float = DEFAULT_ALPHA,
    replicates: int = DEFAULT_REPLICATES,
    ratio: float = 1,
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Seed | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    direction: Direction = None,
    looks: Looks = None,
    spending: Spending = "obrien-fleming",
    favouring: str | Iterable[str] = DEFAULT_FAVOURING,
) -> PowerCurve:
    """Estimate the power of several tests, on the same simulated trials.

    Parameters
    ----------
    scenario : Scenario
        The assumptions about the two arms.
    n : int or sequence of int
        The control arm's size, or several. Each is at least 2.
    tests : str or sequence of str, default ("splrt", "lrt", "wilcoxon", "t")
        ``"wilcoxon"`` is the rank-sum test (normal approximation, with tie and continuity
        corrections) and ``"t"`` is Welch's, both two-sided and on all outcomes, atoms included.
        ``"splrt-calibrated"`` and ``"lrt-calibrated"`` give each trial the verdict of its fit's
        ``calibrate(n_resamples, rng=rng)``, and ``"splrt-permutation"`` that of a permutation test.
        Your own test is a function of two arrays ``(control, treated)``, of the shape (patients,
        trials), that returns each trial's p-value. It is called at each look, and threads take
        turns at it. If it has a parameter named `covariates`, `strata` or `cluster`, it gets those
        as `splrt` takes them: the baseline and the sites' indicators, the sites, or the clusters.
    alpha : float, default 0.05
        A test rejects when its p-value is at most this.
    replicates : int, default 10000
        The trials to simulate at each size.
    ratio : float, default 1
        The treated arm has `ratio` times as many patients, to the nearest one.
    n_resamples : int, default 999
        The permutations of each trial for a test that permutes. It stops as soon as the rest could
        not change its decision. If they are too few for a calibrated test to reject at `alpha` on
        the means alone, that test takes enough, and the result says how many.
    rng : int or numpy.random.Generator, optional
        The seed. It gives the same figure for a size and a test whatever `workers` and
        `executor` are, and whichever other sizes and tests are asked for.
    workers : int, optional
        The number of threads, by default the cores that the process may use. With an `executor`,
        the number of its workers to keep busy, by default all.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the simulation. It is left open.
    progress : bool, optional
        By default, a long run shows a progress bar on a terminal or in a notebook.
    direction : {"higher", "lower"}, optional
        Which outcome is better. A rejection then counts only if the estimates that `favouring`
        names all favour the treatment. The tests that ignore a baseline, sites or the lost ignore
        them in those estimates too, and your own test takes the unadjusted ones.
    looks : sequence of float, or mapping, optional
        The fractions of the patients at the interim looks, such as ``[0.5]``. A trial stops at its
        first rejection. A mapping gives your own nominal levels, as in ``{0.5: 0.005, 1: 0.048}``,
        and their overall level then takes the place of `alpha`.
    spending : {"obrien-fleming", "pocock"}
        How the looks share `alpha`. Every test takes the levels that `interim_levels` gives.
    favouring : str or sequence of str, default "combined_diff"
        Any of a fit's contrasts. For the odds and the risks, the atom is taken to be bad.

    Returns
    -------
    PowerCurve
        It prints as a table. ``to_frame()`` has a row for each size and test, and the arrays
        ``power``, ``standard_error`` and ``flagged`` are indexed by size and test.

    Warns
    -----
    DegenerateDataWarning
        Once, if any replicate has a status flag. Such replicates are never dropped. Also if your
        own test returns only 0 and 1, which may be verdicts and not p-values.

    See Also
    --------
    sample_size : The size that reaches a given power.

    Examples
    --------
    >>> import scipy.stats
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario(
    ...     control=tc.Arm(p_observed=0.4, outcome=scipy.stats.norm(3, 1)),
    ...     treated=tc.Arm(p_observed=0.3, outcome=scipy.stats.norm(3.5, 1)),
    ... )
    >>> curve = tc.power(scenario, [130, 230], tests=["splrt", "wilcoxon"], rng=1)
    >>> curve.power.round(1)
    array([[0.7, 0.2],
           [0.9, 0.3]])
    """
    scenario = check_scenario(scenario)
    design = check_design(
        scenario, tests, alpha, n_resamples, direction, looks, spending, favouring
    )
    replicates = check_replicates(replicates)
    plan = SimulationPlan(scenario, design, draw_seed(rng))
    sizes = plan.sizes(n, check_ratio(ratio))
    with Runner(
        plan,
        workers=workers,
        executor=executor,
        progress=progress,
        label="Power",
        total=replicates * len(sizes),
    ) as runner:
        tallies = runner.run(sizes, replicates)
    return report(plan, sizes, replicates, tallies)


def report(
    plan: SimulationPlan,
    sizes: Sequence[Sizes],
    replicates: int,
    tallies: Sequence[Tally],
    doubts: Sequence[str] = (),
) -> PowerCurve:
    """Make the curve from these counts, and give the call's one warning about flags or doubts."""
    scenario, design = plan.scenario, plan.design
    successes = np.array([tally.successes for tally in tallies])
    rejected = np.array([tally.rejected for tally in tallies])
    curve = PowerCurve(
        n=tuple(size.control for size in sizes),
        n_treated=tuple(size.treated for size in sizes),
        tests=design.tests,
        alpha=design.alpha,
        replicates=replicates,
        n_resamples=design.most_resamples or None,
        _rejected=_as_tuples(successes),
        _flagged=_as_tuples(tally.flagged for tally in tallies),
        _assumptions=tuple(assumptions(scenario, design)),
        direction=design.direction,
        _lower=_as_tuples(tally.lower for tally in tallies),
        _too_few=design.n_resamples if design.most_resamples > design.n_resamples else None,
        _opposed=_as_tuples(rejected - successes),
        favouring=design.favouring,
        looks=design.looks,
        _levels=design.levels if design.looks else (),
        _stopped=tuple(_as_tuples(tally.stopped) for tally in tallies if design.looks),
        _cluster_size=scenario._groups.mean_size if scenario.cluster_size else None,
        _on_design=tuple(
            remarks(scenario, design, successes.max() / replicates, replicates * max(sizes).control)
        ),
    )
    status = Status(int(np.bitwise_or.reduce([tally.status for tally in tallies], axis=None)))
    sentences = [*verdict_doubts(design.tests, replicates, tallies), *doubts]
    if status:
        size, test = np.unravel_index(curve.flagged.argmax(), curve.flagged.shape)
        message = (
            f"Some simulated trials had degenerate data ({', '.join(str(f.name) for f in status)}):"
            f" at most {percent(curve.flagged.max())}, for {curve.tests[test]} at "
            f"n={curve.n[size]}. They are counted in the power, and `flagged` gives their share."
        )
        if Status.NO_OVERLAP in status and "splrt" in design.tests:
            message += (
                " splrt rejects whenever the arms' observed values do not overlap; compare it "
                "with 'splrt-calibrated' or 'splrt-permutation'."
            )
        sentences.append(message)
    if sentences:
        warn(" ".join(sentences))
    return curve


def verdict_doubts(tests: Sequence[str], replicates: int, tallies: Sequence[Tally]) -> list[str]:
    """Point out the user's tests that may have returned verdicts in place of p-values.

    They are not refused, since a test may rightly give the p-value 0 for each of its rejections.
    """
    fewest = np.min([tally.zero_or_one for tally in tallies], axis=0)
    return [
        f"The test {quote(name)} returned only 0 and 1. They are read as p-values, so 0 rejects "
        "and 1 does not. If 1 means a rejection, the power is inverted. Return each trial's "
        "p-value instead."
        for name, count in zip(tests, fewest, strict=True)
        if count == replicates
    ]


def _as_tuples(counts: Iterable[NDArray[np.int64]]) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(row.tolist()) for row in counts)
