"""Every contrast from weighted regressions, written out plainly on a full design matrix.

Standard errors come from differentiating the estimates by each patient's weight, so they share no
formula with the core's.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

RATIOS = ("odds_ratio", "atom_risk_ratio", "mean_ratio", "combined_ratio")
NAMES = ("mean_diff", "log_odds_ratio", "combined_diff", "atom_risk_diff", *RATIOS)
NEWTON_STEPS = 40


def design(trial, arm=None):
    rows = trial.outcome.size
    covariates = np.empty((rows, 0)) if trial.covariates is None else trial.covariates
    last = trial.treated if arm is None else np.full(rows, arm)
    return np.column_stack([np.ones(rows), covariates, last])


def _least_squares(x, y, weights):
    root = np.sqrt(weights)
    return np.linalg.lstsq(x * root[:, None], y * root, rcond=1e-11)[0]


def linear(trial, weights):
    return _least_squares(design(trial), trial.outcome, weights * trial.observed)


def logistic(trial, weights):
    """Separated rows stop at a probability within 1e-13 of their limit."""
    x, signs = design(trial), 2.0 * trial.observed - 1
    coefficients = np.zeros(x.shape[1])
    for _ in range(NEWTON_STEPS):
        miss = expit(-signs * (x @ coefficients))
        moving = weights * miss * (1 - miss) * (miss > 1e-13)
        step = _least_squares(x, signs / (1 - miss), moving)
        coefficients += step
        if np.abs(step).max() < 1e-12:
            break
    return coefficients


def standardise(trial, weights, of_mean, of_odds, residual_weights=None):
    """`residual_weights` replace the weights where they multiply a logistic residual."""
    arms = [design(trial, arm) for arm in (0, 1)]
    pairs = [(expit(x @ of_odds), x @ of_mean) for x in arms]
    risk = [np.average(1 - p, weights=weights) for p, _ in pairs]
    mean = [np.average(m, weights=weights * trial.observed) for _, m in pairs]
    combined = [np.average(p * m + (1 - p) * trial.atom, weights=weights) for p, m in pairs]
    on_residuals = weights if residual_weights is None else residual_weights
    for arm, (p, m) in enumerate(pairs):
        own = trial.treated == arm
        products = on_residuals * (trial.observed - p) * (m - trial.atom)
        combined[arm] += products[own].sum() / weights[own].sum()
    return {
        "mean_diff": mean[1] - mean[0],
        "log_odds_ratio": of_odds[-1],
        "combined_diff": combined[1] - combined[0],
        "atom_risk_diff": risk[1] - risk[0],
        "odds_ratio": np.exp(of_odds[-1]),
        "atom_risk_ratio": risk[1] / risk[0],
        "mean_ratio": mean[1] / mean[0] if min(mean) > 0 else np.nan,
        "combined_ratio": combined[1] / combined[0] if min(combined) > 0 else np.nan,
    }


def estimates(trial, weights=None):
    weights = np.ones(trial.outcome.size) if weights is None else weights
    return standardise(trial, weights, linear(trial, weights), logistic(trial, weights))


class StandardErrors(NamedTuple):
    """By name, and of the logarithm for a ratio."""

    sandwich: dict
    corrected: dict


def standard_errors(trial, step=1e-4):
    ones = np.ones(trial.outcome.size)
    of_mean, of_odds = linear(trial, ones), logistic(trial, ones)

    def additive(found):
        return np.array([np.log(found[n]) if n in RATIOS else found[n] for n in NAMES])

    def slopes(under):
        moves = step * np.eye(ones.size)
        return np.array(
            [(additive(under(ones + d)) - additive(under(ones - d))) / (2 * step) for d in moves]
        )

    def inflation(variances):
        x = design(trial) * np.sqrt(variances)[:, None]
        freedom = 1 - np.diag(x @ np.linalg.pinv(x, rcond=1e-11))
        return np.where(freedom > 1e-9, np.maximum(freedom, 1e-9) ** -0.5, 0)[:, None]

    averaging = slopes(lambda w: standardise(trial, w, of_mean, of_odds, ones))
    by_mean = slopes(lambda w: standardise(trial, ones, linear(trial, w), of_odds))
    by_odds = slopes(lambda w: standardise(trial, ones, of_mean, logistic(trial, w), w))
    p = expit(design(trial) @ of_odds)
    corrected = by_mean * inflation(1.0 * trial.observed) + by_odds * inflation(p * (1 - p))
    return StandardErrors(
        *(
            dict(zip(NAMES, np.linalg.norm(averaging + fitted, axis=0), strict=True))
            for fitted in (by_mean + by_odds, corrected)
        )
    )
