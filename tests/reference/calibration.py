"""The calibrated parts written plainly, from their definitions."""

import itertools
import warnings

import numpy as np
from scipy import optimize, special

import trunccomp as tc


def assignments(arm, strata=None):
    """Every way to deal the labels out again within the strata, one in each row."""
    strata = np.zeros(len(arm)) if strata is None else np.asarray(strata)
    groups = [np.flatnonzero(strata == code) for code in np.unique(strata)]
    choices = [itertools.combinations(rows, int(arm[rows].sum())) for rows in groups]
    chosen = (list(itertools.chain(*choice)) for choice in itertools.product(*choices))
    return np.array([np.isin(np.arange(len(arm)), rows) for rows in chosen])


def mean_statistics(z, labels, method, covariate):
    """W1 at 0 under each row of labels."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tc.DegenerateDataWarning)
        if covariate is None:
            values = np.broadcast_to(z, labels.shape)
            arms = (values[side].reshape(len(labels), -1) for side in (~labels, labels))
            return getattr(tc, method)(*arms, atom=-1e9, axis=1).statistic_mean
        fits = (
            tc.fit("z ~ arm + x", {"z": z, "arm": row, "x": covariate}, atom=-1e9, method=method)
            for row in labels
        )
        return np.array([fit.statistic_mean for fit in fits])


def enumerated_pvalue(y, arm, value, method="splrt", strata=None, covariate=None):
    """Of the observed rows `y` and `arm`, at a difference in means."""
    labels = np.vstack([arm == 1, assignments(arm, strata)])
    statistics = mean_statistics(y - value * arm, labels, method, covariate)
    return np.mean(statistics[1:] >= statistics[0] * (1 - 1e-8) - 1e-10)


def modified_deviance(observed, arm, nuisance, value):
    """-2 (l + log det(Z'VZ) / 2), where `nuisance` has full rank and separates no row."""
    coefficients = np.linalg.lstsq(nuisance, -value * arm, rcond=None)[0]
    for _ in range(200):
        predictor = nuisance @ coefficients + value * arm
        fitted = special.expit(predictor)
        information = nuisance.T * (fitted * special.expit(-predictor)) @ nuisance
        step = np.linalg.solve(information, nuisance.T @ (observed - fitted))
        if np.abs(step).max() < 1e-12:
            break
        coefficients += step / max(1, np.abs(step).max())
    deviance = 2 * np.logaddexp(0, np.where(observed, -predictor, predictor)).sum()
    return deviance - np.linalg.slogdet(information)[1]


def penalised_deviance(observed, arm, nuisance, value):
    """-2 (l + log det(X'VX) / 2), at its minimum over the coefficients of `nuisance`."""
    design = np.column_stack([nuisance, arm])

    def deviance(coefficients):
        predictor = nuisance @ coefficients + value * arm
        variances = special.expit(predictor) * special.expit(-predictor)
        plain = 2 * np.logaddexp(0, np.where(observed, -predictor, predictor)).sum()
        return plain - np.linalg.slogdet(design.T * variances @ design)[1]

    # Derivatives by differences, so that nothing here rests on Firth's formula for the score.
    start = np.linalg.lstsq(nuisance, -value * (arm - 0.5), rcond=None)[0]
    return optimize.minimize(deviance, start, jac="3-point", options={"gtol": 1e-7}).fun


def modified_odds(observed, arm, nuisance, deviance_at=modified_deviance):
    """The estimate, and the statistic as a function of the log odds ratio."""

    def deviance(value):
        return deviance_at(observed, arm, nuisance, value)

    best = optimize.minimize_scalar(deviance, bounds=(-12, 12), options={"xatol": 1e-10})
    return best.x, np.vectorize(lambda value: deviance(value) - best.fun)
