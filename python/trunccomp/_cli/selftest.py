"""``trunccomp selftest``: checks that this installation gives the right answers on this machine.

The expected values in selftest.json come from tests/reference/selftest_cases.py, which computes
them to 100 digits without the package.
"""

from __future__ import annotations

import argparse
import datetime
import json
import platform
from collections.abc import Iterator
from importlib import metadata, resources
from typing import Any

import numpy as np

import trunccomp as tc
from trunccomp._base.execution.build_info import using_target

# Each tolerance is relative to the expected value, or to 1 if the value is smaller.
_TOLERANCES = {"plain": 1e-9, "adjusted": 1e-7, "calibrated": 1e-9}
_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "narwhals")
# Enough trials, and enough work in each, for three threads to share.
_TRIALS = 300


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "selftest",
        help="check that this installation gives the right answers",
        description="Check stored high-precision values on every vector target of this CPU, and "
        "print a record to file. The exit status is 1 if any check fails.",
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    info = tc.build_info()
    print(f"trunccomp {info['version']}, built by {info['compiler']}")
    print(f"Python {platform.python_version()} on {platform.platform()}")
    print(", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES))
    print(f"Checked at {datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC\n")
    print(f"{'Target':<10}{'Check':<48}{'Error':>9}{'Tolerance':>11}  Result")
    results = []
    for target in info["simd_available"]:
        with using_target(target):
            for name, error, tolerance in (check for case in _cases() for check in _checks(case)):
                results.append(error <= tolerance)  # An error of NaN fails.
                verdict = "pass" if results[-1] else "FAIL"
                print(f"{target:<10}{name:<48}{error:>9.1e}{tolerance:>11.0e}  {verdict}")
    print(f"\n{sum(results)} of {len(results)} checks passed.")
    return 0 if all(results) else 1


def _cases() -> list[dict[str, Any]]:
    return list(json.loads((resources.files(__package__) / "selftest.json").read_text("utf-8")))


def _checks(case: dict[str, Any]) -> Iterator[tuple[str, float, float]]:
    """Each check's name, error and tolerance."""
    for method, analysis, field, expected in case["expected"]:
        fit = tc.fit("y ~ arm" + " + age" * (analysis == "adjusted"), case["data"], method=method)
        if analysis == "calibrated":
            fit = fit.calibrate(case["resamples"], rng=case["seed"])
        error = abs(getattr(fit, field) - expected) / max(abs(expected), 1)
        yield f"{case['name']}, {method}, {analysis}: {field}", error, _TOLERANCES[analysis]
    outcomes = np.array([np.roll(case["data"]["y"], shift) for shift in range(_TRIALS)])
    control, treated = np.split(outcomes, 2, axis=1)
    one, three = (
        tc.splrt(control, treated, axis=1, calibrate=999, rng=1, workers=workers).statistic
        for workers in (1, 3)
    )
    yield f"{case['name']}: three threads against one", float(np.max(np.abs(one - three))), 0
