"""Batches of a realistic trial: 1,000 patients, a baseline score and 30 unequal sites."""

import sys
import warnings

import numpy as np
import pytest
from bench_process import python
from workloads import BY_SITE, site_trials

import trunccomp as tc

TRIALS = 300
CONTRASTS = ("mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff", "atom_risk_diff")
CONTRASTS += ("atom_risk_ratio", "mean_ratio", "combined_ratio")


def batch(level=None):
    result = tc.batch(BY_SITE, site_trials(TRIALS), "trial", confidence_level=level, workers=1)
    return [result.statistic, *(result.intervals[name] for name in CONTRASTS[:2] if level)]


@pytest.mark.parametrize(
    ("case", "level", "target"), [("", None, 0.25), (", intervals", 0.95, 0.4)]
)
def bench_batch(compare, in_release, case, level, target):
    found, earlier = compare(
        f"`tc.batch`, {TRIALS} trials at 30 sites{case}",
        lambda: batch(level),
        "release 0.3",
        in_release("0.3", batch, level),
        at_most=target,
    )
    np.testing.assert_allclose(np.vstack(found), np.vstack(earlier), rtol=1e-8, atol=1e-9)


def loop_over_fit():
    def numbers(fit):
        return [(fit.standard_error(x), *fit.confidence_interval(x)) for x in CONTRASTS]

    with warnings.catch_warnings(action="ignore"):
        return [numbers(tc.fit(BY_SITE, rows)) for _, rows in site_trials(TRIALS).groupby("trial")]


def bench_every_contrast(compare, in_release):
    options = {"contrasts": "all", "confidence_level": 0.95, "workers": 1}
    found, earlier = compare(
        "the same, with every contrast",
        lambda: tc.batch(BY_SITE, site_trials(TRIALS), "trial", **options),
        "a loop over `fit` in 0.3",
        in_release("0.3", loop_over_fit),
        at_most=0.25,
        rounds=7,
    )
    for name, expected in zip(CONTRASTS, np.transpose(earlier, (1, 2, 0)), strict=True):
        # The estimator of the combined contrasts has changed since.
        error = 0.01 if name.startswith("combined") else 1e-8
        numbers = [found.standard_errors[name], *found.intervals[name]]
        np.testing.assert_allclose(
            numbers, expected, rtol=error, atol=20 * error * numbers[0].max()
        )


def bench_beside_pyfixest(compare):
    """The peer fits the four regressions of `lrt`, with the sites absorbed as fixed effects."""
    pyfixest = pytest.importorskip("pyfixest")
    frame = site_trials(10)

    def statistic(rows):
        rows = rows.assign(alive=(rows["y"] != 0) * 1.0)
        alive, models = rows[rows["y"] != 0], ("x | site", "x + arm | site")
        fast = {"copy_data": False, "store_data": False, "vcov": "iid"}
        linear = [pyfixest.feols(f"y ~ {x}", alive, fixef_rm="none", **fast) for x in models]
        squares = [np.sum(fit.resid() ** 2) for fit in linear]
        deviances = [pyfixest.feglm(f"alive ~ {x}", rows, "logit", **fast).deviance for x in models]
        return len(alive) * np.log(squares[0] / squares[1]) + deviances[0] - deviances[1]

    with warnings.catch_warnings(action="ignore"):
        found, expected = compare(
            "`tc.batch` with `lrt`, 10 trials at 30 sites",
            lambda: tc.batch(BY_SITE, frame, "trial", method="lrt", workers=1),
            f"pyfixest {pyfixest.__version__}, four regressions a trial",
            lambda: [statistic(rows) for _, rows in frame.groupby("trial")],
            rounds=5,
        )
    np.testing.assert_allclose(found.statistic, expected, atol=1e-4)


MEASURE = """
from pathlib import Path
from bench_sites import *

def peak():
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

frame = site_trials(1500)
tc.batch(BY_SITE, frame[:2000], "trial")
Path("/proc/self/clear_refs").write_text("5")
before = peak()
result = tc.batch(BY_SITE, frame, "trial", workers=1)
rise = peak() - before
print(frame.memory_usage().sum(), result.to_frame().memory_usage().sum(), rise)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def bench_memory(report_memory):
    given, results, rise = map(int, python(MEASURE, True).split())
    report_memory("`tc.batch`, 1,500 trials at 30 sites", given, results, rise)
    assert rise <= 2 * given
