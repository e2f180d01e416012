import enum
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Bools: TypeAlias = NDArray[np.bool_]

version: str
compiler: str
largest_outcome: float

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
    skewness: float

def describe(observed_values: ArrayLike) -> ArmShape: ...
def near_atom(outcomes: _Floats, atom: float) -> float:
    """An outcome that misses the atom by rounding alone, or NaN."""

def test_batch(
    method: Method,
    arms: Sequence[_Floats],
    null: Sequence[_Floats],
    atom: float,
    omit_nan: bool,
    critical_value: float | None,
    workers: int,
) -> tuple[_Floats, NDArray[np.uint8], float]:
    """The table of cpp/two_sample/batch.hpp, the statuses, and a value near the atom or NaN."""

class DesignReport:
    """What became of the covariates. Columns are counted from 0."""

    dropped: list[int]
    dropped_from_mean: list[int]
    arm_aliased: bool
    separated_rows: int
    exact_rows: int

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
    def report(self) -> DesignReport: ...
    def residuals(self, treated: bool) -> list[float]:
        """Of the linear model, for one arm's observed patients, in no set order or units."""

class PlannedTest(enum.Enum):
    splrt = 0
    lrt = 1
    wilcoxon = 2
    t = 3
    splrt_permutation = 4

class RejectionRule:
    def __init__(
        self,
        alpha: float,
        n_resamples: int,
        normal: float,
        chi_square: tuple[float, float],
        t_bounds: tuple[float, float],
    ) -> None: ...

class StopFlag:
    def __init__(self) -> None: ...
    def set(self) -> None: ...

def tally_rejections(
    tests: Sequence[PlannedTest],
    control: tuple[int, NDArray[np.int64], _Floats],
    treated: tuple[int, NDArray[np.int64], _Floats],
    atom: float,
    rule: RejectionRule,
    first_seed: int,
    stop: StopFlag | None,
) -> tuple[NDArray[np.int64], _Floats]:
    """An arm is its patients, each trial's count of values, and all values end to end. Gives
    rows of rejections, flagged trials and flags with a column for each test, and a row (|t|, df)
    for each t-test that lies between the rule's bounds and is still to be decided."""
