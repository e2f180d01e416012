"""How many cores this process may use."""

from __future__ import annotations

import functools
import math
import numbers
import os
import sys

from trunccomp._base.checks import check_count
from trunccomp._base.execution import cgroups

# More threads than this only cost memory, on any machine.
_MOST_WORKERS = 1024


def resolve_workers(workers: int | None) -> int:
    """The number of threads for a call: as asked, all cores for -1, or this process's share."""
    if workers is not None and not (isinstance(workers, numbers.Integral) and workers == -1):
        return min(check_count(workers, "workers", 1), _MOST_WORKERS)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = min(allowed or 1, _quota())
    if workers is not None:
        return cores
    # OpenMP allows a list, of which the first entry is the outermost level.
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdecimal() and int(limit) > 0:
        return min(int(limit), cores)
    # A worker in a pool of processes already has siblings on the other cores.
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return 1
    return cores


@functools.cache
def _quota() -> int:
    """Return the threads that the CPU quota allows.

    It is cached, as reading it takes longer than a small batch does.
    """
    return math.ceil(min(cgroups.cpu_quotas(), default=_MOST_WORKERS))
