"""The nominal levels of interim looks spend what their spending function allows."""

import numpy as np
import pytest
from scipy import integrate, stats

import trunccomp as tc


def spent(fraction, alpha, spending):
    if spending == "pocock":
        return alpha * np.log1p((np.e - 1) * fraction)
    return 4 * stats.norm.sf(stats.norm.isf(alpha / 4) / np.sqrt(fraction))


@pytest.mark.parametrize("spending", ["obrien-fleming", "pocock"])
@pytest.mark.parametrize("alpha", [0.05, 0.0025])
@pytest.mark.parametrize("fraction", [0.1, 0.5, 0.99])
def test_one_look_against_the_noncentral_chi_squared(fraction, alpha, spending):
    first, last = tc.interim_levels([fraction], alpha, spending)
    assert first == pytest.approx(spent(fraction, alpha, spending), rel=1e-10, abs=0)
    rest = 1 - fraction

    def crosses_later(w):
        return stats.chi2.pdf(w, 2) * stats.ncx2.sf(
            -2 * np.log(last) / rest, 2, w * fraction / rest
        )

    later = integrate.quad(crosses_later, 0, -2 * np.log(first), epsabs=0, epsrel=1e-10, limit=200)
    assert later[0] == pytest.approx(alpha - first, rel=1e-8)


@pytest.mark.parametrize("spending", ["obrien-fleming", "pocock"])
def test_several_looks_against_simulated_paths(spending):
    times = np.array([0.2, 0.5, 0.55, 0.8, 1])
    steps = np.random.default_rng(1).normal(size=(2, 400_000, 5)) * np.diff(times, prepend=0) ** 0.5
    pvalues = np.exp(-(steps.cumsum(axis=-1) ** 2).sum(axis=0) / times / 2)
    has_stopped = np.logical_or.accumulate(
        pvalues <= tc.interim_levels(times[:-1], 0.1, spending), 1
    )
    assert has_stopped.mean(axis=0) == pytest.approx(spent(times, 0.1, spending), abs=0.0015)


def test_no_look_leaves_alpha():
    assert tc.interim_levels([], 0.01) == (0.01,)
