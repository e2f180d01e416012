"""The limits that Linux's control groups put on this process: a container's, SLURM's, systemd's.

A group is bound by each of its ancestors too, so every level that can be seen is read.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def memory_limits() -> Iterator[int]:
    """Each limit on memory, in bytes."""
    for group in _groups("memory"):
        yield from _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
        # Version 1 of cgroups also states the limit that ancestors impose, which a container cannot
        # see for itself.
        stated = re.findall(r"(?m)^hierarchical_memory_limit (\d+)", _text(group / "memory.stat"))
        yield from map(int, stated)


def cpu_quotas() -> Iterator[float]:
    """Each limit on CPU time, in cores."""
    for group in _groups("cpu"):
        files = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        match [number for name in files for number in _numbers(group / name)]:
            case [quota, period] if quota and period:
                yield quota / period


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of its ancestors, in both versions of cgroups."""
    own = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, folder, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo")):
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A mount shows only the tree below its root, which need not hold this process.
            with contextlib.suppress(ValueError):
                below = own[kind].relative_to(_unescaped(root))
                if ".." not in below.parts:
                    yield from (Path(_unescaped(folder), part) for part in (below, *below.parents))


def _unescaped(path: str) -> str:
    """Undo the octal codes that the list of mounts writes for a space or a backslash."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(file: Path) -> list[int]:
    """Read the numbers in a file of limits, skipping "max" and -1, which mean no limit."""
    return [int(word) for word in _text(file).split() if word.isdecimal()]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
