"""The places where tasks run: this thread, threads, or the processes of an executor."""

from __future__ import annotations

import contextlib
import pickle
import queue
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from trunccomp import _core
from trunccomp._planning.blocks import SimulationPlan, Task, draw
from trunccomp._planning.execution.remote_sampling import (
    can_unpack,
    draws_alike,
    examine,
    judge_in_turn,
    simulate,
    simulate_copy,
)
from trunccomp._planning.verdicts import Tally

T = TypeVar("T")

# Sending a task to another process costs about as much as running a block.
_REMOTE_BLOCKS_PER_TASK = 32
# On Windows, Ctrl-C does not end a wait that has no time limit.
_WAKE_SECONDS = 0.1


class Pool:
    """Runs tasks on an executor or, without one, at once on the calling thread."""

    # How many blocks one task may span.
    blocks_per_task = 1

    def __init__(
        self, plan: SimulationPlan, width: int = 1, executor: Executor | None = None
    ) -> None:
        """`width` is how many tasks can run at once."""
        self._plan, self.width, self._executor = plan, width, executor
        self._stop: _core.StopFlag | None = None

    def start(self) -> None:
        """Prepare the workers. `close` follows even if this fails."""

    def watch(self, *, now: bool = False) -> None:
        """Check whether the workers have changed: from time to time, or at once if `now`."""

    def close(self) -> None:
        """Stop what was started here, without waiting for it."""

    def submit(self, task: Task) -> Future[Any]:
        if self._plan.suits_threads:
            return self._call(partial(simulate, self._plan, task, self._stop))
        return self._draw_here(task)

    def result(self, future: Future[Any], task: Task) -> Tally:
        tally: Tally = self._value(future)
        return tally

    def next_done(self, finished: queue.SimpleQueue[Future[T]]) -> Future[T]:
        while True:
            self.watch()
            with contextlib.suppress(queue.Empty):
                return finished.get(timeout=_WAKE_SECONDS)

    def _draw_here(self, task: Task) -> Future[Tally]:
        """Draw the trials in this process, for a sampler that cannot be sent to the workers."""
        plan = self._plan
        (trials,) = draw(plan, task)
        return self._call(
            partial(judge_in_turn, plan.design, plan.scenario.atom, trials, self._stop, plan.seed)
        )

    def _call(self, work: Callable[..., T], *inputs: object) -> Future[T]:
        """Start the work. Its `inputs` are what `RemotePool._send` returned, if anything."""
        if self._executor is not None:
            return self._executor.submit(work, *inputs)
        future: Future[T] = Future()
        future.set_result(work(*inputs))
        return future

    def _value(self, future: Future[T]) -> T:
        try:
            return future.result()
        except Exception:
            self.watch(now=True)  # The cause may be a worker that has only just joined.
            raise


class ThreadPool(Pool):
    """Runs tasks on the user's threads, or on threads that last for one call, as a fork needs."""

    def __init__(self, plan: SimulationPlan, width: int, executor: Executor | None = None) -> None:
        self._own = None if executor else ThreadPoolExecutor(width, thread_name_prefix="trunccomp")
        super().__init__(plan, width, executor or self._own)
        self._stop = self._flag = _core.StopFlag()

    def close(self) -> None:
        self._flag.set()
        if self._own is not None:
            # The wait is short: a thread is in a quick draw, or in the core, which heeds the flag.
            self._own.shutdown(cancel_futures=True)


class RemotePool(Pool):
    """Runs tasks in other processes.

    They draw their own trials only for as long as their copies of the samplers give the same values
    as this process's.
    """

    def __init__(self, plan: SimulationPlan, width: int, executor: Executor) -> None:
        super().__init__(plan, width, executor)
        self._parcel: object = None
        # The sampler's fingerprints, for as long as the workers are trusted to draw.
        self._expected: list[bytes] = []

    def start(self) -> None:
        if self._plan.design.functions:
            self._check_functions()
        try:
            parcel = self._dumps(self._plan)
        except Exception:  # Pickling runs users' code, and fails in any way that it likes.
            return
        self._parcel = self._send(parcel)
        found = self._wait(self._call(examine, self._parcel))
        if draws_alike(self._plan, found):
            self._expected, self.blocks_per_task = found, _REMOTE_BLOCKS_PER_TASK

    def _check_functions(self) -> None:
        for name, function in self._plan.design.functions:
            parcel = b""
            with contextlib.suppress(Exception):
                parcel = self._dumps(function)
            if not self._wait(self._call(partial(can_unpack, parcel))):
                raise ValueError(
                    f"The test {name!r} cannot be sent to the executor's processes. Define it at "
                    "the top of a module that they can import, or leave executor out."
                )

    def _wait(self, future: Future[T]) -> T:
        finished: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
        try:
            future.add_done_callback(finished.put)
            return self._value(self.next_done(finished))
        finally:
            future.cancel()

    def submit(self, task: Task) -> Future[Any]:
        if self._expected:
            work = partial(simulate_copy, expected=self._expected, task=task)
            return self._call(work, self._parcel)
        return self._draw_here(task)

    def result(self, future: Future[Any], task: Task) -> Tally:
        tally: Tally | None = self._value(future)
        if tally is None:
            self._expected, self.blocks_per_task = [], 1
            return simulate(self._plan, task)
        return tally

    def _dumps(self, plan: object) -> bytes:
        return pickle.dumps(plan)

    def _send(self, parcel: bytes) -> object:
        return parcel
