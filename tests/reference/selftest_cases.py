"""Makes the values that `trunccomp selftest` checks, to 100 digits and without the package.

In the folder tests: python -m reference.selftest_cases > ../python/trunccomp/_cli/selftest.json
"""

import json

import numpy as np

from reference.solve import mp
from reference.trial import Trial

ROWS = np.arange(90)
ARM, AGE = ROWS % 2, 50 + ROWS * 7 % 31
ALIVE = ROWS * 5 % 11 > 2 - ARM
SCORES = {
    "skewed": np.exp((ROWS * 17 % 23) / 8) + ARM / 4 + AGE / 20,
    "whole days": np.minimum(1 + ROWS * 13 % 37 + 3 * ARM, 28),
    "offset": 1e7 + (ROWS * 29 % 41) / 64 + ARM / 16,
}
RESAMPLES, SEED = 199, 1


def least_squares(design, y):
    coefficients = mp.lu_solve(design.T * design, design.T * y)
    return coefficients, y - design * coefficients


def logistic_deviance(design):
    coefficients, alive = mp.zeros(design.cols, 1), mp.matrix(ALIVE.astype(int).tolist())
    for _ in range(12):
        fitted = (design * coefficients).apply(lambda x: 1 / (1 + mp.exp(-x)))
        information = design.T * mp.diag([p * (1 - p) for p in fitted]) * design
        coefficients += mp.lu_solve(information, design.T * (alive - fitted))
    deviance = -2 * mp.fsum(mp.log(p if a else 1 - p) for p, a in zip(fitted, ALIVE, strict=True))
    return coefficients[design.cols - 1], deviance


def empirical_deviance(design, y):
    """At the stationary point of Owen's dual that lies next to the fit without the arm."""
    _, residuals = least_squares(design[:, :2], y)
    rows = design.tolist()

    def denominators(point):
        errors = [e - point[0] - point[1] * x[1] for e, x in zip(residuals, rows, strict=True)]
        tilts = [mp.fdot(point[2:], x) for x in rows]
        return errors, tilts, [1 + t * e for t, e in zip(tilts, errors, strict=True)]

    def gradient(*point):
        errors, tilts, below = denominators(point)
        parts = [(errors, j) for j in range(3)] + [(tilts, j) for j in range(2)]
        return [
            mp.fsum(v * x[j] / b for v, x, b in zip(values, rows, below, strict=True))
            for values, j in parts
        ]

    return 2 * mp.fsum(
        map(mp.log, denominators(list(mp.findroot(gradient, [0] * 5, tol=1e-60)))[2])
    )


def adjusted(outcome, method):
    columns = np.column_stack([np.ones(ROWS.size), AGE - 65, ARM])
    design, y = mp.matrix(columns[ALIVE].tolist()), mp.matrix(outcome[ALIVE].tolist())
    (coefficients, full), (_, reduced) = least_squares(design, y), least_squares(design[:, :2], y)
    normal = 2 * design.rows * mp.log(mp.norm(reduced) / mp.norm(full))
    (log_odds, deviance), (_, null) = (
        logistic_deviance(mp.matrix(x.tolist())) for x in (columns, columns[:, :2])
    )
    mean = normal if method == "lrt" else empirical_deviance(design, y)
    return {
        "statistic_mean": mean,
        "statistic_odds": null - deviance,
        "mean_diff": coefficients[2],
        "log_odds_ratio": log_odds,
    }


def mix(z):
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z % 2**64 ^ z % 2**64 >> shift) * factor % 2**64
    return z ^ z >> 31


def permuted(arms, method):
    """The calibrated W1, from the assignments that the seed stands for."""
    first, second = sorted(arms, key=lambda arm: np.abs(arm - arm[0]).mean())
    values, seed = (
        np.r_[first, second],
        int(np.random.default_rng(SEED).integers(2**64, dtype=np.uint64)),
    )
    own, extreme = Trial(first, second, method).profile("mean_diff", 0), 0
    for assignment in range(RESAMPLES):
        state, rows, drawn = (
            mix(mix(seed) + assignment),
            list(range(values.size)),
            min(map(len, arms)),
        )
        for i in range(drawn):
            state += 0x9E3779B97F4A7C15
            j = i + (mix(state) * (values.size - i) >> 64)
            rows[i], rows[j] = rows[j], rows[i]
        other = Trial(values[rows[:drawn]], values[rows[drawn:]], method)
        extreme += other.profile("mean_diff", 0) >= own * (1 - 1e-8)
    return 2 * mp.erfinv(1 - mp.mpf(extreme + 1) / (RESAMPLES + 1)) ** 2


def cases():
    for name, score in SCORES.items():
        outcome = np.round(score * 1024) / 1024 * ALIVE
        arms = [outcome[arm == ARM] for arm in (0, 1)]
        expected = []
        for method in ("splrt", "lrt"):
            trial = Trial(*arms, method)
            plain = {
                f"statistic_{part}": trial.profile(c, 0)
                for part, c in (("mean", "mean_diff"), ("odds", "log_odds_ratio"))
            }
            calibrated = {"statistic_mean": permuted([arm[arm != 0] for arm in arms], method)}
            for analysis, values in (
                ("plain", plain),
                ("adjusted", adjusted(outcome, method)),
                ("calibrated", calibrated),
            ):
                expected += [
                    [method, analysis, field, float(value)] for field, value in values.items()
                ]
        data = {"y": outcome.tolist(), "arm": ARM.tolist(), "age": AGE.tolist()}
        yield {
            "name": name,
            "data": data,
            "resamples": RESAMPLES,
            "seed": SEED,
            "expected": expected,
        }


if __name__ == "__main__":
    print("[" + ",\n".join(map(json.dumps, cases())) + "]")
