"""Python threads, forks and process pools."""

import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import trunccomp as tc
from samples import METHODS, arms, numbers

THREADS = 6


def in_threads(work):
    """The results of work(i) from threads that start together."""
    barrier = threading.Barrier(THREADS)

    def run(index):
        barrier.wait()
        return work(index)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


def test_batches_from_many_threads():
    data = [arms(seed, (40 + seed, 50), (1500,)) for seed in range(THREADS)]

    def work(index):
        test = getattr(tc, METHODS[index % 2])
        return numbers(test(*data[index], confidence_level=0.95, workers=1 + index % 3))

    np.testing.assert_array_equal(in_threads(work), [work(index) for index in range(THREADS)])


@pytest.mark.parametrize("formula", ["y ~ arm", "y ~ arm + age"])
def test_one_fit_shared_by_many_threads(formula):
    control, treated = arms(0, (150, 150))
    data = {"y": np.r_[control, treated], "arm": np.repeat([0, 1], 150), "age": np.arange(300) % 47}

    def use(fit, index):
        return [
            *fit.confidence_interval("mean_diff", 0.9 + index / 100),
            *fit.profile("mean_diff", np.linspace(-1, 1, 20) + index / 10),
            *fit.region(points=20).log_odds_ratio,
            fit.permutation_test(49, rng=index, workers=2).pvalue,
        ]

    fit = tc.fit(formula, data)
    expected = [use(tc.fit(formula, data), index) for index in range(THREADS)]
    np.testing.assert_array_equal(in_threads(lambda index: use(fit, index)), expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_children_forked_after_and_during_threaded_work(run_python):
    output = run_python("""
        import os, signal, threading
        import numpy as np
        import trunccomp as tc

        data = np.random.default_rng(0).integers(0, 4, (2, 100, 3000)).astype(float)
        expected = tc.splrt(*data, workers=3).statistic

        def fork():
            child = os.fork()
            if child == 0:
                signal.alarm(120)  # A deadlocked child must not outlive the test.
                os._exit(int(not np.array_equal(tc.splrt(*data, workers=3).statistic, expected)))
            return os.waitpid(child, 0)[1]

        def keep_busy():
            while not finished.is_set():
                tc.splrt(*data, workers=3)

        statuses = [fork()]
        finished = threading.Event()
        threading.Thread(target=keep_busy).start()
        statuses += [fork() for _ in range(5)]
        finished.set()
        print(statuses)
    """)
    assert json.loads(output) == [0] * 6


# CPU time tells whether other threads worked, however busy the machine is. Two cores at most are
# allowed, so that two processes fill them.
MEASURE = """
import json, os, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
import numpy as np
import trunccomp as tc

def other_threads_share(workers=None):
    values = np.random.default_rng(0).integers(0, 4, 1000).astype(float)
    batch = np.broadcast_to(values[:, None], (1000, 4000))
    tc.splrt(values, values[10:], confidence_level=0.95)
    process, thread = time.process_time(), time.thread_time()
    tc.splrt(batch, batch[10:], confidence_level=0.95, workers=workers)
    return 1 - (time.thread_time() - thread) / (time.process_time() - process)

if __name__ == "__main__":
"""
# Two threads give about a half, and one gives 0.
THREADED_SHARE = 0.1


@pytest.fixture
def uses_threads(run_python, monkeypatch):
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores and CPU affinity")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def run(*lines, **variables):
        body = "".join(f"    {line}\n" for line in (*lines, "print(json.dumps(shares))"))
        shares = json.loads(run_python(MEASURE + body, OPENBLAS_NUM_THREADS="1", **variables))
        return [share > THREADED_SHARE for share in shares]

    return run


def test_workers_follow_the_argument_and_the_affinity(uses_threads):
    assert uses_threads(
        "shares = [other_threads_share(workers) for workers in (None, 1, 2)]",
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])",
        "shares.append(other_threads_share())",
    ) == [True, False, True, False]


def test_workers_follow_omp_num_threads(uses_threads):
    lines = "shares = [other_threads_share(workers) for workers in (None, 2)]"
    assert uses_threads(lines, OMP_NUM_THREADS="1") == [False, True]


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_multiprocessing_is_not_oversubscribed(start, uses_threads):
    assert uses_threads(
        "import multiprocessing",
        "shares = [other_threads_share()]",
        f"with multiprocessing.get_context({start!r}).Pool(2) as pool:",
        "    shares += pool.map(other_threads_share, [None, None])",
    ) == [True, False, False]


def test_joblib_is_not_oversubscribed(uses_threads):
    assert uses_threads(
        "from joblib import Parallel, delayed",
        "shares = Parallel(n_jobs=2)(delayed(other_threads_share)() for _ in range(2))",
    ) == [False, False]
