"""What a planned trial is assumed to look like."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._base.checks import check_atom, check_choice, check_count
from trunccomp._base.containers import as_outcomes
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.seeds import Seed, draw_seed
from trunccomp._base.status import Status
from trunccomp._data.warnings.atom import warn_once
from trunccomp._data.warnings.sentinel_codes import spike_doubts
from trunccomp._planning.arguments import Sizes, arm_sizes, check_number, check_ratio, treated_size
from trunccomp._planning.groups import Groups, check_groups
from trunccomp._planning.outcomes import Resampler, Sampler, as_sampler
from trunccomp._planning.patients import ArmModel, block_length, draw_trials, lose
from trunccomp._planning.sampler_copies import check_copies, mend_distributions

if TYPE_CHECKING:
    import pandas as pd

# A sampled patient takes memory for the outcome, its flag, and two arrays of draws while SciPy
# scales them.
_SAMPLE_BYTES_PER_PATIENT = 25
# A frame has up to five columns, which are put together from blocks.
_FRAME_BYTES_PER_PATIENT = 88
_ARMS = ("control", "treated")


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
    p_lost : float, default 0
        The share of the survivors who are lost, and so have no value. The joint tests keep them as
        survivors, while the Wilcoxon test and the t-test leave them out.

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
    p_lost: float = dataclasses.field(default=0.0, kw_only=True)
    _sampler: Sampler = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("p_observed", "p_lost"):
            if not 0 <= (probability := check_number(getattr(self, name), name)) <= 1:
                raise ValueError(
                    f"{name} must be a probability between 0 and 1, not {probability}. "
                    "For 40%, give 0.4."
                )
            object.__setattr__(self, name, probability)
        mend_distributions(self.outcome)
        sampler = as_sampler(self.outcome)
        object.__setattr__(self, "_sampler", sampler)
        if isinstance(sampler, Resampler):
            object.__setattr__(self, "outcome", sampler.values)

    def __reduce__(self) -> tuple[Any, ...]:
        check_copies(self.outcome)
        return type(self), (self.p_observed, self.outcome), {"p_lost": self.p_lost}

    def __str__(self) -> str:
        lost = f" ({100 * self.p_lost:.6g}% of them lost)" if self.p_lost else ""
        return f"{100 * self.p_observed:.6g}% observed{lost}, {self._sampler.describe()}"

    def __repr__(self) -> str:
        lost = f", p_lost={self.p_lost}" if self.p_lost else ""
        return f"Arm(p_observed={self.p_observed}, outcome={self._sampler.describe()}{lost})"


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
    baseline_correlation : float, optional
        Gives each patient a baseline score, with this correlation with the outcome among each arm's
        survivors. It does not predict death. The joint tests adjust for it, and the others do not.
    sites : int or sequence of float, optional
        A number of equal sites, or their relative sizes. Patients are randomised within sites. The
        joint tests adjust for them, and calibrate within them.
    cluster_size : int or sequence of int, optional
        Makes the trial cluster-randomised. It is the clusters' size, or sizes to draw from. Each
        arm is rounded up to whole clusters of the mean size, and the joint tests use the jackknife.
    icc : float or pair of float, optional
        The intraclass correlations of the survivors' values and of death, or one for both. It is
        required with `cluster_size`, and 0 by default with `sites`. Each `Arm` still describes all
        of its patients.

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
    baseline_correlation: float | None = dataclasses.field(default=None, kw_only=True)
    sites: int | Sequence[float] | None = dataclasses.field(default=None, kw_only=True)
    cluster_size: int | Sequence[int] | None = dataclasses.field(default=None, kw_only=True)
    icc: float | tuple[float, float] | None = dataclasses.field(default=None, kw_only=True)
    _groups = Groups()

    def __post_init__(self) -> None:
        for name in _ARMS:
            arm = getattr(self, name)
            if not isinstance(arm, Arm):
                raise TypeError(
                    f"{name} must be an Arm(p_observed, outcome), not {type(arm).__name__}. "
                    "To resample a pilot study, use Scenario.from_data(control, treated)."
                )
        object.__setattr__(self, "atom", check_atom(self.atom))
        if self.baseline_correlation is not None:
            correlation = check_number(self.baseline_correlation, "baseline_correlation")
            if not -1 < correlation < 1:
                raise ValueError(
                    f"baseline_correlation must lie strictly between -1 and 1, not {correlation:g}."
                )
            object.__setattr__(self, "baseline_correlation", correlation)
        groups = vars(self)["_groups"] = check_groups(self.sites, self.cluster_size, self.icc)
        for name, checked in groups._asdict().items():
            if isinstance(getattr(self, name), Iterable):
                object.__setattr__(self, name, checked)
        vars(self)["_moments"] = tuple(self._figures(name) for name in _ARMS)

    def _figures(self, name: str) -> tuple[float, float, float]:
        """An arm's mean, standard deviation and chance of survival, as far as its draws need."""
        arm, mean, sd = getattr(self, name), math.nan, math.nan
        if self.baseline_correlation is not None or self._groups.icc[0]:
            mean, sd = arm._sampler.moments(self.atom, name)
            if not 0 < sd < math.inf:
                what = "baseline", "baseline_correlation"
                if self.baseline_correlation is None:
                    what = "other patient's value", "the values' icc"
                raise ValueError(
                    f"The {name} arm's outcome has the standard deviation {sd:g}, so no {what[0]} "
                    f"can be correlated with it. Change the outcome, or leave {what[1]} out."
                )
        share = arm._sampler.measured_share_of(self.atom, name) if self._groups else 0
        return mean, sd, arm.p_observed * (1 - share)

    @property
    def _arms(self) -> list[ArmModel]:
        known = vars(self).get("_moments", [(), ()])
        shared = self.atom, self.baseline_correlation
        return [
            ArmModel(name, arm.p_observed, arm.p_lost, arm._sampler, *shared, *figures)
            for name, arm, figures in zip(_ARMS, (self.control, self.treated), known, strict=True)
        ]

    def _sizes(self, n: int, ratio: float, name: str = "n") -> Sizes:
        """Both arms' patients, in whole clusters if there are any."""
        size = self._groups.mean_size
        control = arm_sizes(n, ratio, name).in_clusters(size).control
        return Sizes(control, treated_size(control, ratio)).in_patients(size)

    @classmethod
    def from_data(
        cls,
        control: ArrayLike,
        treated: ArrayLike,
        atom: float = 0,
        *,
        lost: Literal["keep"] | None = None,
        baseline_correlation: float | None = None,
        sites: int | Sequence[float] | None = None,
        cluster_size: int | Sequence[int] | None = None,
        icc: float | tuple[float, float] | None = None,
    ) -> Self:
        """Resample the patients of a pilot study.

        Parameters
        ----------
        control, treated : array_like
            Each arm's outcomes, atoms included.
        atom, baseline_correlation, sites, cluster_size, icc
            As for `Scenario`.
        lost : "keep", optional
            Says that blanks are lost survivors, whose share each arm then keeps.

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
        keeps_lost = lost is not None and bool(check_choice(lost, "lost", ("keep",)))
        pilot = [
            _pilot_outcomes(x, name, atom, keeps_lost)
            for x, name in zip((control, treated), _ARMS, strict=True)
        ]
        observed = np.concatenate(
            [values[(values != atom) & ~np.isnan(values)] for values in pilot]
        )
        doubts = spike_doubts(observed, "the pilot", is_outcome=True, atom=atom)
        warn_once(Status.OK, np.concatenate(pilot), atom, doubts=doubts)
        return cls(
            _pilot_arm(pilot[0], atom),
            _pilot_arm(pilot[1], atom),
            atom,
            baseline_correlation=baseline_correlation,
            sites=sites,
            cluster_size=cluster_size,
            icc=icc,
        )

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
            Patients on axis 0 and replicates on axis 1, as `splrt` and `lrt` take them. A lost
            survivor is NaN. For baseline scores, sites or clusters, use `sample_frame`.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario.from_data([0, 0, 12, 20, 7], [0, 25, 18, 22])
        >>> control, treated = scenario.sample(50, replicates=1000, ratio=2, rng=1)
        >>> control.shape, treated.shape
        ((50, 1000), (100, 1000))
        """
        if self._groups:
            raise ValueError("Two arrays cannot hold sites or clusters. Use sample_frame instead.")
        sizes = arm_sizes(n, check_ratio(ratio))
        trials = 1 if replicates is None else check_count(replicates, "replicates", 1)
        require_memory(
            _SAMPLE_BYTES_PER_PATIENT * sum(sizes) * trials,
            f"A sample of {sum(sizes) * trials:,} patients",
            "Draw fewer replicates at a time, or use power(), which works in blocks.",
        )
        generator = np.random.default_rng(draw_seed(rng))

        def draw(arm: ArmModel, patients: int) -> NDArray[np.float64]:
            observed = generator.random((trials, patients)) < arm.p_observed
            outcomes = np.full(observed.shape, self.atom)
            count = int(np.count_nonzero(observed))
            outcomes[observed] = lose(
                arm, arm.sampler.draw(generator, count, self.atom, arm.name), generator
            )
            # Transposed, each trial's patients lie together in memory, which tests read fastest.
            return outcomes[0] if replicates is None else outcomes.T

        control, treated = map(draw, self._arms, sizes)
        return control, treated

    def sample_frame(
        self, n: int, *, replicates: int = 1, ratio: float = 1, rng: Seed | None = None
    ) -> pd.DataFrame:
        """Draw trials as one long frame, for `batch` or `fit`.

        They are the very trials that `power` tests, given the same arguments. Each arm's
        patients come in the order of their recruitment, so an interim look takes its first rows.

        Parameters
        ----------
        n, replicates, ratio, rng
            As for `power`.

        Returns
        -------
        pandas.DataFrame
            The columns are ``replicate`` (from 0), ``arm`` (0 for control, 1 for treated),
            ``outcome`` (NaN for a lost survivor) and any ``baseline``, ``site`` or ``cluster``.

        Examples
        --------
        >>> import trunccomp as tc
        >>> scenario = tc.Scenario.from_data([0, 0, 12, 20, 7], [0, 25, 18, 22])
        >>> frame = scenario.sample_frame(50, replicates=10, rng=1)
        >>> tc.batch("outcome ~ arm", frame, "replicate").pvalue.shape
        (10,)
        """
        import pandas as pd

        sizes, trials = self._sizes(n, check_ratio(ratio)), check_count(replicates, "replicates", 1)
        self._groups.require_enough(sizes)
        patients = sum(sizes) * trials
        require_memory(
            _FRAME_BYTES_PER_PATIENT * patients, f"A frame of {patients:,} patients", "Draw fewer."
        )
        drawn = draw_trials(self._arms, self._groups, draw_seed(rng), sizes, trials, range(trials))
        blocks = [_core.simulated_rows(block, self.atom, block.sizes) for block in drawn]
        for number, block in enumerate(blocks):
            block["replicate"] += number * block_length(sizes)
        columns = {name: np.concatenate([x.pop(name) for x in blocks]) for name in [*blocks[0]]}
        return pd.DataFrame(columns, copy=False)


def check_scenario(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(
            f"scenario must be a Scenario, not {type(scenario).__name__}. Make one with "
            "Scenario(control=Arm(...), treated=Arm(...)) or Scenario.from_data(control, treated)."
        )
    return scenario


def _pilot_outcomes(
    data: ArrayLike, name: str, atom: float, keeps_lost: bool
) -> NDArray[np.float64]:
    values = as_outcomes(data, name, atom)
    if values.ndim != 1 or values.size == 0:
        raise ValueError(
            f"{name} must hold one outcome for each of the pilot's patients, in a 1-D array that "
            f"is not empty, but has shape {values.shape}."
        )
    if not (np.isfinite(values) | (np.isnan(values) & keeps_lost)).all():
        raise ValueError(
            f"{name} has missing or infinite values. Give the atom ({atom:g}) for each patient "
            'who died. If the blanks are lost survivors, use lost="keep".'
        )
    if np.isnan(values).any() and np.all(np.isnan(values) | (values == atom)):
        raise ValueError(f"All survivors of {name} are lost, so there are no values to resample.")
    return values


def _pilot_arm(values: NDArray[np.float64], atom: float) -> Arm:
    survivors = values[values != atom]
    known = survivors[~np.isnan(survivors)]
    p_lost = 1 - known.size / survivors.size if survivors.size else 0
    return Arm(survivors.size / values.size, known if known.size else [atom], p_lost=p_lost)
