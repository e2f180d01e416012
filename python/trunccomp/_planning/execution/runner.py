"""Cuts a simulation into tasks, keeps a few of them in flight, and adds up their counts."""

from __future__ import annotations

import contextlib
import math
import queue
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Self

from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.progress import check_progress, open_bar
from trunccomp._base.execution.workers import resolve_workers
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.blocks import SimulationPlan, Task
from trunccomp._planning.execution.dask_scheduler import DaskPool
from trunccomp._planning.execution.executors import Pool, RemotePool, ThreadPool
from trunccomp._planning.patients import BLOCK_PATIENTS, block_length
from trunccomp._planning.planned_tests import PERMUTATION
from trunccomp._planning.verdicts import Tally, shared_resampling

# One task runs while the next is on its way.
_TASKS_IN_FLIGHT_PER_WORKER = 2
# Blocks are bundled only while each worker still gets this many tasks, so that all end together.
_FEWEST_TASKS_PER_WORKER = 4
# A task does this much work, in patients times permutations, which takes about a tenth of a second.
_PERMUTATION_WORK, _CALIBRATION_WORK = 2**23, 2**28
# A patient takes this much memory: the draws with SciPy's temporaries, and the core's copies for
# sorting and permuting.
_BYTES_PER_PATIENT = 64
# More threads gain nothing, as each block has a part that holds the GIL, and each thread holds a
# block in memory.
_MOST_THREADS = 24


class Runner:
    """Runs simulations of one plan. As a context manager, it stops their work on leaving."""

    def __init__(
        self,
        plan: SimulationPlan,
        *,
        workers: int | None,
        executor: object,
        progress: bool | None,
        label: str,
        total: int | None = None,
    ) -> None:
        progress = check_progress(progress)
        self.plan = plan
        self._is_local = executor is None
        self._in_flight: dict[Future[Any], Task] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        with contextlib.ExitStack() as cleanup:
            self._pool = _choose_pool(plan, workers, executor)
            cleanup.callback(shared_resampling.cache_clear)
            cleanup.callback(self._pool.close)
            cleanup.callback(self._cancel)
            self._pool.start()
            self._bar = open_bar(progress, total, label)
            if self._bar is not None:
                cleanup.callback(self._bar.close)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def run(self, sizes: Sequence[Sizes], replicates: int) -> list[Tally]:
        """The counts of `replicates` trials of each size."""
        self._check_memory(max(map(sum, sizes)), replicates * len(sizes))
        tallies = dict.fromkeys(sizes, Tally.empty(self.plan.design))
        for task in self._tasks(sizes, replicates):
            future = self._pool.submit(task)
            self._in_flight[future] = task
            future.add_done_callback(self._finished.put)
            while len(self._in_flight) >= _TASKS_IN_FLIGHT_PER_WORKER * self._pool.width:
                self._collect(tallies)
        while self._in_flight:
            self._collect(tallies)
        # The workers are checked once more, so that no counts are accepted from one that joined
        # late.
        self._pool.watch(now=True)
        return [tallies[size] for size in sizes]

    def _tasks(self, sizes: Sequence[Sizes], replicates: int) -> Iterator[Task]:
        design = self.plan.design
        blocks = sum(math.ceil(replicates / block_length(size)) for size in sizes)
        for size in sizes:
            length = block_length(size)
            start = 0
            while start < replicates:
                if design.most_resamples:
                    work = _PERMUTATION_WORK if PERMUTATION in design.tests else _CALIBRATION_WORK
                    step = max(work // (sum(size) * design.most_resamples), 1)
                    stop = min(start + step, (start // length + 1) * length)
                else:
                    share = blocks // (_FEWEST_TASKS_PER_WORKER * self._pool.width)
                    stop = start + length * min(max(share, 1), self._pool.blocks_per_task)
                yield Task(size, replicates, start, min(stop, replicates))
                start = stop

    def _collect(self, tallies: dict[Sizes, Tally]) -> None:
        """Wait for any one task, and add its counts."""
        future = self._pool.next_done(self._finished)
        task = self._in_flight.pop(future)
        tallies[task.sizes] += self._pool.result(future, task)
        if self._bar is not None:
            self._bar.update(task.stop - task.start)

    def _cancel(self) -> None:
        while self._in_flight:
            self._in_flight.popitem()[0].cancel()

    def _check_memory(self, patients: int, trials: int) -> None:
        if self._is_local and patients > BLOCK_PATIENTS:
            at_once = min(self._pool.width, trials)
            require_memory(
                _BYTES_PER_PATIENT * patients * at_once,
                f"Simulating trials of {patients:,} patients, {at_once} at a time,",
                "Lower n or workers.",
            )


def _choose_pool(plan: SimulationPlan, workers: int | None, executor: object) -> Pool:
    cores = resolve_workers(workers)
    if executor is None:
        return Pool(plan) if cores == 1 else ThreadPool(plan, min(cores, _MOST_THREADS))
    # A user with a Dask Client has already imported `distributed`, so nobody else waits for that
    # import.
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client | distributed.client.ClientExecutor):
        return DaskPool(plan, workers, executor)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{type(executor).__name__}. For a Dask cluster or its address, give Client(cluster)."
        )
    # Executors have no public size, but the standard library's have this one.
    width = workers or int(getattr(executor, "_max_workers", cores))
    if isinstance(executor, ThreadPoolExecutor):
        return ThreadPool(plan, width, executor)
    return RemotePool(plan, width, executor)
