"""A quick run of each stress script."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("script", "trials", "sample"),
    [("two_sample.py", 64_000, 8), ("with_covariates.py", 150, 30), ("firth_peaks.py", 80, None)],
)
def test_awkward_trials_converge_and_agree_with_the_reference(script, trials, sample):
    options = [f"--trials={trials}", *([f"--sample={sample}"] if sample else [])]
    command = [sys.executable, Path(__file__).with_name(script), *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines()[-1].startswith(f"{trials:,} trials")
