"""The kinds of outcome that an arm can have, behind one way to draw from them."""

from __future__ import annotations

import abc
import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.containers import as_array, as_outcomes
from trunccomp._base.text.wording import counted, printable

_KINDS = (
    "Give a SciPy distribution such as scipy.stats.norm(3, 1), an array of values to resample, "
    "or a function (rng, size)."
)
# Where no formula gives the moments, this many draws give the mean to 0.001 standard deviations.
_DRAWS_FOR_MOMENTS = 2**20
# A moment that is this many standard deviations from that of the draws is beyond their noise.
_MOMENT_TOLERANCE = 0.01


class Sampler(abc.ABC):
    """Draws the values of observed patients."""

    # Whether any number of threads may draw at once, and each draw is certain to be quick.
    suits_threads = True
    has_formulas = True

    @abc.abstractmethod
    def _values(self, rng: np.random.Generator, size: int, atom: float) -> ArrayLike: ...

    @abc.abstractmethod
    def describe(self) -> str:
        """A few words for a table's heading."""

    def share_of(self, atom: float) -> float:
        """The share of draws that equal the atom, as far as that is known without drawing."""
        return 0.0

    def measured_share_of(self, atom: float, arm: str) -> float:
        """That share, from draws if there is no formula."""
        if self.has_formulas:
            return self.share_of(atom)
        return float(np.mean(self._population(atom, arm) == atom))

    def moments(self, atom: float, arm: str) -> tuple[float, float]:
        """The mean and standard deviation of the values other than the atom."""
        values = self._population(atom, arm)
        values = values[values != atom]
        return (float(values.mean()), float(values.std())) if values.size else (atom, 0.0)

    def _population(self, atom: float, arm: str) -> NDArray[np.float64]:
        return self.draw(np.random.default_rng(0), _DRAWS_FOR_MOMENTS, atom, arm)

    def draw(
        self, rng: np.random.Generator, size: int, atom: float, arm: str
    ) -> NDArray[np.float64]:
        """Exactly `size` finite values, or an error that names the arm."""
        if size == 0:
            return np.empty(0)
        drawn = self._values(rng, size, atom)
        name = f"The {arm} arm's outcome"
        if drawn is None:
            raise ValueError(f"{name} returned None. It must return an array of `size` values.")
        values = as_outcomes(drawn, f"the {arm} arm's outcome", atom)
        if values.shape != (size,):
            raise ValueError(
                f"{name}, {self.describe()}, returned shape {values.shape} when asked for {size} "
                "values. It must return a 1-D array of `size` values."
            )
        finite = np.isfinite(values)
        if not finite.all():
            raise ValueError(
                f"{name}, {self.describe()}, returned {values[~finite][0]}. Every value must be "
                "finite: the patients who are not observed come from p_observed."
            )
        return values


class Resampler(Sampler):
    def __init__(self, outcome: Any) -> None:
        try:
            values = as_outcomes(outcome, "outcome", 0.0)
        except TypeError as error:
            raise TypeError(f"{error} {_KINDS}") from None
        if values.ndim != 1 or values.size == 0:
            raise ValueError(
                f"An outcome to resample must be 1-D and not empty, but has shape {values.shape}. "
                f"{_KINDS}"
            )
        if not np.isfinite(values).all():
            raise ValueError(
                "The outcome to resample has missing or infinite values. Remove them: the "
                "patients who are not observed come from p_observed."
            )
        # Single precision is kept, since it decides which values equal an atom such as 0.1.
        given = as_array(outcome).dtype
        self.values = values.astype(given if given.kind == "f" else np.float64)
        self.values.flags.writeable = False

    def _values(self, rng: np.random.Generator, size: int, atom: float) -> ArrayLike:
        return self.values[rng.integers(self.values.size, size=size)]

    def _population(self, atom: float, arm: str) -> NDArray[np.float64]:
        return as_outcomes(self.values, "outcome", atom)

    def share_of(self, atom: float) -> float:
        return float(np.mean(self._population(atom, "") == atom))

    def describe(self) -> str:
        return f"resampled from {counted(self.values.size, 'value')}"


class Distribution(Sampler):
    """One of SciPy's classic distributions, such as ``norm(3, 1)``."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self._family = getattr(distribution, "dist", distribution)
        self.has_formulas = hasattr(distribution, "cdf")
        _check_parameters(distribution, self.describe())
        # SciPy draws a family that defines neither `_rvs` nor `_ppf` by a slow root search for each
        # value.
        owners = [
            getattr(getattr(self._family, hook, None), "__qualname__", "").partition(".")[0]
            for hook in ("_rvs", "_ppf")
        ]
        is_slow = set(owners) <= {"rv_generic", "rv_continuous", "rv_discrete"}
        self.suits_threads = type(self._family).__module__.startswith("scipy.") and not is_slow

    def _values(self, rng: np.random.Generator, size: int, atom: float) -> ArrayLike:
        values: ArrayLike = self._distribution.rvs(size=size, random_state=rng)
        return values

    def share_of(self, atom: float) -> float:
        is_discrete = hasattr(self._distribution, "pmf")
        return float(self._distribution.pmf(atom)) if is_discrete else 0.0

    def moments(self, atom: float, arm: str) -> tuple[float, float]:
        if self.share_of(atom) or not hasattr(self._distribution, "std"):
            return super().moments(atom, arm)
        return float(self._distribution.mean()), float(self._distribution.std())

    def describe(self) -> str:
        name = getattr(self._family, "name", None)
        if name in (None, "Distribution"):
            name = type(self._family).__name__
        parameters = [_short(value) for value in getattr(self._distribution, "args", ())]
        keywords = getattr(self._distribution, "kwds", {})
        parameters += [f"{key}={_short(value)}" for key, value in keywords.items()]
        return printable(f"{name}({', '.join(parameters)})")


class RandomVariable(Sampler):
    """One of SciPy's newer distributions, such as ``Normal(mu=3, sigma=1)``."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        _check_parameters(variable, self.describe())

    def _values(self, rng: np.random.Generator, size: int, atom: float) -> ArrayLike:
        values: ArrayLike = self._variable.sample((size,), rng=rng)
        return values

    def share_of(self, atom: float) -> float:
        # SciPy does not export this class. A continuous variable has a `pmf` too, which recurses
        # without end if the variable is truncated, transformed or mixed.
        kinds = [kind.__name__ for kind in type(self._variable).__mro__]
        return float(self._variable.pmf(atom)) if "DiscreteDistribution" in kinds else 0.0

    def moments(self, atom: float, arm: str) -> tuple[float, float]:
        if self.share_of(atom):
            return super().moments(atom, arm)
        with contextlib.suppress(NotImplementedError):
            return self._own_moments("formula")
        # Without a formula SciPy integrates, and can miss a narrow peak without a word: it gives
        # Normal(mu=1000, sigma=2), truncated at 0, the mean 1146. So draws must confirm it.
        integrated, drawn = self._own_moments(None), super().moments(atom, arm)
        is_wrong = np.abs(np.subtract(integrated, drawn)) > _MOMENT_TOLERANCE * drawn[1]
        return drawn if is_wrong.any() else integrated

    def _own_moments(self, method: str | None) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            mean = self._variable.mean(method=method)
            return float(mean), float(self._variable.standard_deviation(method=method))

    def describe(self) -> str:
        return printable(" ".join(str(self._variable).split()))


class Function(Sampler):
    suits_threads = has_formulas = False

    def __init__(self, function: Callable[[np.random.Generator, int], ArrayLike]) -> None:
        self._function = function
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            return  # Some compiled functions have no signature to check.
        try:
            signature.bind(None, 1)
        except TypeError:
            raise TypeError(
                f"The outcome, {self.describe()}, must take the two arguments (rng, size), as in "
                "`lambda rng, size: rng.normal(3, 1, size)`."
            ) from None

    def _values(self, rng: np.random.Generator, size: int, atom: float) -> ArrayLike:
        return self._function(rng, size)

    def draw(
        self, rng: np.random.Generator, size: int, atom: float, arm: str
    ) -> NDArray[np.float64]:
        # The function may fill the same buffer again while these values are still in use.
        return super().draw(rng, size, atom, arm).copy()

    def describe(self) -> str:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        return printable(f"function {name}")


def as_sampler(outcome: Any) -> Sampler:
    if isinstance(outcome, type):
        raise TypeError(
            f"outcome is the class {outcome.__name__}, not a distribution. Give its parameters, "
            "as in scipy.stats.Normal(mu=3, sigma=1)."
        )
    if inspect.ismethod(outcome) and outcome.__name__ == "rvs":
        outcome = outcome.__self__
    if hasattr(outcome, "rvs"):
        return Distribution(outcome)
    # A pandas Series also has a method `sample`, so that alone does not show a distribution.
    if hasattr(outcome, "sample") and hasattr(outcome, "icdf"):
        return RandomVariable(outcome)
    if callable(outcome):
        return Function(outcome)
    if outcome is None or isinstance(outcome, str | bytes):
        raise TypeError(f"outcome cannot be {outcome!r:.60}. {_KINDS}")
    return Resampler(outcome)


def _check_parameters(distribution: Any, label: str) -> None:
    """Refuse invalid parameters. SciPy accepts any, and marks invalid ones by a support of NaN."""
    if not hasattr(distribution, "support"):
        return
    try:
        with np.errstate(all="ignore"):
            support = np.asarray(distribution.support(), dtype=np.float64)
    except TypeError:
        raise TypeError(
            f"The outcome {label} needs numbers for its parameters, as in scipy.stats.gamma(2)."
        ) from None
    if support.shape != (2,):
        raise ValueError(
            f"The outcome {label} is an array of distributions. Give one number for each parameter."
        )
    if np.isnan(support).any():
        raise ValueError(
            f"The outcome {label} has invalid parameters. A scale must be positive, and SciPy's "
            "documentation gives the range of the others."
        )


def _short(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
