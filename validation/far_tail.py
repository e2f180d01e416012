"""The level far in the tail, which a screen of many outcomes relies on. It takes a few minutes."""

import warnings

import numpy as np
from tables import Tables

import trunccomp as tc

BLOCKS, TRIALS_A_BLOCK = 10, 50_000
LEVELS = np.array([0.05, 0.001, 0.0001])
CALIBRATED = {"calibrate": 99_999, "stop_after": 20}

if __name__ == "__main__":
    warnings.simplefilter("ignore", tc.DegenerateDataWarning)
    rng = np.random.default_rng(2026)
    tables = Tables(
        __file__,
        "The far tail",
        "Each row is 500,000 trials without any effect, in which 65% of the patients are observed. "
        "Calibration has 99,999 resamples with `stop_after=20`. The standard errors of a valid "
        "test are 0.0003, 0.00004 and 0.000014.",
    )
    title = "The share of `splrt`'s p-values that are at most each level"
    tables.heading(title, "Outcome", "Patients", "Test", *(f"{level:g}" for level in LEVELS))
    for shape, sizes in (
        ("normal", (100, 100)),
        ("lognormal", (100, 100)),
        ("lognormal", (600, 40)),
    ):
        rejected = np.zeros((2, LEVELS.size))
        for block in range(BLOCKS):
            arms = [
                getattr(rng, shape)(size=(TRIALS_A_BLOCK, n))
                * (rng.random((TRIALS_A_BLOCK, n)) < 0.65)
                for n in sizes
            ]
            for row, options in enumerate(({}, {"rng": block, **CALIBRATED})):
                rejected[row] += np.mean(
                    tc.splrt(*arms, axis=1, **options).pvalue[:, None] <= LEVELS, axis=0
                )
        for name, shares in zip(("χ²", "Calibrated"), rejected / BLOCKS, strict=True):
            tables.row(shape, f"{sizes[0]} against {sizes[1]}", name, *(f"{x:.3g}" for x in shares))
    tables.save()
