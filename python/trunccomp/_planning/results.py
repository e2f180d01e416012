"""The results of planning."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from trunccomp._base.text.wording import joined
from trunccomp._planning.arguments import Sizes
from trunccomp._planning.planned_tests import DEFAULT_FAVOURING, PERMUTATION, resamples_of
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
        Which outcome is better, if a rejection had to favour the treatment to count.
    favouring : tuple of str
        The contrasts whose estimates then had to favour it.
    looks : tuple of float
        The fraction of the patients at each interim look.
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
    favouring: tuple[str, ...] = (DEFAULT_FAVOURING,)
    looks: tuple[float, ...] = ()
    # With looks, these hold each one's nominal level and the final one, and the trials that end at
    # each interim look, by size and test.
    _levels: tuple[float, ...] = ()
    _stopped: tuple[tuple[tuple[int, ...], ...], ...] = ()
    _cluster_size: Fraction | None = None
    _on_design: tuple[str, ...] = dataclasses.field(default=(), compare=False)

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

    @property
    def stopped(self) -> NDArray[np.float64]:
        """The share of trials that end at each interim look, by size, test and look."""
        shape = len(self.n), len(self.tests), len(self.looks)
        return _read_only(np.reshape(self._stopped, shape) / self.replicates)

    @property
    def expected_n(self) -> NDArray[np.float64]:
        """The control arm's mean number of patients when the trial ends, by size and test."""
        patients = np.array([[look.control for look, _ in own] for own in self._stages()])
        saved = patients[:, None, -1:] - patients[:, None, :-1]
        return _read_only(patients[:, -1:] - (self.stopped * saved).sum(axis=2))

    @property
    def clusters(self) -> tuple[tuple[int, int], ...] | None:
        """The control and the treated arm's clusters at each size, if clusters are randomised."""
        return tuple(own[-1][1][:] for own in self._stages()) if self._cluster_size else None

    def _stages(self) -> Iterator[list[tuple[Sizes, Sizes]]]:
        """For each size, the patients and the clusters at each look and at the end."""
        unit = self._cluster_size or 1
        for sizes in map(Sizes, self.n, self.n_treated):
            clusters = [sizes.in_clusters(unit).at(fraction) for fraction in (*self.looks, 1)]
            yield [(counts.in_patients(unit), counts) for counts in clusters]

    def _resamples(self, test: str, level: float) -> int:
        return resamples_of(test, level, self._too_few or self.n_resamples or 0)

    def _columns(self) -> dict[str, list[Any]]:
        figures = (*_FIGURES, "expected_n") if self.looks else _FIGURES
        columns = {
            "n": np.repeat(self.n, len(self.tests)),
            "test": np.tile(self.tests, len(self.n)),
            **{name: getattr(self, name) for name in figures},
            **{f"stopped_{i + 1}": self.stopped[..., i] for i in range(len(self.looks))},
        }
        if self.clusters:
            by_arm = np.repeat(self.clusters, len(self.tests), axis=0).T
            columns["clusters"], columns["clusters_treated"] = by_arm
        return {name: values.ravel().tolist() for name, values in columns.items()}

    def to_frame(self) -> pd.DataFrame:
        """The curve as a table with a row for each size and test.

        Returns
        -------
        pandas.DataFrame
            The columns are ``n``, ``test``, ``power``, ``standard_error`` and ``flagged``. Looks
            add ``expected_n``, ``stopped_1`` and so on, and clusters add ``clusters`` and
            ``clusters_treated``.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario(tc.Arm(0.5, range(1, 20)), tc.Arm(0.6, range(5, 25)))
        >>> frame = tc.power(scenario, [50, 100], replicates=100, rng=1).to_frame()
        >>> frame.shape, list(frame.columns)
        ((8, 5), ['n', 'test', 'power', 'standard_error', 'flagged'])
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __repr__(self) -> str:
        return curve_text(self._record())

    def _repr_html_(self) -> str:
        return curve_html(self._record())

    def _remarks(self) -> tuple[str, ...]:
        return self._on_resamples() + self._on_opposition() + self._on_harm() + self._on_design

    def _on_resamples(self) -> tuple[str, ...]:
        if self._too_few is None:
            return ()
        where = " at that look" * bool(self.looks)
        others = f" {PERMUTATION} kept {self._too_few:,}." if PERMUTATION in self.tests else ""
        remark = (
            f"With {self._too_few:,} resamples, a calibrated joint test cannot reject at level "
            f"{min(self._levels or [self.alpha]):.4g} on a difference in means alone. It was "
            f"simulated with {self.n_resamples:,}{where}, and the trial's analysis needs as "
            f"many.{others}"
        )
        return (remark,)

    def _on_opposition(self) -> tuple[str, ...]:
        """Say so if `direction` rules out most of a test's rejections, beyond chance."""
        if not self._opposed:
            return ()
        shares = np.divide(self._opposed, self.replicates)
        shares[shares <= np.maximum(self.power, self.alpha)] = 0
        size, test = np.unravel_index(shares.argmax(), shares.shape)
        lacking, hint = f"a {self.direction} combined mean in the treated arm", ""
        if self.favouring != (DEFAULT_FAVOURING,):
            lacking = f"a benefit in each of the contrasts in favouring ({joined(self.favouring)})"
            hint = " Look for a contrast that cannot be estimated, or in which the arms agree."
        remark = (
            f"At n={self.n[size]}, {self.tests[test]} rejects {percent(shares.max())} of trials "
            f'without {lacking}, and direction="{self.direction}" does not count them. Check the '
            f"direction, the atom and which arm is the control.{hint}"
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
            f"{percent(shares.max())} of the rejections by {self.tests[test]} at n={self.n[size]} "
            "favour the control arm, if a higher combined mean is better. They count as power. To "
            'count only benefit, use direction="higher", or "lower" if lower is better.'
        )
        return (remark,) if shares.max() >= _NOTABLE_SHARE else ()

    def _record(self) -> Record:
        figures = {
            name: getattr(self, name).tolist() for name in (*_FIGURES, "stopped", "expected_n")
        }
        resamples = [max(self._resamples(x, level) for x in self.tests) for level in self._levels]
        stages = {"stages": list(self._stages()), "levels": self._levels, "resamples": resamples}
        words = {"assumptions": self._assumptions, "remarks": self._remarks()}
        return vars(self) | figures | stages | words | {"clusters": self.clusters}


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
        The share of as many trials of that size that succeed when both arms are like the control
        arm.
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
    # The curve at this one size. Results stored before version 0.4 have none.
    _curve: PowerCurve | None = dataclasses.field(default=None, repr=False, compare=False)
    # The share of the trials behind `level` that rejected, if not every rejection was a success.
    _null_rejections: float | None = dataclasses.field(default=None, repr=False, compare=False)

    @property
    def stopped(self) -> NDArray[np.float64]:
        """The share of trials that end at each interim look."""
        return self._curve.stopped[0, 0] if self._curve else np.empty(0)

    @property
    def expected_n(self) -> float:
        """The control arm's mean number of patients when the trial ends."""
        return self._curve.expected_n.item() if self._curve else float(self.n)

    @property
    def clusters(self) -> tuple[int, int] | None:
        """The control and the treated arm's clusters, if clusters are randomised."""
        return self._curve.clusters[0] if self._curve and self._curve.clusters else None

    def __str__(self) -> str:
        record = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return size_text(record, self._curve._record() if self._curve else {})


def _read_only(array: NDArray[Any]) -> NDArray[np.float64]:
    array.setflags(write=False)
    return array
