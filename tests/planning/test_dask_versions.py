"""A Dask scheduler or worker without this very package gives one clear error."""

import contextlib
import os
import subprocess
import sys

import pytest

import trunccomp as tc
from trunccomp._cli import main

distributed = pytest.importorskip("distributed")

SCENARIO = tc.Scenario(tc.Arm(0.6, [1, 2, 3]), tc.Arm(0.5, [1, 2, 4]))
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# In these processes the package's name leads nowhere, or to another version.
MISSING = "sys.modules['trunccomp'] = None"
OLDER = "sys.modules['trunccomp'] = types.SimpleNamespace(__version__='0.0.1')"
NODE = """
import asyncio, sys, types, distributed
{fault}
async def main():
    async with distributed.{node} as node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(main())
"""


@contextlib.contextmanager
def started(node, fault):
    command = [sys.executable, "-c", NODE.format(node=node, fault=fault)]
    quiet = os.environ | {"DASK_LOGGING__DISTRIBUTED": "critical"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quiet) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def client():
    with (
        distributed.LocalCluster(
            n_workers=0, dashboard_address=None, host="127.0.0.1", scheduler_kwargs=LOCAL
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def worker(client):
    return f"Worker({client.scheduler.address!r}, nthreads=1, **{LOCAL})"


def test_a_worker_with_another_version(client):
    with started(worker(client), OLDER):
        client.wait_for_workers(1, timeout=120)
        with pytest.raises(
            ValueError, match=r"worker at tcp://\S+ has trunccomp 0\.0\.1\. Install"
        ):
            tc.power(SCENARIO, 50, executor=client)
        with pytest.raises(ValueError, match=r"has trunccomp 0\.0\.1"):
            tc.power(SCENARIO, 50, executor=client.get_executor())


def test_a_worker_without_the_package_that_joins_during_the_run(client):
    with (
        started(worker(client), MISSING),
        pytest.raises(ValueError, match=r"worker at tcp://\S+ cannot import trunccomp"),
    ):
        tc.power(SCENARIO, 50, executor=client)


def test_a_scheduler_without_the_package(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(
        'n = 50\n[[scenarios]]\nname = "A"\n'
        "control = { p_observed = 0.5, outcome = [1, 2, 3] }\n"
        "treated = { p_observed = 0.6, outcome = [1, 2, 4] }\n"
    )
    with started(f"Scheduler(port=0, **{LOCAL})", MISSING) as scheduler:
        address = scheduler.stdout.readline().strip()
        assert main(["power", str(study), "--scheduler", address]) == 2
    last_line = capsys.readouterr().err.splitlines()[-1]
    assert "The Dask scheduler cannot import trunccomp" in last_line
    assert f"Install trunccomp {tc.__version__}" in last_line
