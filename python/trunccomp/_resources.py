"""How many cores and how much memory this process may use."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from trunccomp._inputs import check_count

# More threads than this only cost memory, on any machine.
_MOST_WORKERS = 1024

# Smaller requests are not worth the system calls that a check takes.
_SMALL_REQUEST = 32 * 2**20


def resolve_workers(workers: int | None) -> int:
    """The number of threads for a call: as asked, or this process's share of the cores."""
    if workers is not None:
        return min(check_count(workers, "workers", 1), _MOST_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP allows a list, of which the first entry is the outermost level.
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdecimal() and int(limit) > 0:
        return min(int(limit), cores or 1)
    # A worker in a pool of processes already has siblings on the other cores.
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is not None and multiprocessing.parent_process() is not None:
        return 1
    return cores or 1


def _memory_limits() -> Iterator[int]:
    """Bounds on a new allocation, from each source that this system has."""
    unavailable = contextlib.suppress(OSError, ValueError, AttributeError, ImportError)
    with unavailable:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for cgroup_file in ("memory.max", "memory/memory.limit_in_bytes"):
        with unavailable:
            yield int(Path("/sys/fs/cgroup", cgroup_file).read_text())
    with unavailable:
        import resource

        pages = [0] * 6
        with unavailable:
            pages = [int(field) for field in Path("/proc/self/statm").read_text().split()]
        for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY:
                yield max(0, cap - used * resource.getpagesize())


def require_memory(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse a request that cannot fit, before any of it is allocated."""
    if n_bytes <= _SMALL_REQUEST:
        return
    available = min(_memory_limits(), default=sys.maxsize)
    if n_bytes > available:
        raise ValueError(
            f"{what[:1].upper()}{what[1:]} would need {n_bytes / 2**30:,.2f} GiB of memory, but "
            f"this process can have {available / 2**30:,.2f} GiB. {remedy}"
        )
