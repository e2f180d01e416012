import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Bools: TypeAlias = NDArray[np.bool_]

version: str
compiler: str
most_model_columns: int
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

class Kind(enum.Enum):
    profile = 0
    wald = 1
    projected = 2
    score = 3

class Reason(enum.Enum):
    """cpp/answers/reason.hpp says what each means."""

    none = 0
    no_atom = 1
    no_profile = 2
    no_profile_with_covariates = 3
    no_profile_with_lost = 4
    no_profile_in_pool = 5
    no_score = 6
    flagged = 7
    means_not_positive = 8
    means_near_zero = 9
    no_variation = 10
    infinite_estimate = 11
    not_converged = 12
    out_of_reach = 13
    pvalue_is_bound = 14
    assignments_not_converged = 15
    one_assignment = 16
    few_events = 17

class Level:
    def __init__(self, level: float) -> None: ...
    def chi_squared(self, df: int) -> float: ...

def chi_squared_tail(statistic: float, df: int) -> float: ...

class JointAnswer:
    """At the null (0, 0). A part that the data cannot inform adds 0 to W and to `df`."""

    statistic: float
    pvalue: float
    log_pvalue: float
    df: int
    statistic_mean: float
    statistic_odds: float
    status: int
    odds_part: Contrast
    own_pvalues: list[float]
    closed_test: list[float]

def closed_test(
    part: int, pvalue: Any, df: Any, statistic_mean: Any, statistic_odds: Any, status: Any
) -> Any: ...

class IntervalAnswer:
    ends: tuple[float, float]
    kind: Kind
    reason: Reason

class TestAnswer:
    statistic: float
    pvalue: float
    kind: Kind
    reason: Reason

class Wald:
    standard_error: float
    """NaN without one, and infinite for a zero cell."""
    df: float
    """Of the t quantile."""

class PermutationCount:
    pvalue: float
    standard_error: float
    tried: int
    exhaustive: bool
    """Whether every assignment was tried, the data's own among them."""
    not_converged: int
    """These count as extreme."""
    is_bound: bool

class Model:
    """Every contrast here is a difference: that of a ratio is its logarithm.

    The headers in cpp/answers/ describe these questions. A kind of None is the default.
    """

    status: int
    def joint_test(self) -> JointAnswer: ...
    def estimate(self, contrast: Contrast) -> float: ...
    def wald(self, contrast: Contrast) -> Wald: ...
    def default_kind(self, contrast: Contrast, level: float) -> Kind: ...
    def refusal(self, contrast: Contrast, kind: Kind) -> Reason: ...
    def interval(self, contrast: Contrast, level: float, kind: Kind | None) -> IntervalAnswer: ...
    def test(self, contrast: Contrast, null: float, side: int, kind: Kind | None) -> TestAnswer: ...
    def profile(self, contrast: Contrast, values: ArrayLike) -> tuple[_Floats, Reason]: ...
    def region(self, level: float, points: int) -> tuple[_Floats, _Floats, Reason]: ...
    def surface(self, mean_diff: _Floats, log_odds_ratio: _Floats) -> tuple[_Floats, Reason]: ...
    def extent(self, part: Contrast) -> tuple[float, float, Reason]: ...
    def report(self) -> DesignReport: ...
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

class PooledModel(Model):
    denominator_df: float
    def __init__(self, models: tuple[Model, ...]) -> None: ...
    def missing_information(self, contrast: Contrast) -> float: ...

def missing_model(method: Method, trial: object) -> Model:
    """A model of a `Trial` whose numbers are all NaN."""

def model_matrix(design: object, patients: int) -> _Floats: ...
def make_model(method: Method, trial: object) -> Model:
    """Fit a `Trial`, of which the model keeps a copy."""

class ChiSquaredDoubts:
    """Each is None unless it gives cause for doubt."""

    few_observed: int | None
    skewness: float | None
    many_coefficients: int | None

def chi_squared_doubts(model: Model) -> ChiSquaredDoubts: ...
def pooling_understates_variance(model: Model) -> bool: ...
def allocation_differs(
    treated: _Bools, covariates: _Floats | None, strata: NDArray[np.int64]
) -> bool: ...
def rises_within_lines(positions: ArrayLike, starts: ArrayLike) -> bool: ...
def mean(values: ArrayLike) -> float:
    """It has the digits of a fit's own means, and is NaN if there is no value."""

def exp(logarithms: _Floats) -> _Floats:
    """Unlike NumPy's, it overflows without a warning, and rounds as a fit's ratios do."""

def near_atom(outcomes: _Floats, atom: float) -> float:
    """An outcome that misses the atom by rounding alone, or NaN."""

class SuspectedCode:
    value: float
    patients: int
    is_across_atom: bool
    """If not, it is far from the rest."""

def suspected_codes(ordered: _Floats, is_outcome: bool, atom: float | None) -> list[SuspectedCode]:
    """The values must be sorted."""

class Bins:
    """A histogram's bins, as cpp/description/bins.hpp describes them."""

    width: float
    whole: bool
    limits: tuple[float, float]
    edges: _Floats
    def __init__(self, arms: Sequence[_Floats]) -> None: ...
    def counts(self, values: _Floats) -> NDArray[np.int64]:
        """The values below the bins, those in each, and those above."""

def descriptives(values: _Floats, dead: _Floats, lost: int) -> list[float]:
    """Both arrays must be sorted. The headers in cpp/description/ describe this and the next."""

def look_like_clusters(sizes: NDArray[np.intp], is_treated: _Bools) -> bool: ...
def filled_lines(separator: str, width: int, piece: memoryview) -> _Bools | None: ...
def significant_digits(value: float, gap: float, fewest: int, longest_integer: int) -> int: ...
def warranted_decimals(estimate: float, low: float, high: float) -> int: ...
def decimals_to_part(end: float, null: float, decimals: int) -> int: ...
def common_decimals(
    intervals: Sequence[Sequence[float]], is_ratio: bool, is_percentage: bool
) -> int: ...
def limits_of_region(values: _Floats, open_extent: float, margin: float) -> tuple[float, float]: ...
def limits_of_intervals(intervals: Sequence[Sequence[float]]) -> tuple[float, float]: ...
def round_ratios(low: float, high: float) -> list[list[float]]: ...

class BatchTests:
    """The arrays of a `TestTable` in cpp/batch/table.hpp. The batch's axes come last."""

    numbers: _Floats
    status: NDArray[np.uint8]
    observed: NDArray[np.int64]
    reasons: NDArray[np.uint32]
    """It is None without a level, contrasts or a calibration."""
    any_reasons: int
    """The bits that are set for some trial."""
    intervals: _Floats | None
    estimates: _Floats | None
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
    """An array's axes in front of its own are broadcast to the batch's shape."""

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
        cluster: Sequence[NDArray[np.int64]] | None = None,
    ) -> Batch:
        """An arm is an array with the patients on its own axis, a `SparseArm`, or draws."""
    @staticmethod
    def of_rows(
        settings: _Settings,
        rows: object,
        design: object,
        trial_of_row: NDArray[np.int64],
        is_missing: _Bools,
        strata: NDArray[np.int64] | None,
    ) -> Batch:
        """`rows` is one `Trial` that holds the patients of all trials."""
    def finished(self) -> int:
        """How many trials have been analysed. Another thread may ask during an analysis."""
    def outcomes(self, trial: int) -> _Floats:
        """One trial's outcomes. Trials are counted in C order."""
    def regions(self, level: float, points: int) -> BatchRegions: ...
    def surfaces(self, mean_diff: _Floats, log_odds_ratio: _Floats) -> BatchSurfaces: ...
    def tests(
        self, null: Sequence[_Floats], level: float | None, contrasts: Sequence[Contrast]
    ) -> BatchTests: ...

class Spending(enum.Enum):
    obrien_fleming = 0
    pocock = 1

least_look_gap: float
fewest_in_tail: int

def resamples_to_resolve(statistic: float, in_tail: int = ...) -> float: ...
def interim_levels(fractions: Sequence[float], alpha: float, spending: Spending) -> list[float]: ...
def overall_level(fractions: Sequence[float], levels: Sequence[float]) -> float: ...
def simulated_rows(trials: object, atom: float, look: Sequence[int]) -> dict[str, NDArray[Any]]:
    """The columns of `sample_frame` for a `DrawnTrials`, up to a look."""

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

class Share(enum.Enum):
    compared = 0
    left_out = 1
    at_limit = 2

class HeterogeneityAnswer:
    statistic: float
    df: int
    pvalue: float
    log_pvalue: float
    pvalue_is_bound: bool
    shares: list[list[Share]]

def heterogeneity(
    subgroups: Sequence[Model], contrasts: Sequence[Contrast]
) -> HeterogeneityAnswer: ...
def holm(pvalues: Sequence[float], tests: int) -> list[float]: ...

class CalibratedTest:
    standard_error: float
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
    def counted_test(self) -> CalibratedTest: ...
    def assignments(self) -> int: ...
    def solved(self) -> int:
        """How many solves all questions have made so far. Another thread may ask during one."""

class FoundSize:
    n: int | None
    """It is None if the largest size falls short."""
    standard_error: float
    replicates: int

def search_size(
    simulate: Callable[[int, int], float],
    target: float,
    replicates: int,
    smallest: int,
    largest: int,
) -> FoundSize:
    """`simulate(n, replicates)` gives the share of that many trials that reject."""

class PlannedTest(enum.Enum):
    splrt = 0
    lrt = 1
    wilcoxon = 2
    t = 3
    splrt_permutation = 4

class StopFlag:
    def __init__(self) -> None: ...
    def set(self) -> None: ...

def tally_block(
    trials: object,
    atom: float,
    looks: Sequence[tuple[Sequence[int], float, Sequence[object]]],
    design: object,
    favouring: Sequence[Contrast],
    stop: StopFlag | None,
) -> NDArray[np.int64]:
    """The counts of a `Tally`, for a `DrawnTrials` and a `PlannedTests`.

    A look has its sizes, its level and its tests. A test is a `PlannedTest` paired with its
    `Resampling` or None, or else an array of the p-values of a user's own.
    """
