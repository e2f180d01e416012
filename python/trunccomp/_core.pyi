import enum
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Bools: TypeAlias = NDArray[np.bool_]

version: str
compiler: str
largest_outcome: float
c_table: int
"""The address of trunccomp.h's table of functions."""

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
    atom_risk_diff = 3
    log_atom_risk_ratio = 4
    log_mean_ratio = 5
    log_combined_ratio = 6

class Test:
    """At the null (0, 0). A part that the data cannot inform adds 0 to W and to `df`."""

    statistic: float
    statistic_mean: float
    statistic_odds: float
    df: int
    status: int

class Wald:
    standard_error: float
    """NaN without one, and infinite for a zero cell."""
    df: float
    """Of the t quantile."""

class Boundary:
    mean_diff: _Floats
    log_odds_ratio: _Floats

class PermutationCount:
    extreme: int
    tried: int
    exhaustive: bool
    """Whether every assignment was tried, the data's own among them."""
    not_converged: int
    """These count as extreme."""
    is_bound: bool

class Model:
    """Every contrast here is a difference: that of a ratio is its logarithm."""

    def test(self) -> Test: ...
    def estimate(self, contrast: Contrast) -> float: ...
    def has_profile(self, contrast: Contrast) -> bool: ...
    def wald(self, contrast: Contrast) -> Wald: ...
    def small_sample_wald(self, contrast: Contrast) -> Wald: ...
    def interval(self, contrast: Contrast, critical_value: float) -> tuple[float, float]:
        """Where the profile equals the critical value. NaN without a profile or convergence."""
    def projected_interval(self, contrast: Contrast, critical_value: float) -> tuple[float, float]:
        """The extent of the joint region along one contrast."""
    def projected_statistic(self, contrast: Contrast, value: float) -> float:
        """The least joint W at this value of one contrast."""
    def has_few_events(self) -> bool: ...
    def score_interval(self, contrast: Contrast, critical_value: float) -> tuple[float, float]: ...
    def score_statistic(self, contrast: Contrast, value: float) -> float:
        """The square of Farrington and Manning's statistic, for a contrast of the risks."""
    def correlation(self) -> float:
        """Of the two parts' estimates. It is 0 unless the trial has clusters."""
    def profile(self, contrast: Contrast, values: ArrayLike) -> _Floats:
        """W at 1-D values: NaN at NaN or without convergence, and 0 without a profile."""
    def region(self, critical_value: float, points: int) -> Boundary:
        """The closed boundary (last point equals first). Needs both profiles."""
    def surface(self, mean_diff: ArrayLike, log_odds_ratio: ArrayLike) -> _Floats:
        """W on the grid, with a row for each mean difference."""
    def report(self) -> DesignReport: ...
    def residuals(self, treated: bool) -> _Floats:
        """The linear model's residuals in one arm, in no set order, origin or units."""
    def weights(self, mean_diff: float) -> EmpiricalWeights: ...
    @property
    def plain(self) -> Model:
        """The model before any calibration."""
    def permute(
        self, strata: NDArray[np.int64] | None, n_resamples: int, seed: int, workers: int
    ) -> PermutationCount:
        """Strata are codes from 0."""

class EmpiricalWeights:
    """Of each arm's observed patients, in row order. With a status, the numbers are NaN."""

    control: _Floats
    treated: _Floats
    lambdas: tuple[float, float]
    mean: float
    status: int

class PooledRisks:
    def __init__(self, models: Sequence[Model], estimate: float, standard_error: float) -> None: ...
    def score_interval(self, contrast: Contrast, critical_value: float) -> tuple[float, float]: ...
    def score_statistic(self, contrast: Contrast, value: float) -> float: ...

def make_model(method: Method, trial: object) -> Model:
    """Fit a `Trial`, of which the model keeps a copy."""

class ArmShape:
    """The observed values of one arm. Undefined numbers are NaN."""

    observed: int
    mean: float
    skewness: float

def describe(observed_values: ArrayLike) -> ArmShape: ...
def near_atom(outcomes: _Floats, atom: float) -> float:
    """An outcome that misses the atom by rounding alone, or NaN."""

class BatchTests:
    """The rows of cpp/batch/table.hpp: floats for one trial, else arrays of the batch's shape."""

    statistic: Any
    statistic_mean: Any
    statistic_odds: Any
    df: Any
    pvalue: Any
    """It and its logarithm are those of 2 degrees of freedom, whatever `df` is."""
    log_pvalue: Any
    mean_diff: Any
    log_odds_ratio: Any
    odds_ratio: Any
    combined_diff: Any
    # These six exist only with a critical value.
    mean_diff_low: Any
    mean_diff_high: Any
    log_odds_ratio_low: Any
    log_odds_ratio_high: Any
    combined_standard_error: Any
    combined_df: Any
    status: NDArray[np.uint8]
    observed: NDArray[np.int64]
    """It has a first axis for the two arms."""
    remarks: NDArray[np.uint8] | None
    """Bits on how each calibration went."""
    near_atom: float
    """A value that misses the atom by rounding alone, or NaN."""

class BatchRegions:
    mean_diff: _Floats
    log_odds_ratio: _Floats
    status: NDArray[np.uint8]
    near_atom: float

class BatchSurfaces:
    statistic: _Floats
    status: NDArray[np.uint8]
    near_atom: float

class Resampling:
    """A calibration's settings, and the assignments that its batches share."""

    def __init__(self, resamples: int, seed: int, stop_after: int = 0) -> None: ...

_Settings: TypeAlias = tuple[Method, Resampling | None, int]
"""The last is the number of threads."""

class Batch:
    """An array has the batch's axes in front of its own, or none of them if all trials share it."""

    @staticmethod
    def of_arrays(
        settings: _Settings,
        shape: Sequence[int],
        arms: Sequence[object],
        atom: float,
        omit_nan: bool,
        lost: str | tuple[float, float] | None,
        covariates: Sequence[_Floats] | None,
        strata: Sequence[NDArray[np.int64]] | None,
    ) -> Batch:
        """An arm is an array whose own axis holds the patients, or a `SparseArm`."""
    @staticmethod
    def of_rows(
        settings: _Settings,
        rows: object,
        trial_of_row: NDArray[np.int64],
        is_missing: _Bools,
        strata: NDArray[np.int64] | None,
    ) -> Batch:
        """`rows` is one `Trial` that holds the patients of all trials."""
    def finished(self) -> int:
        """How many trials have been analysed. Another thread may ask during an analysis."""
    def outcomes(self, trial: int) -> _Floats:
        """One trial's outcomes. Trials are counted in C order."""
    def regions(self, critical_value: float, points: int) -> BatchRegions: ...
    def surfaces(self, mean_diff: _Floats, log_odds_ratio: _Floats) -> BatchSurfaces: ...
    def tests(self, null: Sequence[_Floats], critical_value: float | None) -> BatchTests: ...
    def verdicts(
        self, thresholds: Sequence[float], stop: StopFlag | None
    ) -> tuple[_Bools, NDArray[np.uint8], _Floats]:
        """Whether W reaches the threshold for its df, then the status and `combined_diff`."""

class Refusal(enum.Enum):
    none = 0
    too_many_coefficients = 1
    arm_aliased = 2
    arm_aliased_among_observed = 3
    too_few_clusters = 4

class WeightedTrial:
    def __init__(self, model: Model) -> None: ...
    def draw(self, seed: int, first: int, count: int, workers: int) -> _Floats:
        """Posterior draws from number `first` on, with a row for each `Contrast`."""
    def weights(self, seed: int, draw: int) -> _Floats:
        """The patients' weights in one draw."""

class DesignReport:
    """What became of the covariates. Columns are counted from 0."""

    dropped: list[int]
    dropped_from_mean: list[int]
    separated_rows: int
    exact_rows: int
    has_unpredictable_lost: bool
    coefficients: int
    refusal: Refusal

def common_effect_statistic(models: Sequence[Model], contrast: Contrast) -> float:
    """The least sum of the profiles of those models that have one. NaN without convergence."""

def cluster_heterogeneity(
    compared: Sequence[tuple[Contrast, Sequence[Model]]],
) -> tuple[float, int, float]:
    """Wald's statistic, and the degrees of freedom of the hypothesis and of the covariance."""

class CalibratedTest:
    test: Test
    count: PermutationCount
    """The counts of the mean part. They are 0 if the data have none or its solver failed."""

class CalibratedModel(Model):
    def __init__(
        self,
        plain: Model,
        strata: NDArray[np.int64] | None,
        n_resamples: int,
        seed: int,
        workers: int,
        few_events: bool = True,
        tied_arm: bool = True,
    ) -> None:
        """The last two allow the remedies for such trials."""
    def remedies(self) -> tuple[bool, bool]:
        """Which of the two remedies this trial needed."""
    def count_one_side(self, contrast: Contrast, value: float, side: int) -> PermutationCount: ...
    def counted_test(self) -> CalibratedTest: ...
    def assignments(self) -> int: ...
    def solved(self) -> int:
        """How many solves all questions have made so far. Another thread may ask during one."""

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
    the first five rows of a `Tally` with a column for each test, and a row (t, df) for each t-test
    that lies between the rule's bounds and is still to be decided."""
