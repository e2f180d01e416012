"""The places where tasks run: this thread, our own threads, an executor or a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from trunccomp import _core
from trunccomp._base.workers import resolve_workers
from trunccomp._planning.blocks import Plan, Tally, Task, draw, judge
from trunccomp._planning.scenario import Arm

# Python's share of a block leaves nothing to gain from more, and each holds a block in memory.
_MOST_THREADS = 24
# Sending a task to another process costs about as much as running a block.
_REMOTE_BLOCKS_PER_TASK = 32
# A cluster can grow and shrink, but asking for its size is a round trip to the scheduler.
_CLUSTER_POLL_SECONDS = 2.0

# Held by a worker while it runs a user's sampler, since a Dask worker has several threads.
_sampler_lock = threading.RLock()


def _renew_sampler_lock() -> None:
    global _sampler_lock
    _sampler_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_sampler_lock)


def simulate(plan: Plan, task: Task, stop: _core.StopFlag | None = None) -> Tally:
    """Draw and test a task's replicates, on whichever worker was given it."""
    tally = Tally.empty(plan.design)
    blocks = draw(plan, task)
    while True:
        with contextlib.nullcontext() if plan.suits_threads else _sampler_lock:
            trials = next(blocks, None)
        if trials is None:
            return tally
        tally += judge(plan.design, plan.scenario.atom, trials, stop)
        del trials  # So that two blocks are never held at once.


class Pool:
    """Runs each task at once, on the calling thread."""

    # Above 1, a task may span several blocks.
    blocks_per_task = 1

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stop: _core.StopFlag | None = None
        # A sampler that cannot go to the workers draws here, and they get its values.
        self._draws_here = not plan.suits_threads

    def width(self) -> int:
        """How many tasks can run at once."""
        return 1

    def submit(self, task: Task) -> Future[Tally]:
        if not self._draws_here:
            return self._call(simulate, self._plan, task, self._stop)
        plan = self._plan
        (trials,) = draw(plan, task)
        return self._call(judge, plan.design, plan.scenario.atom, trials, self._stop)

    def close(self) -> None:
        """Stop what was started here, without waiting for it."""

    def _call(self, function: Callable[..., Tally], *arguments: Any) -> Future[Tally]:
        future: Future[Tally] = Future()
        future.set_result(function(*arguments))
        return future


class ExecutorPool(Pool):
    """Runs tasks on the user's executor, which it leaves open."""

    def __init__(self, plan: Plan, executor: Executor, width: int) -> None:
        super().__init__(plan)
        self._executor = executor
        self._width = width
        if isinstance(executor, ThreadPoolExecutor):
            self._stop = _core.StopFlag()
        elif _can_travel(plan, pickle.dumps):
            self._draws_here = False
            self.blocks_per_task = _REMOTE_BLOCKS_PER_TASK
        else:
            self._draws_here = True

    def width(self) -> int:
        return self._width

    def close(self) -> None:
        if self._stop is not None:
            self._stop.set()

    def _call(self, function: Callable[..., Tally], *arguments: Any) -> Future[Tally]:
        return self._executor.submit(function, *arguments)


class ThreadPool(ExecutorPool):
    """Threads that last for one call, so that none is left to be lost in a fork."""

    def __init__(self, plan: Plan, width: int) -> None:
        super().__init__(plan, ThreadPoolExecutor(width, thread_name_prefix="trunccomp"), width)

    def close(self) -> None:
        super().close()
        # The wait is short: a thread is in a quick draw, or in the core, which heeds the flag.
        self._executor.shutdown(cancel_futures=True)


class DaskPool(Pool):
    """Runs tasks on a Dask cluster, whose scheduler repeats those of a worker that dies."""

    def __init__(self, plan: Plan, client: Any, width: int | None) -> None:
        import cloudpickle

        super().__init__(plan)
        if client.asynchronous:
            raise TypeError("executor is an asynchronous Dask Client. Give an ordinary one.")
        self._client = client
        self._width = width or 1
        self._next_poll = -math.inf if width is None else math.inf
        self._draws_here = not _can_travel(plan, cloudpickle.dumps)
        if not self._draws_here:
            self.blocks_per_task = _REMOTE_BLOCKS_PER_TASK
            # The plan, which may hold a large pilot study, is sent once. It goes as a task
            # because scattered data is lost with the worker that holds it.
            self._remote_plan = client.submit(functools.partial(_same, plan), pure=False)

    def width(self) -> int:
        if time.monotonic() >= self._next_poll:
            self._width = max(sum(self._client.nthreads().values()), 1)
            self._next_poll = time.monotonic() + _CLUSTER_POLL_SECONDS
        return self._width

    def submit(self, task: Task) -> Future[Tally]:
        if self._draws_here:
            return super().submit(task)
        work = functools.partial(simulate, task=task)
        future: Future[Tally] = self._client.submit(work, self._remote_plan, pure=False)
        return future

    def close(self) -> None:
        if not self._draws_here:
            self._remote_plan.release()

    def _call(self, function: Callable[..., Tally], *arguments: Any) -> Future[Tally]:
        # Bound to the function, the arguments are safe from Dask's search for tasks in tuples.
        work = functools.partial(function, *arguments)
        future: Future[Tally] = self._client.submit(work, pure=False)
        return future


def open_pool(plan: Plan, workers: int | None, executor: object) -> Pool:
    cores = resolve_workers(workers)
    if executor is None:
        return Pool(plan) if cores == 1 else ThreadPool(plan, min(cores, _MOST_THREADS))
    # Whoever has a Client has imported the module.
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        return DaskPool(plan, executor, workers)
    if not isinstance(executor, concurrent.futures.Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{type(executor).__name__}. For a Dask cluster or its address, give Client(cluster)."
        )
    # Executors have no public size, but the standard library's have this one.
    return ExecutorPool(plan, executor, workers or getattr(executor, "_max_workers", cores))


def _same(plan: Plan) -> Plan:
    return plan


def _can_travel(plan: Plan, dumps: Callable[[object], bytes]) -> bool:
    """Whether copies of the scenario in other processes would draw what it draws here."""
    try:
        dumps(plan)
    except Exception:  # Pickling runs users' code, and fails in any way that it likes.
        return False
    if plan.suits_threads:
        return True
    # A sampler with a generator of its own would start every copy from the same state. Its
    # tasks would repeat each other, and the standard error would be wrong without a sign.
    scenario = plan.scenario

    def values(arm: Arm, name: str) -> list[float]:
        return list(arm._sampler.draw(np.random.default_rng(0), 64, scenario.atom, name))

    return all(
        values(arm, name) == values(arm, name)
        for arm, name in ((scenario.control, "control"), (scenario.treated, "treated"))
        if arm.p_observed > 0
    )
