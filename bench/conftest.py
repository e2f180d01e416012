"""Times each case beside its peer, and prints the table of ratios."""

import platform
import statistics
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import earlier_release
import numpy as np
import pytest
import scipy
from threadpoolctl import threadpool_limits

import trunccomp as tc

TIMES = []
MEMORY = []


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def in_release():
    """`in_release("0.3", function, *arguments)` is a peer that makes the call with that release.

    The function is defined at the top of a module here. Its arguments and its answer are pickled,
    so keep them small and plain, and let it build its data once, under `functools.cache`.
    """
    with ExitStack() as stack:
        process = cache(lambda release: stack.enter_context(earlier_release.start(release)))
        yield lambda release, *call: lambda: process(release).submit(*call).result()


def repeated(function, calls):
    def run():
        for _ in range(calls - 1):
            function()
        return function()

    return run


@pytest.fixture
def compare(benchmark):
    """Time `ours` and `peer` in turns, so that a change in the machine's load hits both.

    Returns both answers. `calls` repeats a call that is too short to time alone. If the peer does
    more work than `ours`, `peer_share` is the part of its time that counts.
    """

    def run(
        case, ours, peer_name, peer, *, at_most=None, speedup=None, rounds=15, calls=1, peer_share=1
    ):
        ours, peer = repeated(ours, calls), repeated(peer, calls)
        ours()
        peer_answer = peer()
        peer_times = []

        def time_peer():
            start = time.perf_counter()
            peer()
            peer_times.append((time.perf_counter() - start) * peer_share)

        answer = benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        own, other = benchmark.stats["median"] / calls, statistics.median(peer_times) / calls
        ratio = own / other
        shown, target = (f"{ratio:.3g}×" if ratio < 1000 else f"{ratio:,.0f}×"), ""
        if at_most:
            target = f"≤ {at_most}×" + ("" if ratio <= at_most else " MISSED")
        if speedup:
            shown = f"{1 / ratio:.3g}× as fast"
            target = f"≥ {speedup}×" + ("" if 1 / ratio >= speedup else " MISSED")
        benchmark.extra_info.update(peer=peer_name, peer_seconds=other, ratio=ratio)
        TIMES.append((case, duration(own), peer_name, duration(other), shown, target))
        return answer, peer_answer

    return run


@pytest.fixture
def report_memory():
    return lambda case, *sizes: MEMORY.append((case, *(f"{size / 1e6:.1f}" for size in sizes)))


def duration(seconds):
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * factor:.3g} {unit}"


def processor():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def pytest_terminal_summary(terminalreporter):
    info = tc.build_info()
    write = terminalreporter.write_line
    write(
        f"\n{processor()}, {info['simd']}, {info['compiler']}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    for header, rows in (
        (("Case", "Time", "Peer", "Peer's time", "Ratio", "Target"), TIMES),
        (("Case", "Input, MB", "Results, MB", "Rise in peak memory, MB"), MEMORY),
    ):
        if rows:
            write("")
            for row in (header, ["---"] * len(header), *rows):
                write(f"| {' | '.join(row)} |")
