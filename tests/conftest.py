"""Fixtures and settings for the whole suite."""

import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A property test gives the same verdict on every run, however slow or busy the machine is.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# A shell's background job starts with Ctrl-C ignored, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

REFERENCE_VARIABLE = "TRUNCCOMP_REFERENCE_DATA"
# Far beyond what any child needs, so that only a hang reaches it.
HANG_SECONDS = 300


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and independent reference values, which the project omits."""
    value = os.environ.get(REFERENCE_VARIABLE)
    if value is None:
        pytest.skip(f"{REFERENCE_VARIABLE} is not set")
    folder = Path(value).resolve()
    if not value or not all((folder / part).is_dir() for part in ("data", "reference")):
        pytest.fail(
            f"{REFERENCE_VARIABLE}={value!r} is not a folder with data/ and reference/ in it. "
            "Correct it, or unset it to skip these tests.",
            pytrace=False,
        )
    return folder


@pytest.fixture
def run_python(tmp_path):
    """Run code as a script in a fresh interpreter, with extra environment variables.

    Returns its standard output, and fails the test unless it exits with status 0.
    """

    def run(code, **variables):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(code), encoding="utf-8")
        done = subprocess.run(
            [sys.executable, script],
            cwd=tmp_path,
            env=os.environ | variables,
            capture_output=True,
            encoding="utf-8",
            timeout=HANG_SECONDS,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
