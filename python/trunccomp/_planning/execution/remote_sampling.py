"""A plan on its way to other processes, none of which is trusted to draw what this one would."""

from __future__ import annotations

import contextlib
import os
import pickle
import threading
import time
from collections.abc import Iterator

from trunccomp import _core
from trunccomp._planning.blocks import SimulationPlan, Task, draw
from trunccomp._planning.patients import DrawnTrials
from trunccomp._planning.planned_tests import PlannedTests
from trunccomp._planning.sampler_copies import fingerprint
from trunccomp._planning.verdicts import Tally, judge

# A worker's sampler is compared with the caller's on draws of these sizes. The largest finds a
# change in one value of 10,000, and a slow sampler stops short of it.
_PROBE_SIZES = (2**10, 2**12, 2**14, 2**16)
_PROBE_SECONDS = 0.25

# Held by a worker while it runs a user's sampler or test, since a Dask worker has several threads.
_sampler_lock = threading.RLock()


def _renew_sampler_lock() -> None:
    global _sampler_lock
    _sampler_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_sampler_lock)


def simulate(plan: SimulationPlan, task: Task, stop: _core.StopFlag | None = None) -> Tally:
    """Draw and test a task's replicates, on whichever worker was given it."""
    tally = Tally.empty(plan.design)
    blocks = draw(plan, task)
    while True:
        with _turn(plan):
            trials = next(blocks, None)
        if trials is None:
            return tally
        tally += judge_in_turn(plan.design, plan.scenario.atom, trials, stop, plan.seed)
        del trials  # So that two blocks are never held at once.


def judge_in_turn(
    design: PlannedTests, atom: float, trials: DrawnTrials, stop: _core.StopFlag | None, seed: int
) -> Tally:
    """Test the trials under a lock, as a user's own test may not be safe under threads."""
    with _sampler_lock if design.functions else contextlib.nullcontext():
        return judge(design, atom, trials, stop, seed)


def can_unpack(parcel: bytes) -> bool:
    return _unpack(parcel) is not None


def examine(parcel: bytes) -> list[bytes]:
    """Return the fingerprints of a worker's copy of the samplers.

    There are none if it has no copy, or if the seed does not govern its draws.
    """
    if (plan := _unpack(parcel)) is None:
        return []
    found, deadline = [], time.monotonic() + _PROBE_SECONDS
    for digest in _fingerprints(plan):
        found.append(digest)
        if time.monotonic() > deadline:
            break
    # A sampler with a generator of its own would have the tasks repeat each other's trials.
    return found if draws_alike(plan, found) else []


def simulate_copy(parcel: bytes, expected: list[bytes], task: Task) -> Tally | None:
    """Run a task on a worker, and return its counts.

    Return None if that worker's copy of the samplers draws other values than the caller's.
    """
    plan = _unpack(parcel)
    return simulate(plan, task) if plan and draws_alike(plan, expected) else None


def draws_alike(plan: SimulationPlan, expected: list[bytes]) -> bool:
    found = _fingerprints(plan)
    return bool(expected) and all(digest == next(found, None) for digest in expected)


def _unpack(parcel: bytes) -> SimulationPlan | None:
    # Left to the executor, a function that the worker lacks would break its whole pool.
    try:
        plan: SimulationPlan = pickle.loads(parcel)
    except Exception:
        return None
    return plan


def _fingerprints(plan: SimulationPlan) -> Iterator[bytes]:
    """Hash each arm's seeded draws.

    They end early if a sampler fails, which the real draws will then report.
    """
    arms = [arm for arm in (plan.scenario.control, plan.scenario.treated) if arm.p_observed > 0]
    for size in _PROBE_SIZES:
        try:
            with _turn(plan):
                digest = b"".join(fingerprint(arm._sampler, size) for arm in arms)
        except Exception:
            return
        yield digest


def _turn(plan: SimulationPlan) -> contextlib.AbstractContextManager[object]:
    return contextlib.nullcontext() if plan.suits_threads else _sampler_lock
