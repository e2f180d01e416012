"""The peaks of Firth's penalised likelihood, by climbing from many random starts at once."""

import numpy as np
from scipy.special import expit

STARTS = 120
# Most starts are dropped after the first round of steps, and the best few go on to convergence.
ROUNDS = ((30, 6), (400, 1))
LONGEST_MOVE = 3


class PenalisedLikelihood:
    """`design` has full rank, and the arm is its last column."""

    def __init__(self, design, survived, rng):
        self.design, self.survived, self.rng = design, survived, rng

    def _at(self, coefficients):
        """The deviance, each row's variance and each row's leverage, for each start."""
        predictor = coefficients @ self.design.T
        variances = expit(predictor) * expit(-predictor) + 1e-300
        q, r = np.linalg.qr(np.sqrt(variances)[:, :, None] * self.design)
        plain = 2 * np.logaddexp(0, np.where(self.survived, -predictor, predictor)).sum(axis=1)
        log_determinant = 2 * np.log(np.abs(np.diagonal(r, axis1=1, axis2=2)) + 1e-300).sum(axis=1)
        return plain - log_determinant, expit(predictor), variances, (q**2).sum(axis=2)

    def _starts(self, value, columns):
        """Each passes near random log odds at a few random rows."""
        rows, x = len(self.design), self.design[:, :columns]
        weights = self.rng.dirichlet(np.full(rows, 2 * columns / rows), STARTS) + 1e-7
        scales = self.rng.choice([0.5, 2, 5], (STARTS, 1))
        targets = scales * self.rng.normal(2 * self.survived - 1, 1, (STARTS, rows))
        targets -= value * self.design[:, -1]
        weighted = x.T * weights[:, None]
        starts = np.full((STARTS, self.design.shape[1]), float(value))
        starts[:, :columns] = np.linalg.solve(weighted @ x, weighted @ targets[..., None])[..., 0]
        return starts

    def highest(self, value=None):
        """The least deviance and its log odds ratio, which is held if `value` is given."""
        columns = self.design.shape[1] - (value is not None)
        x, coefficients = self.design[:, :columns], self._starts(value or 0, columns)
        for steps, kept in ROUNDS:
            for _ in range(steps):
                _, fitted, variances, leverages = self._at(coefficients)
                residuals = self.survived - fitted + leverages * (0.5 - fitted)
                weights = variances * (1 + leverages) + 1e-9 * np.abs(residuals) + 1e-14
                step = np.linalg.solve(x.T * weights[:, None] @ x, (residuals @ x)[..., None])
                step = step[..., 0]
                # Rows that are far out may move far, as they have no say in the likelihood.
                room = LONGEST_MOVE + np.abs(coefficients @ self.design.T) / 2
                longest = (np.abs(step @ x.T) / room).max(axis=1, keepdims=True)
                coefficients[:, :columns] += step / np.maximum(1, longest)
                if longest.max() < 1e-7:
                    break
            deviances = self._at(coefficients)[0]
            best = np.argsort(deviances)[:kept]
            coefficients = coefficients[best]
        return deviances[best[0]], coefficients[0, -1]
