"""A Dask cluster as a place to run tasks."""

from __future__ import annotations

import functools
import pickle
import pkgutil
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from trunccomp._base.text.wording import printable
from trunccomp._planning.blocks import SimulationPlan
from trunccomp._planning.execution.executors import RemotePool, T

# The list of workers is refreshed only this often. A cluster can grow and shrink, but asking is a
# round trip to the scheduler.
_POLL_SECONDS = 2.0
# The versions of these packages decide what a seed gives, so the client, the scheduler and the
# workers must share them.
_PACKAGES = ("trunccomp", "numpy", "scipy")


class DaskPool(RemotePool):
    """Runs tasks on a cluster, whose scheduler repeats those of a worker that dies."""

    def __init__(self, plan: SimulationPlan, width: int | None, executor: Any) -> None:
        # The result of `Client.get_executor` wraps a client, with options for its tasks.
        client = getattr(executor, "_client", executor)
        self._options = getattr(executor, "_kwargs", {}) | {"pure": False}
        if client.asynchronous:
            raise TypeError("executor is an asynchronous Dask Client. Give an ordinary one.")
        super().__init__(plan, width or 1, client)
        self._client = client
        self._asked_width = width
        self._checked: set[str] = set()
        self._next_poll = 0.0

    def start(self) -> None:
        _check_versions(self._ask_scheduler)
        self.watch(now=True)
        super().start()

    def watch(self, *, now: bool = False) -> None:
        if not now and time.monotonic() < self._next_poll:
            return
        threads = self._client.nthreads()
        self.width = self._asked_width or max(sum(threads.values()), 1)
        if joined := sorted(threads.keys() - self._checked):
            _check_versions(functools.partial(self._ask_workers, joined))
            self._checked.update(joined)
        self._next_poll = time.monotonic() + _POLL_SECONDS

    def close(self) -> None:
        if (release := getattr(self._parcel, "release", None)) is not None:
            release()

    # The versions are read by a function of the standard library, so that a Python without
    # trunccomp can still answer.
    def _ask_scheduler(self, name: str) -> dict[str, object]:
        try:
            answer = self._client.run_on_scheduler(pkgutil.resolve_name, name)
        except (ImportError, AttributeError, ValueError) as error:
            answer = error
        return {"scheduler": answer}

    def _ask_workers(self, addresses: list[str], name: str) -> dict[str, object]:
        answers = self._client.run(pkgutil.resolve_name, name, workers=addresses, on_error="return")
        # An OSError stands for a worker that has left.
        return {f"worker at {at}": x for at, x in answers.items() if not isinstance(x, OSError)}

    def _dumps(self, plan: object) -> bytes:
        import cloudpickle

        parcel: bytes = cloudpickle.dumps(plan)
        return parcel

    def _send(self, parcel: bytes) -> object:
        # The plan, which may hold a large pilot study, is sent once. It goes as a task because
        # scattered data is lost with the worker that holds it.
        return self._call(functools.partial(bytes, parcel))

    def _call(self, work: Callable[..., T], *inputs: object) -> Future[T]:
        # A worker that cannot unpickle a task shuts down, before it can be asked why. So the task
        # is a local function, which travels whole, and a failure to unpickle is its own error.
        def trunccomp_task(pickled: bytes, *values: object) -> Any:
            return pickle.loads(pickled)(*values)

        submit: Callable[..., Future[T]] = self._client.submit
        return submit(trunccomp_task, pickle.dumps(work), *inputs, **self._options)


def _check_versions(ask: Callable[[str], dict[str, object]]) -> None:
    for package in _PACKAGES:
        name = f"{package}:__version__"
        here = pkgutil.resolve_name(name)
        others = {place: answer for place, answer in ask(name).items() if answer != here}
        for place, answer in others.items():
            fault = (
                f"cannot import {package} ({answer})"
                if isinstance(answer, BaseException)
                else f"has {package} {answer}"
            )
            more = f", and {len(others) - 1} more workers differ too" if len(others) > 1 else ""
            raise ValueError(
                printable(
                    f"The Dask {place} {fault}{more}. Install {package} {here}, which runs here, "
                    "for the scheduler and every worker, and start them again."
                )
            )
