"""Calibrated inference, beside a permutation test of the same model."""

import numpy as np
import pytest
from workloads import P_OBSERVED

import trunccomp as tc

MODELS = {"": ("y ~ arm", 9999), ", age and 12 sites": ("y ~ arm + age + C(site)", 1999)}


@pytest.fixture(params=[(terms, method) for terms in MODELS for method in ("splrt", "lrt")])
def case(request):
    """An effect of about two standard errors: few permutations reach it, so they are quick."""
    terms, method = request.param
    rng = np.random.default_rng(1987)
    arm, age, site = np.repeat([0, 1], 100), rng.normal(size=200), rng.integers(12, size=200)
    y = (rng.normal(10 + 0.8 * arm - age / 2, 2)) * (rng.random(200) < P_OBSERVED)
    formula, resamples = MODELS[terms]
    fit = tc.fit(formula, {"y": y, "arm": arm, "age": age, "site": site}, method=method)
    return f"`{method}`{terms}", fit, {"n_resamples": resamples, "rng": 1, "workers": 1}


def bench_calibrated_summary(compare, case):
    name, fit, options = case
    summary, permuted = compare(
        f"`calibrate().summary()`, {name}",
        lambda: fit.calibrate(**options).summary().to_dict(),
        f"{options['n_resamples']:,} permutations",
        lambda: fit.permutation_test(**options),
        at_most=8,
        rounds=5,
    )
    assert summary["pvalue"] == pytest.approx(permuted.pvalue, abs=0.03)
    plain = fit.confidence_interval("mean_diff")
    assert summary["intervals"]["mean_diff"] == pytest.approx(plain, abs=0.15)


def bench_calibrated_region(compare, case):
    name, fit, options = case
    region, _ = compare(
        f"`calibrate().region()`, {name}",
        lambda: fit.calibrate(**options).region(),
        f"{options['n_resamples']:,} permutations",
        lambda: fit.permutation_test(**options),
        at_most=25,
        rounds=3,
    )
    np.testing.assert_allclose(region.mean_diff, fit.region().mean_diff, atol=0.2)
