"""Runs release 0.2 in a second process, so that a case can be timed beside it in the same run.

The release is built from the repository's history once, into `build/`. To use an existing
installation instead, set TRUNCCOMP_EARLIER_RELEASE to the folder that holds its `trunccomp`.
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

COMMIT = "c07405c"
REPOSITORY = Path(__file__).parents[1]


def installed_folder():
    if named := os.environ.get("TRUNCCOMP_EARLIER_RELEASE"):
        if not Path(named, "trunccomp").is_dir():
            pytest.fail(f"TRUNCCOMP_EARLIER_RELEASE is {named}, which holds no trunccomp.")
        return Path(named)
    folder = REPOSITORY / "build" / f"release-{COMMIT}-{sys.implementation.cache_tag}"
    if not (folder / "trunccomp").is_dir():
        with tempfile.TemporaryDirectory() as work:
            archive = Path(work, "trunccomp.tar.gz")
            export = ["git", "archive", "--prefix=trunccomp/", "--output", archive, COMMIT]
            if subprocess.run(export, cwd=REPOSITORY, check=False).returncode:
                pytest.skip(f"The history lacks {COMMIT}: set TRUNCCOMP_EARLIER_RELEASE.")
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


def start():
    """An executor whose one process imports the release as `trunccomp`."""
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, spawn, import_release, (installed_folder().resolve(),))
