"""What needs a process of its own: the import, and peak memory."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# Linux can reset a process's peak, so the rise belongs to the call alone.
MEASURE = """
from pathlib import Path
import bench_planning
from workloads import arms, splrt

def peak():
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

x, y = arms({size})
bench_planning.power(10, 1)
splrt(*arms(100))
Path("/proc/self/clear_refs").write_text("5")
before = peak()
result = {call}
rise = peak() - before
fields = [*vars(result).values(), *getattr(result, "observed", ())]
results = sum(getattr(field, "nbytes", 0) for field in fields)
print(x.nbytes + y.nbytes, results, rise)
"""


def python(code, exact_memory=False):
    command = [sys.executable, "-c", code]
    # glibc then returns freed arrays to the system, where reusing them would hide a rise in memory.
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "131072"} if exact_memory else None
    return subprocess.check_output(command, text=True, cwd=Path(__file__).parent, env=environment)


def bench_import(compare):
    modules, _ = compare(
        "`import trunccomp`, with Python's start",
        lambda: python("import sys, trunccomp; print(*sys.modules)"),
        "`import scipy.stats`",
        lambda: python("import scipy.stats"),
        at_most=0.5,
        rounds=7,
    )
    assert "trunccomp._core" in modules.split()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize(
    ("case", "size", "call", "scratch"),
    [
        ("200,000 trials", (200_000, 100), "splrt(x, y, workers=2)", 0),
        ("200,000 trials, axis 0", (100, 200_000), "splrt(x, y, 0, workers=2)", 0),
        ("20 trials, n = 10⁶", (20, 10**6), "splrt(x, y, workers=2)", 2 * 16e6),
        ("`power`, 2,000,000 replicates", 0, "bench_planning.power(2_000_000, 2)", 200e6),
        *(
            (f"with sites and a look, {n:,}", 0, f"bench_planning.power_of_real_design({n})", 200e6)
            for n in (20_000, 200_000)
        ),
    ],
)
def bench_memory(report_memory, case, size, call, scratch):
    given, results, rise = map(int, python(MEASURE.format(size=size, call=call), True).split())
    report_memory(case, given, results, rise)
    # Huge pages round each large array up by as much as 2 MiB.
    assert rise <= results + scratch + 8 * 2**20
