"""The normal and the logistic part, from their likelihoods and not from closed forms."""

from itertools import groupby

import numpy as np
from scipy import ndimage, optimize, special

from reference.solve import minimise, mp

# Points along each probability in the search for the combined difference's local minima.
GRID_POINTS = 150


def tally(values):
    """Each run of equal values with its length. Many ties then cost no arithmetic."""
    return [(value, len(list(run))) for value, run in groupby(values)]


def mean(values):
    return mp.fdot(tally(values)) / len(values) if values else mp.nan


def squares(values):
    centre = mean(values)
    return mp.fsum(count * (value - centre) ** 2 for value, count in tally(values))


def normal_deviance(control, treated, difference):
    """W1 for `lrt`: one mean for both arms, once the difference is taken off, against two."""
    pooled = control + [x for value, count in tally(treated) for x in [value - difference] * count]
    return len(pooled) * mp.log(squares(pooled) / (squares(control) + squares(treated)))


def binomial_deviance(observed, size, log_odds):
    cells = (observed, log_odds), (size - observed, -log_odds)
    return 2 * mp.fsum(k * mp.log(k * (1 + mp.exp(-eta)) / size) for k, eta in cells if k)


def logistic_deviance(observed, sizes, log_odds_ratio):
    """W2: the deviance of the two-by-two table, minimised over the intercept."""
    arms = list(zip(observed, sizes, (0, log_odds_ratio), strict=True))

    def derivatives(intercept):
        fitted = [(n, 1 / (1 + mp.exp(-intercept - offset))) for _, n, offset in arms]
        return mp.fdot(fitted) - sum(observed), mp.fsum(n * p * (1 - p) for n, p in fitted)

    reach = abs(log_odds_ratio) + mp.log(sum(sizes)) + 1
    intercept = minimise(derivatives, -reach, reach, mp.zero)
    return mp.fsum(binomial_deviance(k, n, intercept + offset) for k, n, offset in arms)


def combined_deviance(control, treated, sizes, atom, difference):
    """The `lrt` profile of Δ = π1(μ1 − atom) − π0(μ0 − atom).

    Given both probabilities, the constraint is linear in the means. What is left need not be
    convex, so every local minimum on a grid is polished. Double precision is enough for that, as
    the value at a minimum is insensitive to its place.
    """
    unit = mp.sqrt(squares(control) + squares(treated))
    mean0, mean1 = (float((mean(arm) - atom) / unit) for arm in (control, treated))
    target = float(difference / unit)
    (k0, k1), (n0, n1) = (len(control), len(treated)), sizes

    def binomial(k, n, p):
        return 2 * (special.rel_entr(k, n * p) + special.rel_entr(n - k, n * (1 - p)))

    def deviance(angles):
        # π = sin² reaches 1, where an arm without atoms may have its minimum.
        p0, p1 = np.sin(angles) ** 2
        excess = (p1 * mean1 - p0 * mean0 - target) ** 2 / (p0**2 / k0 + p1**2 / k1)
        return binomial(k0, n0, p0) + binomial(k1, n1, p1) + (k0 + k1) * np.log1p(excess)

    axis = (np.arange(GRID_POINTS) + 0.5) * np.pi / 2 / GRID_POINTS
    grid = np.stack(np.meshgrid(axis, axis))
    values = deviance(grid)
    starts = grid[:, values == ndimage.minimum_filter(values, size=5)].T
    options = {"xatol": 1e-10, "fatol": 1e-13, "maxfev": 2000}
    fits = (optimize.minimize(deviance, s, method="Nelder-Mead", options=options) for s in starts)
    return mp.mpf(min(fit.fun for fit in fits))
