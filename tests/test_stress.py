"""A quick run of the stress script."""

import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[1] / "validation" / "stress.py"


def test_awkward_trials_converge_and_agree_with_the_reference():
    command = [sys.executable, SCRIPT, "--trials", "64000", "--sample", "8"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "64,000 trials, 8 also by the reference: 0 faults" in done.stdout
