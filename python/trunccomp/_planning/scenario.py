"""What a planned trial is assumed to look like."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp._base.checks import check_atom, check_count
from trunccomp._base.containers import as_outcomes
from trunccomp._base.memory import require_memory
from trunccomp._base.seeds import Seed, draw_seed
from trunccomp._base.status import Status
from trunccomp._data.atom_warnings import warn_once
from trunccomp._data.sentinel_codes import spike_doubts
from trunccomp._planning.arguments import arm_sizes, check_number, check_ratio
from trunccomp._planning.outcomes import Resampler, Sampler, as_sampler
from trunccomp._planning.sampler_copies import check_copies, mend_distributions

# The outcome, whether it is observed, and two arrays of draws while SciPy scales them.
_SAMPLE_BYTES_PER_PATIENT = 25


@dataclasses.dataclass(frozen=True, eq=False)
class Arm:
    """One arm of a planned trial.

    Parameters
    ----------
    p_observed : float
        The probability that a patient is observed, and so does not score the atom.
    outcome : distribution, array_like or callable
        The values of observed patients: a SciPy distribution (``norm(3, 1)`` or
        ``Normal(mu=3, sigma=1)``), an array to resample, or a function ``(rng, size)`` that
        returns `size` finite values drawn from the NumPy generator `rng`. A value that equals
        the scenario's atom is an atom, as it would be in the analysis.

    Examples
    --------
    >>> import scipy.stats
    >>> import trunccomp as tc
    >>> normal = tc.Arm(p_observed=0.4, outcome=scipy.stats.norm(3, 1))
    >>> pilot = tc.Arm(0.7, [12, 25, 19, 27, 8])
    >>> days = tc.Arm(0.7, lambda rng, size: rng.integers(1, 29, size))
    >>> print(normal)
    40% observed, norm(3, 1)
    """

    p_observed: float
    outcome: Any
    _sampler: Sampler = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        probability = check_number(self.p_observed, "p_observed")
        if not 0 <= probability <= 1:
            raise ValueError(
                f"p_observed must be a probability between 0 and 1, not {probability}. "
                "For 40%, give 0.4."
            )
        mend_distributions(self.outcome)
        sampler = as_sampler(self.outcome)
        object.__setattr__(self, "p_observed", probability)
        object.__setattr__(self, "_sampler", sampler)
        if isinstance(sampler, Resampler):
            object.__setattr__(self, "outcome", sampler.values)

    def __reduce__(self) -> tuple[type[Self], tuple[float, Any]]:
        check_copies(self.outcome)
        return type(self), (self.p_observed, self.outcome)

    def __str__(self) -> str:
        return f"{100 * self.p_observed:.6g}% observed, {self._sampler.describe()}"

    def __repr__(self) -> str:
        return f"Arm(p_observed={self.p_observed}, outcome={self._sampler.describe()})"


@dataclasses.dataclass(frozen=True, eq=False)
class Scenario:
    """The two arms of a planned trial.

    Parameters
    ----------
    control, treated : Arm
        The assumptions about each arm.
    atom : float, default 0
        The score of a patient who is not observed. The Wilcoxon test and the t-test rank and
        average it with the other values.

    Examples
    --------
    >>> import scipy.stats
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario(
    ...     control=tc.Arm(p_observed=0.4, outcome=scipy.stats.norm(3, 1)),
    ...     treated=tc.Arm(p_observed=0.3, outcome=scipy.stats.norm(4, 1)),
    ... )
    >>> scenario.treated
    Arm(p_observed=0.3, outcome=norm(4, 1))
    """

    control: Arm
    treated: Arm
    atom: float = 0.0

    def __post_init__(self) -> None:
        for name in ("control", "treated"):
            arm = getattr(self, name)
            if not isinstance(arm, Arm):
                raise TypeError(
                    f"{name} must be an Arm(p_observed, outcome), not {type(arm).__name__}. "
                    "To resample a pilot study, use Scenario.from_data(control, treated)."
                )
        object.__setattr__(self, "atom", check_atom(self.atom))

    @classmethod
    def from_data(cls, control: ArrayLike, treated: ArrayLike, atom: float = 0) -> Self:
        """Resample the patients of a pilot study.

        Parameters
        ----------
        control, treated : array_like
            Each arm's outcomes, atoms included, with no missing values.
        atom : float, default 0
            The score of a patient who is not observed.

        Returns
        -------
        Scenario
            Each arm has the pilot's share of observed patients, and resamples their values.

        Warns
        -----
        DegenerateDataWarning
            If no value equals the atom, or one misses it by rounding alone.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario.from_data([0, 0, 12, 20, 7], [0, 25, 18, 22])
        >>> print(scenario.control)
        60% observed, resampled from 3 values
        """
        atom = check_atom(atom)
        pilot = _pilot_outcomes(control, "control", atom), _pilot_outcomes(treated, "treated", atom)
        observed = np.concatenate([values[values != atom] for values in pilot])
        doubts = spike_doubts(observed, "the pilot", is_outcome=True, atom=atom)
        warn_once(Status.OK, np.concatenate(pilot), atom, doubts=doubts)
        return cls(_pilot_arm(pilot[0], atom), _pilot_arm(pilot[1], atom), atom)

    def sample(
        self, n: int, *, replicates: int | None = None, ratio: float = 1, rng: Seed | None = None
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Draw one trial, or many.

        Parameters
        ----------
        n : int
            The control arm's size, at least 2.
        replicates : int, optional
            The number of trials. Without it, the arrays are 1-D.
        ratio : float, default 1
            The treated arm has `ratio` times as many patients, to the nearest one.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        control, treated : numpy.ndarray
            Patients on axis 0 and replicates on axis 1, as `splrt` and `lrt` take them.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario.from_data([0, 0, 12, 20, 7], [0, 25, 18, 22])
        >>> control, treated = scenario.sample(50, replicates=1000, ratio=2, rng=1)
        >>> control.shape, treated.shape
        ((50, 1000), (100, 1000))
        """
        sizes = arm_sizes(n, check_ratio(ratio))
        trials = 1 if replicates is None else check_count(replicates, "replicates", 1)
        require_memory(
            _SAMPLE_BYTES_PER_PATIENT * sum(sizes) * trials,
            f"A sample of {sum(sizes) * trials:,} patients",
            "Draw fewer replicates at a time, or use power(), which works in blocks.",
        )
        generator = np.random.default_rng(draw_seed(rng))

        def draw(arm: Arm, name: str, patients: int) -> NDArray[np.float64]:
            observed = generator.random((trials, patients)) < arm.p_observed
            outcomes = np.full(observed.shape, self.atom)
            count = int(np.count_nonzero(observed))
            outcomes[observed] = arm._sampler.draw(generator, count, self.atom, name)
            # Transposed, each trial's patients lie together in memory, which tests read fastest.
            return outcomes[0] if replicates is None else outcomes.T

        control = draw(self.control, "control", sizes.control)
        return control, draw(self.treated, "treated", sizes.treated)


def check_scenario(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(
            f"scenario must be a Scenario, not {type(scenario).__name__}. Make one with "
            "Scenario(control=Arm(...), treated=Arm(...)) or Scenario.from_data(control, treated)."
        )
    return scenario


def _pilot_outcomes(data: ArrayLike, name: str, atom: float) -> NDArray[np.float64]:
    values = as_outcomes(data, name, atom)
    if values.ndim != 1 or values.size == 0:
        raise ValueError(
            f"{name} must hold one outcome for each of the pilot's patients, in a 1-D array that "
            f"is not empty, but has shape {values.shape}."
        )
    if not np.isfinite(values).all():
        raise ValueError(
            f"{name} has missing or infinite values. Give the atom ({atom:g}) for each patient "
            "who died, and leave out those whose outcome is unknown."
        )
    return values


def _pilot_arm(values: NDArray[np.float64], atom: float) -> Arm:
    observed = values[values != atom]
    return Arm(observed.size / values.size, observed if observed.size else [atom])
