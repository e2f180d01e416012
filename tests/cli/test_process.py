"""The command as a process: its streams and signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import trunccomp as tc

COMMAND = [sys.executable, "-m", "trunccomp"]
CSV = "R,Y\nplacebo,0\nplacebo,1\nplacebo,4\n新薬,0\n新薬,2\n新薬,6\n".encode()
# Far beyond what any child needs, so that only a hang reaches it.
HANG_SECONDS = 300

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def run(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([*COMMAND, *arguments], timeout=HANG_SECONDS, check=False, **options)


def test_version():
    assert run("--version").stdout.split() == [b"trunccomp", tc.build_info()["version"].encode()]


def test_standard_input_and_a_terminal_without_unicode():
    done = run("analyze", "-", "Y ~ R", input=CSV, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"Treated (R = \u65b0\u85ac)" in done.stdout


def test_plot_never_overwrites_standard_input(tmp_path):
    path = tmp_path / "data.svg"
    path.write_bytes(CSV)
    with path.open("rb") as source:
        done = run("analyze", "-", "Y ~ R", "--plot", path, stdin=source)
    assert (done.returncode, path.read_bytes()) == (2, CSV)


@posix
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        done = run("example", stdout=pipe)
    assert (done.returncode, done.stderr) == (141, b"")


@posix
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_an_error_and_not_a_success():
    with Path("/dev/full").open("wb") as full:
        done = run("example", stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


@posix
def test_ctrl_c_ends_a_long_permutation_test_without_a_traceback(tmp_path):
    tc.example_data().to_csv(tmp_path / "trial.csv", index=False)
    # The wrong atom gives a warning, which shows that the fit is done and the permutations next.
    flags = ["--atom", "-1", "--permutations", str(10**12)]
    with subprocess.Popen(
        [*COMMAND, "analyze", tmp_path / "trial.csv", "Y ~ R", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert b"warning" in process.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.3)
            process.send_signal(signal.SIGINT)
            streams = process.communicate(timeout=HANG_SECONDS)
        finally:
            process.kill()
    assert (process.returncode, *streams) == (130, b"", b"trunccomp: interrupted\n")
