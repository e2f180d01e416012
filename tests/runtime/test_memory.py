"""Under a cap on memory: a batch is never copied, and what cannot fit is refused at once."""

import json
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")

PRELUDE = """
import json, resource
from pathlib import Path
import numpy as np
import trunccomp as tc

def cap(megabytes):
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, resource.RLIM_INFINITY))

def peak_megabytes():
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

arm = np.arange(1000.0) % 7
tc.splrt(arm, arm[1:], confidence_level=0.95)
"""


def test_a_float64_batch_is_not_copied_whatever_its_strides(run_python):
    # The batch has 128 MB, so even a mask of one byte a value would show.
    script = """
        import warnings
        batch = np.empty((1000, 16_000))
        batch[:] = arm[:, None] + np.arange(16_000) % 5
        batch[::3] = batch[:, ::3] = 0
        views = {
            "patients first": (batch, 0),
            "patients last": (batch, 1),
            "reversed": (batch[::-1, ::-1], 0),
            "strided": (batch[:, ::2], 0),
            "axes that cannot be merged": (batch.reshape(1000, 100, 160)[:, :, :150], 0),
            "patients in the middle": (batch.reshape(4, 1000, 4000), 1),
            "broadcast": (np.broadcast_to(arm[:, None], batch.shape), 0),
        }
        warnings.simplefilter("ignore", tc.DegenerateDataWarning)
        before = peak_megabytes()
        growth = {}
        for name, (view, axis) in views.items():
            tc.splrt(view, view, axis=axis, workers=2)
            tc.lrt(view, view, axis=axis, nan_policy="omit", workers=1)
            growth[name] = peak_megabytes() - before
        tc.lrt(batch, batch, nan_policy="raise")
        tc.lrt(batch, batch, atom=-1)
        growth["looking for NaN or the atom"] = peak_megabytes() - before
        print(json.dumps(growth))
    """
    growth = json.loads(run_python(PRELUDE + textwrap.dedent(script)))
    assert max(growth.values()) < 12, growth


def test_requests_that_cannot_fit_are_refused_before_they_take_memory(run_python):
    script = """
        fit = tc.fit_arrays(arm, arm[1:])
        fit.surface(5), fit.region()
        many = lambda count: np.broadcast_to(arm[:20, None], (20, count))
        axis = np.linspace(-1, 1, 10**5)
        requests = {
            "surface over the limit": lambda: fit.surface(10_001),
            "long axes": lambda: fit.surface(mean_diff=axis, log_odds_ratio=axis),
            "surface over the cap": lambda: fit.surface(9_000),
            "region": lambda: fit.region(points=10**9),
            "profile": lambda: fit.profile("mean_diff", np.broadcast_to(0.5, 10**10)),
            "batch over the cap": lambda: tc.splrt(many(10**7), many(10**7)),
            "batch over any memory": lambda: tc.lrt(many(10**13), many(1)),
            "batch past 2**64 bytes": lambda: tc.lrt(many(2**31)[:, None], many(2**30)[..., None]),
            "nulls": lambda: tc.lrt(arm, arm, null=(np.broadcast_to(0.5, 10**10), 0)),
            "one long arm": lambda: tc.splrt(np.broadcast_to(1.0, 10**10), arm),
            "bytes to convert": lambda: tc.lrt(np.broadcast_to(np.int8(1), (10**5,) * 2), many(1)),
        }
        cap(300)
        before = peak_megabytes()
        outcomes = {}
        for name, request in requests.items():
            try:
                request()
                outcomes[name] = "accepted"
            except Exception as error:
                outcomes[name] = f"{type(error).__name__}: {error}"
        assert fit.surface(100).statistic.shape == (100, 100)
        print(json.dumps([outcomes, peak_megabytes() - before]))
    """
    outcomes, growth = json.loads(run_python(PRELUDE + textwrap.dedent(script)))
    assert not {name: text for name, text in outcomes.items() if not text.startswith("ValueError")}
    assert growth < 50


def test_workers_that_cannot_be_started_are_done_without(run_python):
    # Each thread's stack counts against the cap, so only a few of the 64 can start.
    script = """
        batch = np.broadcast_to(arm[:, None], (1000, 5000))
        expected = tc.splrt(batch, batch[1:], workers=1).statistic
        cap(40)
        print(np.array_equal(tc.splrt(batch, batch[1:], workers=64).statistic, expected))
    """
    assert run_python(PRELUDE + textwrap.dedent(script)).strip() == "True"
