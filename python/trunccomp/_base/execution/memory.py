"""How much memory this process may use."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from trunccomp._base.execution import cgroups

# Smaller requests are not worth the system calls that a check takes.
_SMALL_REQUEST = 32 * 2**20


def _memory_limits() -> Iterator[int]:
    """Bounds on a new allocation, from each source that this system has."""
    unavailable = contextlib.suppress(OSError, ValueError, AttributeError, ImportError)
    with unavailable:
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    yield from cgroups.memory_limits()
    if sys.platform == "win32":
        import ctypes

        # A MEMORYSTATUSEX, which starts with its own size and then has the machine's memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[1]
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
