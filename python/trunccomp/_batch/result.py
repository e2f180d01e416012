"""What the analyses of arrays return."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._base.contrasts import CONTRASTS, PAPER_CONTRASTS, PARTS
from trunccomp._base.frozen import FrozenFields, frozen
from trunccomp._base.interval import Interval
from trunccomp._base.status import Status

if TYPE_CHECKING:
    import pandas as pd

# A float for one trial, and an array for a batch. Which one follows from the input's shape, which
# types cannot tell, so either use has to pass a user's type checker.
Values: TypeAlias = NDArray[np.float64] | Any
_Value = TypeVar("_Value")
# Looking up a member of an enumeration takes longer than looking in a cache.
_status = functools.cache(Status)


def as_status(flags: NDArray[np.uint8]) -> Status | Any:
    """A `Status` for one trial, and the array itself for a batch."""
    return frozen(flags) if flags.ndim else _status(int(flags))


class ByContrast(Mapping[str, _Value]):
    """A result's numbers for each contrast that was asked for."""

    def __init__(self, values: Mapping[str, _Value]) -> None:
        self._values = dict(values)

    def __getitem__(self, contrast: str) -> _Value:
        if contrast not in self._values:
            raise KeyError(self._why_not(contrast))
        # An array comes back writable from a pickle or a deep copy.
        return cast(_Value, frozen(self._values[contrast]))

    def _why_not(self, contrast: str) -> str:
        if contrast in CONTRASTS:
            return f"This result does not have {contrast}. Name it in contrasts=, or pass 'all'."
        return f"{contrast!r} is not a contrast. Choose from {', '.join(self or CONTRASTS)}."

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class Intervals(ByContrast[Interval]):
    """A result's interval for each contrast. It is empty without a ``confidence_level``."""

    def _why_not(self, contrast: str) -> str:
        if self:
            return super()._why_not(contrast)
        return "This result has no intervals. Pass confidence_level=0.95 to get them."


@dataclass(frozen=True, eq=False)
class Result(FrozenFields):
    """The joint test of one trial (scalars) or of a batch (read-only arrays).

    Every contrast is treated minus control. As in SciPy, ``statistic, pvalue = result`` works.

    Attributes
    ----------
    statistic, statistic_mean, statistic_odds
        W, and its parts W1 for the mean among the observed and W2 for the odds of being observed.
    pvalue, log_pvalue
        From the χ² distribution. The logarithm stays exact where the p-value underflows.
    df
        2, less one for each part that the data cannot inform. It is NaN where every other
        number is, for `Status.MISSING` or `Status.INESTIMABLE`; a `Fit`'s, an int, is 0 there.
    mean_diff, log_odds_ratio, odds_ratio, combined_diff
        The estimates. The last is the difference in means with the atoms included.
    status
        Bits of `Status`.
    intervals
        ``(low, high)`` for each of those four and of `contrasts`, given a confidence level.
    """

    statistic: Values
    pvalue: Values
    log_pvalue: Values
    df: Values
    statistic_mean: Values
    statistic_odds: Values
    mean_diff: Values
    log_odds_ratio: Values
    odds_ratio: Values
    combined_diff: Values
    status: Status | Any
    intervals: Intervals

    # These are properties and not fields, so that a frame of results has a column only for each
    # number.
    @property
    def estimates(self) -> Mapping[str, Values]:
        """The estimate of each contrast that `contrasts` named."""
        return ByContrast(vars(self).get("_estimates", {}))

    @property
    def standard_errors(self) -> Mapping[str, Values]:
        """The standard error of each of them, or of its logarithm if it is a ratio."""
        return ByContrast(vars(self).get("_errors", {}))

    @property
    def observed(self) -> Any:
        """The control arm's and the treated arm's numbers of observed values."""
        return vars(self).get("_observed")

    @property
    def seed(self) -> int | None:
        """The `rng` that repeats a calibration, unless that was a generator."""
        return vars(self).get("_seed")

    @property
    def pvalue_is_bound(self) -> Any:
        """Whether no assignment was as extreme as the data, so that `pvalue` is an upper bound."""
        never = np.broadcast_to(False, np.shape(self.pvalue)) if np.ndim(self.pvalue) else False
        return vars(self).get("_pvalue_is_bound", never)

    def closed_test(self) -> dict[str, Values]:
        """Return each part's adjusted p-value in each trial, as `Fit.closed_test` does."""
        numbers = self.pvalue, self.df, self.statistic_mean, self.statistic_odds, self.status
        return {name: _core.closed_test(part, *numbers) for part, name in enumerate(PARTS)}

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each trial and a column for each number.

        The index holds the values of `by`, the labels of labelled arms, or else positions.

        Examples
        --------
        >>> import trunccomp as tc
        >>> result = tc.splrt([0, 0, 3, 5, 6, 8], [0, 7, 4, 13, 14], confidence_level=0.95)
        >>> list(result.to_frame().filter(like="mean_diff"))
        ['mean_diff', 'mean_diff_low', 'mean_diff_high']
        """
        import pandas as pd

        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        ends = {
            name: {f"{name}_low": low, f"{name}_high": high}
            for name, (low, high) in columns.pop("intervals").items()
        }
        for name in PAPER_CONTRASTS:
            columns |= ends.get(name, {})
        columns |= zip(("observed_control", "observed_treated"), self.observed or (), strict=False)
        if "_pvalue_is_bound" in vars(self):
            columns["pvalue_is_bound"] = self.pvalue_is_bound
        for name, error in self.standard_errors.items():
            columns |= {name: self.estimates[name], f"{name}_se": error, **ends.get(name, {})}
        shape = np.shape(self.pvalue) or (1,)
        axes: list[pd.Index[Any]] = []
        for size, axis in zip(shape, vars(self).get("_labels") or [None] * len(shape), strict=True):
            title, labels = axis or (None, range(size))
            axes.append(labels if isinstance(labels, pd.Index) else pd.Index(labels, name=title))
        index = axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)

    def __getitem__(self, position: int) -> Values:
        # This is enough for unpacking. With `__iter__`, pandas would not see a result's fields.
        return (self.statistic, self.pvalue)[position]


@dataclass(frozen=True, eq=False)
class Regions(FrozenFields):
    """The boundaries of a batch's joint confidence regions.

    Attributes
    ----------
    mean_diff, log_odds_ratio : numpy.ndarray
        The batch's axes, and then the points of each boundary. The last equals the first. They
        are NaN for a trial whose data do not inform both contrasts.
    critical_value : float
        W on the boundary: the quantile of χ² with 2 degrees of freedom.
    status
        Bits of `Status`, as from the plain test of no effect.
    seed : int or None
        The `rng` that repeats a calibration, unless that was a generator.
    """

    mean_diff: NDArray[np.float64]
    log_odds_ratio: NDArray[np.float64]
    critical_value: float
    status: Status | Any
    seed: int | None = None


@dataclass(frozen=True, eq=False)
class Surfaces(FrozenFields):
    """The statistic W of a batch's trials, on one grid of the two contrasts.

    Attributes
    ----------
    mean_diff, log_odds_ratio : numpy.ndarray
        The axes.
    statistic : numpy.ndarray
        ``statistic[..., i, j]`` is W at ``mean_diff[i]`` and ``log_odds_ratio[j]``.
    status
        Bits of `Status`, as from the plain test of no effect.
    seed : int or None
        The `rng` that repeats a calibration, unless that was a generator.
    """

    mean_diff: NDArray[np.float64]
    log_odds_ratio: NDArray[np.float64]
    statistic: NDArray[np.float64]
    status: Status | Any
    seed: int | None = None
