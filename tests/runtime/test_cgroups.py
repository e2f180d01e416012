"""Limits from control groups, on copies of the files that Linux shows under each kind of host."""

import os
import sys

import numpy as np
import pytest

import trunccomp as tc
from trunccomp._base.execution import cgroups, workers

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX paths")

GIB = 2**30
UNLIMITED_V1 = 9223372036854771712
V2 = "30 23 0:26 {root} {top} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "31 25 0:27 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "32 25 0:28 {root} {top}/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "33 25 0:29 {root} {top}/memory rw shared:10 master:2 - cgroup cgroup rw,memory\n"
)


@pytest.fixture
def host(tmp_path, monkeypatch):
    def make(membership, mounts, files, root="/"):
        top = tmp_path / "cgroup fs"
        for name, content in files.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{content}\n")
        (tmp_path / "cgroup").write_text(membership)
        escaped = str(top).replace(" ", r"\040")
        (tmp_path / "mountinfo").write_text(mounts.format(root=root, top=escaped))

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    workers._quota.cache_clear()
    yield make
    workers._quota.cache_clear()


def limits():
    return min(cgroups.memory_limits(), default=None), workers.resolve_workers(None)


def test_version_2_takes_the_tightest_level(host):
    files = {
        "slurm/memory.max": 8 * GIB,
        "slurm/cpu.max": "250000 100000",
        "slurm/job:7/memory.max": GIB,
        "slurm/job:7/cpu.max": "800000 100000",
        "slurm/job:7/step/memory.max": "max",
        "slurm/job:7/step/cpu.max": "max 100000",
        "slurm/another/memory.max": 1,
    }
    host("0::/slurm/job:7/step\n", V2, files)
    assert limits() == (GIB, 3)
    assert workers.resolve_workers(8) == 8


def test_version_1_has_a_tree_for_each_controller(host):
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED_V1,
        "memory/job/memory.limit_in_bytes": 2 * GIB,
        "memory/job/step/memory.limit_in_bytes": UNLIMITED_V1,
        "memory/user/memory.limit_in_bytes": 1,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/user/cpu.cfs_quota_us": 20000,
        "cpu,cpuacct/user/cpu.cfs_period_us": 50000,
    }
    host("5:memory:/job/step\n4:cpu,cpuacct:/user\n3:cpuset:/other\n0::/\n", V1, files)
    assert limits() == (2 * GIB, 1)


def test_a_container_sees_its_own_group_as_the_top(host):
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED_V1,
        "memory/memory.stat": f"cache 5\nhierarchical_memory_limit {3 * GIB}\ntotal_rss 7",
        "cpu,cpuacct/cpu.cfs_quota_us": 400000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
    }
    host("5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n", V1, files, root="/docker/abc")
    assert limits() == (3 * GIB, 4)


@pytest.mark.parametrize(
    ("membership", "root"), [("0::/elsewhere\n", "/box"), ("0::/../out\n", "/"), ("", "/")]
)
def test_the_limits_of_other_groups_do_not_count(host, membership, root):
    host(membership, V2, {"memory.max": GIB, "cpu.max": "100000 100000"}, root)
    assert limits() == (None, 64)


def test_a_system_without_cgroups(host):
    assert limits() == (None, 64)


def test_a_request_beyond_a_nested_limit_is_refused(host):
    host("0::/job/step\n", V2, {"job/memory.max": GIB // 4})
    fit = tc.fit_arrays(np.arange(50.0) % 7, np.arange(50.0) % 9)
    with pytest.raises(ValueError, match=r"this process can have 0\.25 GiB"):
        fit.surface(9000)
