import enum
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Bools: TypeAlias = NDArray[np.bool_]

version: str
compiler: str

def simd() -> str: ...
def simd_available() -> list[str]: ...
def use_simd(name: str) -> None: ...

class Method(enum.Enum):
    splrt = 0
    lrt = 1

class Contrast(enum.Enum):
    mean_diff = 0
    log_odds_ratio = 1
    combined_diff = 2

class Model:
    def test(self) -> tuple[float, float, int, int]:
        """W1, W2, degrees of freedom and status at the null (0, 0)."""
    def estimates(self) -> tuple[float, float, float]:
        """The three contrasts, in the order of `Contrast`."""
    def has_profile(self, contrast: Contrast) -> bool: ...
    def wald(self, contrast: Contrast) -> tuple[float, float]:
        """Standard error (NaN without one, inf for a zero cell) and the t quantile's df."""
    def interval(self, contrast: Contrast, critical_value: float) -> tuple[float, float]:
        """Where the profile equals the critical value. NaN without a profile or convergence."""
    def profile(self, contrast: Contrast, values: ArrayLike) -> _Floats:
        """W at 1-D values: NaN at NaN or without convergence, and 0 without a profile."""
    def region(self, critical_value: float, points: int) -> tuple[_Floats, _Floats]:
        """The closed boundary (last point equals first). Needs both profiles."""
    def permute(
        self, strata: NDArray[np.int64] | None, n_resamples: int, seed: int, workers: int
    ) -> tuple[int, int, bool, int]:
        """Assignments at least as extreme, assignments tried, whether those are all there
        are (the data's own among them), and how many did not converge (counted as extreme).
        Strata are codes from 0."""

class TwoSampleModel(Model):
    def __init__(
        self, method: Method, outcome: _Floats, observed: _Bools, treated: _Bools, atom: float
    ) -> None: ...
    def weights(self, mean_diff: float) -> tuple[_Floats, _Floats, float, float, float, int]:
        """Weights of each arm's observed patients in row order, both lambdas, the weighted
        control mean, and a status. With a status, the numbers are NaN."""

class ArmShape:
    """The observed values of one arm. Undefined numbers are NaN."""

    observed: int
    mean: float
    standard_deviation: float
    skewness: float

def describe(observed_values: _Floats) -> ArmShape: ...
def test_batch(
    method: Method,
    control: _Floats,
    treated: _Floats,
    atoms: tuple[float, float],
    null: Sequence[_Floats],
    omit_nan: bool,
    critical_value: float | None,
    workers: int,
) -> tuple[_Floats, NDArray[np.int8], NDArray[np.uint8], int]: ...

class AdjustedModel(Model):
    def __init__(
        self,
        method: Method,
        outcome: _Floats,
        observed: _Bools,
        treated: _Bools,
        atom: float,
        covariates: _Floats,
    ) -> None: ...
