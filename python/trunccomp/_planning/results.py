"""The results of planning."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._planning.planned_tests import PERMUTATION
from trunccomp._report.summaries.power import Record, curve_html, curve_text, percent, size_text

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("power", "standard_error", "flagged")
_NOTABLE_SHARE = 0.1


@dataclasses.dataclass(frozen=True, repr=False)
class PowerCurve:
    """The simulated power of each test at each size, as `power` returns it.

    It prints as a table, and shows as one in a notebook. Two curves are equal when all their
    figures and settings are.

    Attributes
    ----------
    n, n_treated : tuple of int
        The sizes of the control arm and of the treated arm.
    tests : tuple of str
        The tests' names.
    alpha : float
        The level of every test.
    replicates : int
        The trials simulated at each size.
    n_resamples : int or None
        The permutations of each trial, if a test permutes. It is more than was asked for if a
        calibrated test needed more to reject at `alpha`.
    direction : {"higher", "lower"} or None
        The side of 0 on which ``combined_diff`` had to lie for a rejection to count.
    """

    n: tuple[int, ...]
    n_treated: tuple[int, ...]
    tests: tuple[str, ...]
    alpha: float
    replicates: int
    n_resamples: int | None
    # Counts of replicates, by size and then by test.
    _rejected: tuple[tuple[int, ...], ...]
    _flagged: tuple[tuple[int, ...], ...]
    # The scenario is kept in words, since its samplers need not be picklable.
    _assumptions: tuple[tuple[str, str], ...]
    direction: str | None = None
    # This counts the rejections in which the treated arm had the lower combined mean.
    _lower: tuple[tuple[int, ...], ...] = dataclasses.field(default=(), compare=False)
    # This counts the rejections that `direction` kept out of the power.
    _opposed: tuple[tuple[int, ...], ...] = dataclasses.field(default=(), compare=False)
    # The resamples that were asked for, if the calibrated tests took more.
    _too_few: int | None = dataclasses.field(default=None, compare=False)

    @property
    def power(self) -> NDArray[np.float64]:
        """The share of replicates rejected: ``power[i, j]`` is for ``n[i]`` and ``tests[j]``."""
        return _read_only(np.divide(self._rejected, self.replicates))

    @property
    def standard_error(self) -> NDArray[np.float64]:
        """The Monte Carlo standard error of each entry of `power`."""
        power = self.power
        return _read_only(np.sqrt(power * (1 - power) / self.replicates))

    @property
    def flagged(self) -> NDArray[np.float64]:
        """The share of replicates with a status flag. They count towards `power` like any other."""
        return _read_only(np.divide(self._flagged, self.replicates))

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table with a row for each size and test.

        Returns
        -------
        pandas.DataFrame
            The columns are ``n``, ``test``, ``power``, ``standard_error`` and ``flagged``.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario(tc.Arm(0.5, range(1, 20)), tc.Arm(0.6, range(5, 25)))
        >>> frame = tc.power(scenario, [50, 100], replicates=100, rng=1).to_frame()
        >>> frame.shape, list(frame.columns)
        ((8, 5), ['n', 'test', 'power', 'standard_error', 'flagged'])
        """
        import pandas as pd

        return pd.DataFrame(
            {
                "n": np.repeat(self.n, len(self.tests)),
                "test": list(self.tests) * len(self.n),
                **{name: getattr(self, name).flatten() for name in _FIGURES},
            }
        )

    def __repr__(self) -> str:
        return curve_text(self._record())

    def _repr_html_(self) -> str:
        return curve_html(self._record())

    def _remarks(self) -> tuple[str, ...]:
        return self._on_resamples() + self._on_opposition() + self._on_harm()

    def _on_resamples(self) -> tuple[str, ...]:
        if self._too_few is None:
            return ()
        others = f" {PERMUTATION} kept {self._too_few:,}." if PERMUTATION in self.tests else ""
        remark = (
            f"With {self._too_few:,} resamples, a calibrated joint test cannot reject at level "
            f"{self.alpha:g} on a difference in means alone. It was simulated with "
            f"{self.n_resamples:,}, and the trial's analysis needs as many.{others}"
        )
        return (remark,)

    def _on_opposition(self) -> tuple[str, ...]:
        """Say so if `direction` rules out most of a test's rejections, beyond chance."""
        if not self._opposed:
            return ()
        shares = np.divide(self._opposed, self.replicates)
        shares[shares <= np.maximum(self.power, self.alpha)] = 0
        size, test = np.unravel_index(shares.argmax(), shares.shape)
        remark = (
            f"At n={self.n[size]}, {self.tests[test]} rejects {percent(shares.max())} of trials "
            f"without a {self.direction} combined mean in the treated arm, and "
            f'direction="{self.direction}" does not count them. Check the direction, the atom and '
            "which arm is the control."
        )
        return (remark,) if shares.any() else ()

    def _on_harm(self) -> tuple[str, ...]:
        if self.direction or not self._lower:
            return ()
        # Without an effect, half of all rejections favour the control arm. That needs no remark.
        lower = np.multiply(self._lower, np.divide(self._lower, self.replicates) > self.alpha)
        shares = lower / np.maximum(self._rejected, 1)
        size, test = np.unravel_index(shares.argmax(), shares.shape)
        remark = (
            f"{shares.max():.0%} of the rejections by {self.tests[test]} at n={self.n[size]} "
            "favour the control arm, if a higher combined mean is better. They count as power. To "
            'count only benefit, use direction="higher", or "lower" if lower is better.'
        )
        return (remark,) if shares.max() >= _NOTABLE_SHARE else ()

    def _record(self) -> Record:
        figures = {name: getattr(self, name).tolist() for name in _FIGURES}
        return vars(self) | figures | {"assumptions": self._assumptions, "remarks": self._remarks()}


@dataclasses.dataclass(frozen=True)
class SampleSize:
    """The size of trial that reaches a target power, as `sample_size` returns it.

    Attributes
    ----------
    n, n_treated : int
        The sizes of the control arm and of the treated arm.
    power, standard_error : float
        The simulated power at that size, and its Monte Carlo standard error.
    flagged : float
        The share of those replicates with a status flag.
    n_standard_error : float
        The Monte Carlo standard error of `n`, in patients. It is NaN where the curve has no slope
        to estimate, as when the smallest trial is enough.
    level : float
        The share of as many trials of that size that the test rejects when both arms are like the
        control arm.
    test : str
        The test's name.
    target, alpha : float
        The power that was asked for, and the test's level.
    replicates : int
        The trials simulated at `n`.
    assumptions : tuple of (str, str)
        The scenario and the analysis in words, each with its heading.
    remarks : tuple of str
        What to mind.
    """

    n: int
    n_treated: int
    power: float
    standard_error: float
    flagged: float
    n_standard_error: float = dataclasses.field(compare=False)
    level: float
    test: str
    target: float
    alpha: float
    replicates: int
    assumptions: tuple[tuple[str, str], ...] = dataclasses.field(
        default=(), repr=False, compare=False
    )
    remarks: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)

    def __str__(self) -> str:
        return size_text(dataclasses.asdict(self))


def _read_only(array: NDArray[Any]) -> NDArray[np.float64]:
    array.setflags(write=False)
    return array
