"""Owen's empirical likelihood for regression in its dual form, by general-purpose optimisers.

The core works on the weights, so the two share no step. The problem is not convex, and this finds
the local minimum that is downhill from least squares: an upper bound, and usually the answer.
"""

import numpy as np
from scipy import linalg, optimize

GRADIENT = 1e-7


def _pseudo_log(u, floor):
    """log u, continued below the floor by its parabola, with its slope and curvature."""
    inside, safe, z = u >= floor, np.maximum(u, floor), u / floor
    return (
        np.where(inside, np.log(safe), np.log(floor) - 1.5 + 2 * z - z * z / 2),
        np.where(inside, 1 / safe, (2 - z) / floor),
        1 / safe**2,
    )


def _dual(scores):
    """The maximum over λ of Σ log(1 + λ·score), with λ and the weights."""
    floor, multiplier = 1 / len(scores), np.zeros(scores.shape[1])
    for _ in range(25):
        terms, slopes, curvatures = _pseudo_log(1 + scores @ multiplier, floor)
        roots = np.sqrt(curvatures)
        step = np.linalg.lstsq(scores * roots[:, None], slopes / roots, rcond=1e-12)[0]
        if slopes @ scores @ step < 1e-20:
            break
        for _ in range(12):
            gain = _pseudo_log(1 + scores @ (multiplier + step), floor)[0].sum() - terms.sum()
            if gain > -1e-12:
                break
            step /= 2
        multiplier = multiplier + step
    return terms.sum(), multiplier, slopes


def empirical_deviance(outcome, treated, covariates, difference=0.0, rng=None):
    """W1 from the observed rows, or None without a valid minimum. `rng` draws another start."""
    spread = np.ptp(covariates, axis=0)
    varying = (covariates - covariates.mean(axis=0))[:, spread > 0] / spread[spread > 0]
    nuisance = linalg.orth(np.column_stack([np.ones(len(outcome)), varying]), rcond=1e-9)
    design = linalg.orth(np.column_stack([nuisance, treated]), rcond=1e-9)
    # A row of leverage 1 is fitted exactly.
    kept = np.sum(design**2, axis=1) < 1 - 1e-9
    nuisance, design = (linalg.orth(matrix[kept], rcond=1e-9) for matrix in (nuisance, design))
    response = (outcome - difference * treated)[kept]
    response = response - nuisance @ (nuisance.T @ response)
    response /= response.std()

    def solve(coefficients):
        return _dual(design * (response - nuisance @ coefficients)[:, None])

    def objective(coefficients):
        half, multiplier, weights = solve(coefficients)
        return half, -nuisance.T @ (weights * (design @ multiplier))

    start = np.zeros(nuisance.shape[1])
    if rng is not None:
        rows = rng.choice(len(response), start.size + 1, replace=False)
        start = np.linalg.lstsq(nuisance[rows], response[rows], rcond=None)[0]
    found = optimize.minimize(objective, start, jac=True, options={"gtol": 1e-9, "maxiter": 100})
    weights = solve(found.x)[2]
    valid = abs(weights.mean() - 1) < GRADIENT and np.abs(found.jac).max() < 100 * GRADIENT
    return 2 * found.fun if valid else None
