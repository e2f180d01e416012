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


@pytest.mark.parametrize(("correlation", "target"), [(None, 25), (0.5, 100)])
def bench_calibrated_power(compare, correlation, target):
    arms = tc.Arm(0.65, stats.norm(10, 2)), tc.Arm(0.65, stats.norm(11, 2))
    scenario = tc.Scenario(*arms, baseline_correlation=correlation)
    options = {"replicates": 2000 if correlation else 10_000, "rng": 1, "workers": 1}
    calibrated, plain = compare(
        f"`power` of `splrt-calibrated`{', with a baseline' if correlation else ''}",
        lambda: tc.power(scenario, 100, tests="splrt-calibrated", **options),
        "of `splrt`",
        lambda: tc.power(scenario, 100, tests="splrt", **options),
        at_most=target,
        rounds=3,
    )
    assert calibrated.power.item() == pytest.approx(plain.power.item(), abs=0.04)


@pytest.mark.parametrize(
    ("case", "groups", "options", "target"),
    [
        ("30 sites", {"sites": np.arange(1, 31) ** -1.2, "icc": 0.03}, {}, 4),
        ("one look", {}, {"looks": [0.5]}, 1.7),
    ],
)
def bench_real_design(compare, case, groups, options, target):
    """Without an effect, hardly a trial stops early, so the look saves nothing."""
    arm, shared = tc.Arm(0.65, stats.norm(10, 2)), {"replicates": 2000, "rng": 1, "workers": 1}

    def level(groups, options):
        scenario = tc.Scenario(arm, arm, baseline_correlation=0.5, **groups)
        return tc.power(scenario, 500, tests="splrt", **shared, **options).power.item()

    found = compare(
        f"`power` at 500 an arm with a baseline and {case}",
        lambda: level(groups, options),
        "without",
        lambda: level({}, {}),
        at_most=target,
        rounds=5,
    )
    assert found == pytest.approx((0.055, 0.055), abs=0.02)


def power_of_real_design(replicates):
    scenario = tc.Scenario(SCENARIO.control, SCENARIO.treated, sites=10, icc=0.03)
    return tc.power(scenario, 50, tests="lrt", looks=[0.5], replicates=replicates, rng=1, workers=2)
