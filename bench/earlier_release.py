"""Runs an earlier release in a second process, so that a case can be timed beside it.

The release is built from the repository's history once, into `build/`. To use an existing
installation instead, set TRUNCCOMP_RELEASE_0_3 (or _0_2) to the folder that holds its `trunccomp`.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import machinery, util
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

COMMITS = {"0.2": "c07405c", "0.3": "1522b0a"}
REPOSITORY = Path(__file__).parents[1]


def installed_folder(release):
    commit, variable = COMMITS[release], f"TRUNCCOMP_RELEASE_{release.replace('.', '_')}"
    if named := os.environ.get(variable):
        if not Path(named, "trunccomp").is_dir():
            pytest.fail(f"{variable} is {named}, which holds no trunccomp.")
        return Path(named)
    folder = REPOSITORY / "build" / f"release-{commit}-{sys.implementation.cache_tag}"
    if not (folder / "trunccomp").is_dir():
        with tempfile.TemporaryDirectory() as work:
            archive = Path(work, "trunccomp.tar.gz")
            export = ["git", "archive", "--prefix=trunccomp/", "--output", archive, commit]
            if subprocess.run(export, cwd=REPOSITORY, check=False).returncode:
                pytest.skip(f"The history lacks {commit}: set {variable}.")
            install = ["install", "--quiet", "--no-deps", "--target", folder, archive]
            subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder


def import_release(folder):
    # An editable installation puts a finder of its own ahead of `sys.path`.
    sys.meta_path.insert(0, machinery.PathFinder)
    sys.path.insert(0, str(folder))
    assert Path(util.find_spec("trunccomp").origin).is_relative_to(folder)
    import trunccomp  # noqa: F401

    threadpool_limits(1)


def start(release):
    """An executor whose one process imports the release as `trunccomp`."""
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, spawn, import_release, (installed_folder(release).resolve(),))
