"""Power by simulation."""

import numpy as np
import pytest
from scipy import stats
from workloads import P_OBSERVED

import trunccomp as tc

MEANS = (10, 10.8)
SCENARIO = tc.Scenario(*(tc.Arm(p_observed=P_OBSERVED, outcome=stats.norm(m, 2)) for m in MEANS))


def power(replicates, workers):
    return tc.power(SCENARIO, 100, replicates=replicates, rng=1, workers=workers, progress=False)


def bench_power(compare):
    size = (20_000, 100)

    def wilcoxon_alone():
        rng = np.random.default_rng(1)
        x, y = (rng.normal(mean, 2, size) * (rng.random(size) < P_OBSERVED) for mean in MEANS)
        return np.mean(stats.mannwhitneyu(x, y, axis=-1, method="asymptotic").pvalue <= 0.05)

    curve, answer = compare(
        "`power`, four tests",
        lambda: power(size[0], 1),
        "NumPy draws and `mannwhitneyu`",
        wilcoxon_alone,
        at_most=0.2,
        rounds=7,
    )
    assert curve.to_frame().set_index("test").power["wilcoxon"] == pytest.approx(answer, abs=0.02)


def bench_two_workers(compare):
    two, one = compare(
        "`power`, two workers",
        lambda: power(100_000, 2),
        "one worker",
        lambda: power(100_000, 1),
        speedup=1.6,
        rounds=7,
    )
    assert two.to_frame().equals(one.to_frame())
