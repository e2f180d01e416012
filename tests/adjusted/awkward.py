"""Small, awkward trials with covariates, each made from a seed."""

import numpy as np

from trunccomp import Trial, _core

OUTCOMES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "lognormal": lambda rng, n: rng.lognormal(0, 1.5, n),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "heavy ties": lambda rng, n: rng.integers(1, rng.integers(3, 6), n).astype(float),
    "days": lambda rng, n: np.minimum(28.0, rng.integers(1, 45, n)),
    "mixed scales": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-3, 4, n),
}


def indicators(codes):
    return (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float)


COVARIATES = {
    "normal": lambda rng, n: rng.normal(size=(n, 1)),
    "whole years": lambda rng, n: rng.integers(40, 80, (n, 1)).astype(float),
    "skewed millions": lambda rng, n: 1e6 * rng.lognormal(0, 1.5, (n, 1)),
    "binary": lambda rng, n: (rng.random((n, 1)) < rng.uniform(0.1, 0.5)).astype(float),
    "score": lambda rng, n: rng.integers(0, 4, (n, 1)).astype(float),
    "sites": lambda rng, n: indicators(rng.integers(0, rng.integers(2, 3 + n // 5), n)),
    "uneven sites": lambda rng, n: indicators(np.minimum(rng.geometric(0.4, n) - 1, 7)),
}


def awkward_trial(seed):
    """The outcome, who is observed, who is treated, and the covariates' columns."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([8, 12, 16, 24, 40, 60, 100]))
    treated = rng.permutation(n) < rng.integers(n // 4, n - n // 4)
    kinds = rng.choice(list(COVARIATES), rng.integers(1, 4))
    covariates = np.hstack([COVARIATES[kind](rng, n) for kind in kinds])
    if rng.random() < 0.1:
        covariates = np.hstack([covariates, 12 * covariates[:, :1]])
    score = covariates[:, :2].sum(axis=1)
    score = (score - score.mean()) / (score.std() or 1)
    odds = rng.normal(1) + rng.choice([0, 1, 4]) * score + rng.choice([0, 0, 1, 4]) * treated
    observed = rng.logistic(size=n) < odds
    outcome = OUTCOMES[rng.choice(list(OUTCOMES))](rng, n)
    outcome += rng.choice([0, 0, 1]) * score + rng.choice([0, 0, 0, 1, 2, 5, 30]) * treated
    return np.where(observed, outcome, 0), observed, treated, covariates


def core_model(method, outcome, observed, treated, covariates, atom=0.0):
    """The core's model, which flags a design that `fit` would refuse."""
    trial = Trial(outcome, observed, treated, atom, np.ones_like(treated), covariates=covariates)
    return _core.make_model(_core.Method[method], trial)
