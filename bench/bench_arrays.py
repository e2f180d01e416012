"""The tests on arrays."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.emplike.elanova import ANOVA
from workloads import arms, assert_null_batch, batch, splrt, welch

import trunccomp as tc
from trunccomp import _core

WELCH = "Welch's t"


@pytest.mark.parametrize("n", [25, 100, 1000])
def bench_last_axis(compare, n):
    x, y = batch(n)
    case = f"batched `splrt`, n = {n:,}"
    result, _ = compare(case, lambda: splrt(x, y), WELCH, lambda: welch(x, y), at_most=0.6)
    assert_null_batch(result)


@pytest.mark.parametrize("n", [25, 100, 1000])
def bench_first_axis(compare, n):
    x, y = (arm.T.copy() for arm in batch(n))
    case = f"batched `splrt`, n = {n:,}, axis 0"
    target = None if n == 25 else 0.45
    result, _ = compare(case, lambda: splrt(x, y, 0), WELCH, lambda: welch(x, y, 0), at_most=target)
    assert_null_batch(result)


@pytest.mark.parametrize("shape", ["lognormal", "whole days"])
def bench_shapes(compare, shape):
    x, y = batch(100, shape)
    case = f"batched `splrt`, {shape}"
    result, _ = compare(case, lambda: splrt(x, y), WELCH, lambda: welch(x, y), at_most=0.8)
    assert_null_batch(result)


@pytest.mark.parametrize("axis", [-1, 0])
@pytest.mark.parametrize("dtype", ["int64", "float32"])
def bench_number_types(compare, dtype, axis):
    doubles = [arm.T.copy() if axis == 0 else arm for arm in batch(100, "whole days")]
    stored = [arm.astype(dtype) for arm in doubles]
    found, expected = compare(
        f"batched `splrt`, {dtype}" + (", axis 0" if axis == 0 else ""),
        lambda: splrt(*stored, axis),
        "float64",
        lambda: splrt(*doubles, axis),
        at_most=1.15,
    )
    np.testing.assert_array_equal(found.statistic, expected.statistic)


def bench_one_large_trial(compare):
    x, y = arms(10**6)
    case = "one `splrt`, n = 10⁶"
    result, _ = compare(case, lambda: splrt(x, y), WELCH, lambda: welch(x, y), at_most=0.8)
    assert result.statistic_mean == pytest.approx(welch(x[x != 0], y[y != 0])[0] ** 2, rel=1e-3)


def bench_lrt(compare):
    x, y = batch(100)
    result, _ = compare(
        "batched `lrt`",
        lambda: tc.lrt(x, y, axis=-1, workers=1),
        WELCH,
        lambda: welch(x, y),
        at_most=0.3,
    )
    assert_null_batch(result)


def bench_intervals(compare):
    x, y = batch(100)
    result, _ = compare(
        "batched `splrt` with 95% intervals",
        lambda: splrt(x, y, confidence_level=0.95),
        "without them",
        lambda: splrt(x, y),
        at_most=8,
    )
    ends = result.intervals["mean_diff"].low, result.intervals["log_odds_ratio"].high
    np.testing.assert_allclose(splrt(x, y, null=ends).statistic, 2 * stats.chi2.ppf(0.95, 1))


def bench_one_call(compare):
    x, y = arms(100)
    result, _ = compare(
        "one `splrt` call",
        lambda: tc.splrt(x, y),
        WELCH,
        lambda: welch(x, y),
        at_most=0.1,
        calls=50,
    )
    assert result.statistic == tc.fit_arrays(x, y).statistic


def bench_two_workers(compare):
    x, y = arms((100_000, 100))
    two, one = compare(
        "batched `splrt`, 100,000 trials, two workers",
        lambda: splrt(x, y, workers=2),
        "one worker",
        lambda: splrt(x, y),
        speedup=1.6,
    )
    np.testing.assert_array_equal(two.statistic, one.statistic)


@pytest.mark.parametrize("target", tc.build_info()["simd_available"])
def bench_targets(compare, target):
    x, y = batch(100)
    default = tc.build_info()["simd"]
    _core.use_simd(target)
    try:
        case = f"batched `splrt`, target `{target}`"
        result, _ = compare(case, lambda: splrt(x, y), WELCH, lambda: welch(x, y))
    finally:
        _core.use_simd(default)
    assert_null_batch(result)


def bench_one_read(compare):
    x, y = batch(100)
    peer = lambda: np.sum(x) + np.sum(y)  # noqa: E731
    result, _ = compare("batched `splrt`", lambda: splrt(x, y), "`numpy.sum`, the floor", peer)
    assert_null_batch(result)


def bench_statsmodels(compare):
    x, y = arms(100)
    result, answer = compare(
        "one `splrt` call",
        lambda: tc.splrt(x, y),
        "statsmodels' `emplike.ANOVA`",
        lambda: ANOVA([x[x != 0], y[y != 0]]).compute_ANOVA(mu_start=10),
        calls=10,
    )
    assert result.statistic_mean == pytest.approx(answer[0], rel=1e-4)


@pytest.mark.parametrize(
    ("case", "small", "large"),
    [
        ("200,000 trials", (20_000, 100), (200_000, 100)),
        ("2,000 trials, n = 10,000", (2_000, 1_000), (2_000, 10_000)),
    ],
)
def bench_ten_times(compare, case, small, large):
    small, large = arms(small), arms(large)
    result, _ = compare(
        f"batched `splrt`, {case}",
        lambda: splrt(*large),
        "a tenth of the " + ("patients" if "n =" in case else "trials"),
        lambda: splrt(*small),
    )
    assert_null_batch(result)
