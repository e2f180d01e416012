"""One seed gives one table wherever the work runs, and the work stops when it is told to."""

import _thread
import multiprocessing
import os
import sys
import threading
import time
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import trunccomp as tc
from trunccomp._cli import main

SCENARIO = tc.Scenario(tc.Arm(0.6, stats.norm(3, 1)), tc.Arm(0.5, stats.lognorm(0.3, scale=3)))
SETTINGS = {"n": [60, 400], "replicates": 2500, "rng": 11}
PERMUTING = {"n": 60, "tests": "splrt-permutation", "n_resamples": 199, "replicates": 800, "rng": 1}


def with_sampler(sampler):
    return tc.Scenario(tc.Arm(0.6, sampler), SCENARIO.treated)


class OwnGenerator:
    """Ignores the generator that it is given."""

    def __init__(self):
        self.rng = np.random.default_rng(1)

    def __call__(self, rng, size):
        return self.rng.normal(3, 1, size)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # Without a dashboard, the scheduler still serves its health checks, on a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.mark.parametrize("settings", [SETTINGS, PERMUTING])
@pytest.mark.parametrize("workers", [2, 5])
def test_any_number_of_workers(settings, workers):
    expected = tc.power(SCENARIO, **settings, workers=1)
    assert tc.power(SCENARIO, **settings, workers=workers) == expected


@pytest.mark.parametrize("place", ["threads", "processes", "client"])
def test_any_executor(request, place):
    executor = request.getfixturevalue(place)
    lock = threading.Lock()
    for scenario, settings in (
        (SCENARIO, SETTINGS),
        (SCENARIO, PERMUTING),
        (with_sampler([1, 2, 3, 5]), SETTINGS),
        (with_sampler(lambda rng, size: rng.gamma(9, 1 / 3, size)), SETTINGS),
        # Not even Dask can pickle a lock.
        (with_sampler(lambda rng, size: lock and rng.normal(3, 1, size)), SETTINGS),
    ):
        expected = tc.power(scenario, **settings, workers=1)
        assert tc.power(scenario, **settings, executor=executor) == expected
    size = {"power": 0.5, "replicates": 200, "rng": 1, "test": "t"}
    assert tc.sample_size(SCENARIO, **size, executor=executor) == tc.sample_size(SCENARIO, **size)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("place", ["processes", "client"])
def test_scipys_newer_distributions(request, place):
    normal = stats.Normal(mu=3, sigma=1)
    for outcome in (normal, stats.exp(normal / 3), stats.Mixture([normal, normal + 1])):
        scenario = with_sampler(outcome)
        found = tc.power(scenario, **SETTINGS, executor=request.getfixturevalue(place))
        assert found == tc.power(scenario, **SETTINGS)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Samplers that a worker can import, and so receives by name."""
    (tmp_path / "samplers.py").write_text(
        "import numpy as np\n"
        "MEAN, CAP, SIZES, RNG = 3, 9, [], np.random.default_rng(1)\n"
        "def draw(rng, size):\n"
        "    SIZES.append(size)\n"
        "    return np.minimum(rng.normal(MEAN, 1, size), CAP)\n"
        "def own(rng, size): return RNG.normal(3, 1, size)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("samplers")
    del sys.modules["samplers"]


def test_a_function_that_reads_a_global(module):
    scenario = with_sampler(module.draw)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        # The cap changes one value in 1,000.
        for mean, cap in (3, 9), (3.5, 9), (3, 6.1):
            module.MEAN, module.CAP = mean, cap
            module.SIZES.clear()
            found = tc.power(scenario, **SETTINGS, executor=executor)
            # Only a probe is drawn here, unless the worker's copy differs.
            assert (sum(module.SIZES) < 100_000) == ((mean, cap) == (3, 9))
            assert found == tc.power(scenario, **SETTINGS)
        tables = []
        for place in (executor, None):
            module.RNG = np.random.default_rng(1)
            tables.append(tc.power(with_sampler(module.own), **SETTINGS, executor=place))
        assert tables[0] == tables[1]


@pytest.mark.parametrize("place", ["processes", "client"])
def test_a_function_that_the_workers_cannot_import(request, place):
    executor = request.getfixturevalue(place)
    # The workers start before the module is on the path.
    for future in [executor.submit(time.sleep, 0.1 + i / 100) for i in range(4)]:
        future.result()
    scenario = with_sampler(request.getfixturevalue("module").draw)
    assert tc.power(scenario, **SETTINGS, executor=executor) == tc.power(scenario, **SETTINGS)


def test_a_later_worker_that_draws_other_values(module):
    class Drifting(Executor):
        """Its first tasks go to a sound worker, and later ones to a stale one."""

        tasks = 0

        def submit(self, function, /, *arguments, **keywords):
            self.tasks += 1
            module.MEAN = 3 if self.tasks < 4 else 0
            future = Future()
            future.set_result(function(*arguments, **keywords))
            module.MEAN = 3
            return future

    scenario = with_sampler(module.draw)
    assert tc.power(scenario, **SETTINGS, executor=Drifting()) == tc.power(scenario, **SETTINGS)


@pytest.mark.parametrize("place", ["processes", "client"])
def test_a_sampler_with_its_own_generator_gives_one_table(request, place):
    executor = request.getfixturevalue(place)
    found = tc.power(with_sampler(OwnGenerator()), **SETTINGS, executor=executor)
    assert found == tc.power(with_sampler(OwnGenerator()), **SETTINGS)


def test_a_sampler_with_its_own_generator_does_not_repeat_its_values(client):
    # Copies of it would give every task the same values, and so a power near 0 or 1.
    arm = tc.Arm(1, OwnGenerator())
    settings = {"n": 2**17, "tests": "t", "alpha": 0.5, "replicates": 30, "rng": 1}
    curve = tc.power(tc.Scenario(arm, arm), **settings, executor=client)
    assert 0.15 < curve.power.item() < 0.85


def test_a_clients_executor_keeps_its_options(client):
    chosen, other = client.nthreads()

    def tasks_run():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    before = tasks_run()
    found = tc.power(SCENARIO, **SETTINGS, executor=client.get_executor(workers=[chosen]))
    assert found == tc.power(SCENARIO, **SETTINGS)
    after = tasks_run()
    assert (after[chosen] > before[chosen], after[other]) == (True, before[other])


def test_a_function_is_called_only_on_the_callers_thread(threads):
    callers = set()

    def sampler(rng, size):
        callers.add(threading.get_ident())
        return rng.normal(3, 1, size)

    tc.power(with_sampler(sampler), **SETTINGS, workers=3)
    tc.power(with_sampler(sampler), **SETTINGS, executor=threads)
    assert callers == {threading.get_ident()}


def test_few_tasks_are_in_flight():
    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            unfinished.append(sum(not future.done() for future in futures))
            return futures[-1]

    futures, unfinished = [], []
    with Counting(2) as executor:
        tc.power(SCENARIO, 2000, tests="t", replicates=2000, executor=executor)
    assert len(futures) > 25
    assert max(unfinished) <= 4


def test_an_error_on_a_worker_reaches_the_caller(client):
    scenario = with_sampler(lambda rng, size: np.ones(min(size, 1000)))
    with pytest.raises(ValueError, match=r"control arm's outcome.*shape \(1000,\)"):
        tc.power(scenario, **SETTINGS, executor=client)


def test_the_command_line_on_a_scheduler(client, tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(
        'n = 200\nseed = 1\nreplicates = 3000\n[[scenarios]]\nname = "A"\n'
        "control = { p_observed = 0.5, outcome = [1, 2, 3] }\n"
        "treated = { p_observed = 0.6, outcome = [1, 2, 4] }\n"
    )
    assert main(["power", str(study)]) == 0
    local = capsys.readouterr().out

    def tasks_run():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    before = tasks_run()
    assert main(["power", str(study), "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == local
    assert tasks_run() > before


def test_a_worker_that_dies_changes_nothing(client, tmp_path):
    caller, calls = os.getpid(), tmp_path / "calls"

    def fatal_once(rng, size):
        if os.getpid() != caller:
            with calls.open("ab") as log:
                log.write(b".")
                log.flush()
                position = log.tell()
            if position == 30:
                os._exit(1)
        return rng.normal(3, 1, size)

    scenario = with_sampler(fatal_once)
    settings = {"n": [300, 400], "replicates": 4000, "rng": 5}
    before = set(client.nthreads())
    assert tc.power(scenario, **settings, executor=client) == tc.power(scenario, **settings)
    assert len(before - set(client.nthreads())) == 1
    client.wait_for_workers(2)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "endless",
    [
        {"n": 100, "replicates": 10**12},
        # One replicate alone would take hours, all of it inside the core.
        {"n": 10_000, "tests": "splrt-permutation", "n_resamples": 10**9},
    ],
)
def test_ctrl_c_stops_the_run_and_its_threads(workers, endless):
    tc.power(SCENARIO, 50, replicates=1)
    timer = threading.Thread(target=lambda: (time.sleep(0.2), _thread.interrupt_main()))

    def run():
        timer.start()
        tc.power(SCENARIO, **endless, workers=workers)

    with pytest.raises(KeyboardInterrupt):
        run()
    timer.join()
    assert [t.name for t in threading.enumerate() if t.name.startswith("trunccomp")] == []


@pytest.mark.parametrize("place", ["processes", "client"])
@pytest.mark.parametrize("groups", [{"sites": [3, 2, 1]}, {"cluster_size": [4, 9]}])
@pytest.mark.parametrize("outcome", [range(1, 20), lambda rng, size: rng.gamma(3, size=size)])
def test_sites_clusters_and_looks_give_one_table_anywhere(request, place, groups, outcome):
    arms = tc.Arm(0.5, outcome, p_lost=0.1), tc.Arm(0.7, outcome)
    scenario = tc.Scenario(*arms, baseline_correlation=0.5, icc=0.05, **groups)
    options = {"looks": [0.6], "direction": "higher", "favouring": "odds_ratio", "rng": 1}
    options |= {"tests": ["splrt-calibrated", "t"], "replicates": 60}
    with warnings.catch_warnings(action="ignore"):
        found = tc.power(scenario, 100, executor=request.getfixturevalue(place), **options)
        assert found == tc.power(scenario, 100, workers=1, **options)
