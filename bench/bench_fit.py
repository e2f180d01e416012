"""One trial in full."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from workloads import P_OBSERVED, arms, splrt, welch

import trunccomp as tc

CONTRASTS = ("mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff")


def bench_fit_and_intervals(compare):
    x, y = arms(100)

    def analyse():
        fit = tc.fit_arrays(x, y)
        return {contrast: fit.confidence_interval(contrast) for contrast in CONTRASTS}

    case = "`fit_arrays` and its four intervals"
    intervals, answer = compare(
        case, analyse, "Welch's t", lambda: welch(x, y), at_most=0.5, calls=50
    )
    low, high = answer.confidence_interval()
    assert intervals["combined_diff"] == pytest.approx((-high, -low))


def bench_surface(compare):
    fit = tc.fit_arrays(*arms(100))
    axis = np.arange(1000.0)
    surface, _ = compare(
        "1000×1000 surface",
        lambda: fit.surface(1000),
        "`numpy.add.outer`",
        lambda: np.add.outer(axis, axis),
        at_most=2,
        calls=10,
    )
    corner = splrt(*arms(100), null=(surface.mean_diff[0], surface.log_odds_ratio[-1]))
    assert surface.statistic[0, -1] == pytest.approx(corner.statistic, rel=1e-12)


@pytest.mark.parametrize("standard_errors", [5, 500])
def bench_profile(compare, standard_errors):
    x, y = arms(10**6)
    fit = tc.fit_arrays(x, y)
    low, high = fit.confidence_interval("mean_diff", kind="wald")
    standard_error = (high - low) / 2 / stats.norm.ppf(0.975)
    values = fit.mean_diff + standard_error * np.linspace(-standard_errors, standard_errors, 1000)
    profile, _ = compare(
        f"1,000-point profile over ±{standard_errors} standard errors, n = 10⁶",
        lambda: fit.profile("mean_diff", values),
        "one `splrt`",
        lambda: splrt(x, y),
        at_most=40 if standard_errors == 5 else None,
        rounds=7 if standard_errors == 5 else 1,
    )
    direct = splrt(x, y, null=(values[::111], 0)).statistic_mean
    np.testing.assert_allclose(profile[::111], direct, rtol=1e-10)


def bench_permutations(compare):
    fit = tc.fit_arrays(*arms(100))
    x, y = arms((9999, 100))
    result, _ = compare(
        "9,999 permutations",
        lambda: fit.permutation_test(9999, rng=1, workers=1),
        "`splrt` on 9,999 trials",
        lambda: splrt(x, y),
        at_most=2,
    )
    assert result.pvalue == pytest.approx(fit.pvalue, abs=0.03)


def bench_adjusted(compare):
    rng = np.random.default_rng(1991)
    arm = np.repeat([0, 1], 500)
    site = rng.integers(35, size=arm.size)
    observed = rng.random(arm.size) < P_OBSERVED
    y = rng.normal(10 + 0.2 * arm + rng.normal(size=35)[site], 2) * observed
    data = pd.DataFrame({"y": y, "arm": arm, "site": site, "observed": observed.astype(int)})

    def four_fits():
        terms = ("arm + C(site)", "C(site)")
        linear = [smf.ols(f"y ~ {term}", data[observed]).fit().llf for term in terms]
        logistic = [smf.logit(f"observed ~ {term}", data).fit(disp=0).llf for term in terms]
        return stats.chi2.sf(2 * (linear[0] - linear[1] + logistic[0] - logistic[1]), 2)

    formula = "y ~ arm + C(site)"
    pvalue, answer = compare(
        "`fit`, n = 500, 35 sites",
        lambda: tc.fit(formula, data).pvalue,
        "four statsmodels fits",
        four_fits,
        at_most=0.4,
    )
    assert tc.fit(formula, data, method="lrt").pvalue == pytest.approx(answer)
    assert np.log(pvalue) == pytest.approx(np.log(answer), rel=0.1)
