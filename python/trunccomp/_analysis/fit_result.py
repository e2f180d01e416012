"""`Fit`: the analysis of one trial, and all that can be asked of it."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._analysis.advice import advise, unequal_allocation
from trunccomp._analysis.answers import Answers
from trunccomp._analysis.contrast_test import as_contrast_values, on_additive_scale
from trunccomp._analysis.models import build_model
from trunccomp._analysis.region_and_surface import Region, Surface, find_region, find_surface
from trunccomp._analysis.resampling.calibration import Calibration, calibrate, recalibrate
from trunccomp._analysis.resampling.permutation import PermutationResult, permute
from trunccomp._analysis.resampling.plan import make_plan
from trunccomp._analysis.resampling.posterior import Posterior, draw_posterior
from trunccomp._analysis.weights import Weights, find_weights
from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import CONTRASTS, PAPER_CONTRASTS, ContrastName, check_contrast
from trunccomp._base.execution.progress import watching
from trunccomp._base.execution.seeds import Seed
from trunccomp._base.reasons import heed
from trunccomp._base.status import Status, cause, explain, one_warning, warn
from trunccomp._batch.regions_and_surfaces import check_points
from trunccomp._data.trial import Trial
from trunccomp._data.warnings.atom import atom_notes
from trunccomp._report.records import CalibrationRecord, FitReport, PermutationRecord
from trunccomp._report.summaries.summary import Summary

_JOINT_TEST = ("statistic", "pvalue", "log_pvalue", "df", "statistic_mean", "statistic_odds")
# A stored estimate that differs by more than this share has been corrected since it was stored.
_CORRECTED = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Answers):
    """The analysis of one trial, from `fit` or `fit_arrays`. Printing it shows its summary.

    Every contrast is treated minus control.

    Attributes
    ----------
    statistic : float
        W, the sum of `statistic_mean` and `statistic_odds`. With clusters, each of the three is
        the χ² value that has the p-value of its own test, and they do not add up.
    pvalue, log_pvalue : float
        The joint p-value from χ², and its natural logarithm, which does not underflow.
    df : int
        The degrees of freedom: 2, less one for each part that the data cannot inform.
    statistic_mean, statistic_odds : float
        W1, for the means among the observed, and W2, for the odds of being observed.
    mean_diff : float
        The difference in means among the observed.
    log_odds_ratio, odds_ratio : float
        The odds ratio of being observed.
    combined_diff : float
        The difference in means of the combined outcome, atoms included.
    atom_risk_diff, atom_risk_ratio : float
        The difference and the ratio of the risks of the atom.
    mean_ratio, combined_ratio : float
        The ratio of the means among the observed, and of those with the atoms included. It is
        NaN unless both means are above 0.
    status : Status
        Flags for degenerate data, or ``Status.OK``.
    method : {"splrt", "lrt"}
        The model of the observed values.
    trial : Trial
        The patients that were analysed.
    calibration : Calibration or None
        How the fit was calibrated, if it comes from `calibrate`.
    notes : tuple of str
        Sentences on how the data were read, and on what became of the covariates.
    """

    statistic: float
    pvalue: float
    log_pvalue: float
    df: int
    statistic_mean: float
    statistic_odds: float
    mean_diff: float
    log_odds_ratio: float
    odds_ratio: float
    combined_diff: float
    status: Status
    method: str
    trial: Trial
    calibration: Calibration | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @functools.cached_property
    def _model(self) -> _core.Model:
        model, _ = build_model(self.trial, self.method, Status.MISSING in self.status)
        return model if self.calibration is None else recalibrate(model, self.calibration)

    @overload
    def profile(self, contrast: ContrastName, values: float) -> float: ...
    @overload
    def profile(self, contrast: ContrastName, values: ArrayLike) -> NDArray[np.float64]: ...
    def profile(self, contrast: ContrastName, values: ArrayLike) -> NDArray[np.float64] | float:
        """Return the likelihood ratio statistic of one contrast at the given values.

        Parameters
        ----------
        contrast : str
            ``"mean_diff"`` gives W1, and either odds ratio W2. ``"combined_diff"`` and the two
            contrasts of risks have a profile only without covariates.
        values : array_like
            Values of the contrast, in any shape.

        Returns
        -------
        numpy.ndarray or float
            In the shape of `values`. It is infinite at a value that the data rule out, and 0
            throughout for a part of W that the data cannot inform.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> fit.profile("mean_diff", fit.confidence_interval("mean_diff")).round(4)
        array([3.8415, 3.8415])
        """
        row, given = check_contrast(contrast), as_contrast_values(values, "values")
        with self._watched("a profile"):
            statistic, reason = self._model.profile(row.in_core, on_additive_scale(row, given))
        heed(reason, row.name)
        return statistic.reshape(given.shape) if given.ndim else float(statistic[0])

    def surface(
        self,
        resolution: int = 50,
        *,
        mean_diff: ArrayLike | None = None,
        log_odds_ratio: ArrayLike | None = None,
    ) -> Surface:
        """Return W on a grid of the two contrasts, of at most 10⁸ cells.

        Parameters
        ----------
        resolution : int
            The number of values on each default axis.
        mean_diff, log_odds_ratio : array_like, optional
            The values along an axis. The default axes hold the whole 99% region; where that is
            unbounded, they run on until W has levelled off.

        Returns
        -------
        Surface
            ``statistic[i, j]`` is W at ``mean_diff[i]`` and ``log_odds_ratio[j]``.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> fit.surface(30, mean_diff=[0, 1, 2]).statistic.shape
        (3, 30)
        """
        resolution = check_count(resolution, "resolution", 2)
        with self._watched("the surface"):
            return find_surface(self._model, resolution, mean_diff, log_odds_ratio)

    def region(self, confidence_level: float = 0.95, *, points: int = 200) -> Region:
        """Return the boundary of the joint confidence region, solved exactly at each point.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        points : int
            The number of points, of which the last repeats the first.

        Returns
        -------
        Region
            If the odds ratio is 0 or infinite, the region is open on that side, and
            ``log_odds_ratio`` is infinite there. If the data cannot inform one of the two
            contrasts, there is no joint region and the points are NaN.

        Examples
        --------
        >>> import trunccomp as tc
        >>> region = tc.fit("Y ~ R", tc.example_data()).region()
        >>> region.mean_diff.shape, round(region.critical_value, 4)
        ((200,), 5.9915)
        """
        level, points = check_level(confidence_level), check_points(points)
        self._require_resolved(level, _core.Kind.projected)
        with self._watched("the region"):
            return find_region(self._model, level, points)

    def weights(self, mean_diff: float = 0) -> Weights:
        """Return the empirical likelihood's weights at a difference in means.

        Only a fit with ``method="splrt"`` and no covariates has them.

        Parameters
        ----------
        mean_diff : float
            The difference that the weighted means must have.

        Returns
        -------
        Weights
            NaN, with a warning, if no positive weights give that difference.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit_arrays([0, 1, 3], [0, 2, 4])
        >>> weights = fit.weights(mean_diff=0)
        >>> weights.control.round(6), weights.treated.round(6), round(weights.mean, 6)
        (array([0.25, 0.75]), array([0.75, 0.25]), 2.5)
        """
        if self.method != "splrt":
            raise ValueError('Only the empirical likelihood has weights. Fit with method="splrt".')
        if self.calibration is not None:
            raise ValueError("Calibration leaves the weights as they are. Ask the plain fit.")
        if self.trial.cluster is not None:
            raise ValueError("A fit with clusters has no empirical likelihood, and so no weights.")
        if self.trial.covariates is not None:
            raise ValueError("An adjusted fit has no two-sample weights. Fit without covariates.")
        value = as_contrast_values(mean_diff, "mean_diff")
        if value.ndim or not np.isfinite(value):
            raise ValueError(f"mean_diff must be one finite number, not {mean_diff!r}.")
        return find_weights(self._model, float(value))

    def permutation_test(
        self,
        n_resamples: int = 9999,
        *,
        strata: str | Sequence[str] | ArrayLike | None = None,
        rng: Seed | None = None,
        workers: int | None = None,
    ) -> PermutationResult:
        """Test the joint hypothesis by permuting the arm labels.

        The test keeps its level at any sample size if the arms have one distribution (within
        each stratum), which the χ² p-value does not in small or skewed samples.

        Parameters
        ----------
        n_resamples : int
            The number of random assignments. If there are no more assignments than this, each
            is tested once and the p-value is exact.
        strata : str, list of str or array_like, optional
            A column's name, several names to cross, or a value for each row (for `fit_arrays`,
            the control arm's patients and then the treated arm's). Labels move only within a
            stratum.
        rng : int or numpy.random.Generator, optional
            One seed gives one result, for any number of workers.
        workers : int, optional
            The number of threads. The default uses the cores that the process may use.

        Returns
        -------
        PermutationResult

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit_arrays([0, 0, 1, 2, 4], [0, 3, 5, 6, 7])
        >>> result = fit.permutation_test()
        >>> round(result.pvalue, 4), result.n_resamples, result.exact
        (0.127, 252, True)
        """
        plan = make_plan(self.trial, n_resamples, strata, rng, workers)
        return permute(self._model.plain, self.trial, self.status, plan, self._marks[-1])

    def calibrate(
        self,
        n_resamples: int = 9999,
        *,
        strata: str | Sequence[str] | ArrayLike | None = None,
        rng: Seed | None = None,
        workers: int | None = None,
    ) -> Fit:
        """Return this fit with tests and intervals that hold their level in small, skewed trials.

        The mean part of W inverts a permutation test, the odds part is a modified profile
        likelihood with its own estimate, and Wald intervals get small-sample errors. A fit
        with clusters is returned as it is, since its errors already suit few clusters.

        Parameters
        ----------
        n_resamples, strata, rng, workers
            As for `permutation_test`, but only the observed patients' labels move. The new fit's
            intervals, profiles and region use the same assignments and workers.

        Returns
        -------
        Fit
            Its `calibration` tells how it was made.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit_arrays([0, 0, 1, 2, 4, 8], [0, 3, 5, 6, 7, 12]).calibrate()
        >>> fit.calibration.n_resamples, fit.calibration.exact
        (126, True)
        """
        plan = make_plan(self.trial, n_resamples, strata, rng, workers)
        if self.trial.cluster is not None:
            return self
        doubts = unequal_allocation(self.trial, plan.codes)
        with one_warning():
            calibration, model = calibrate(self._model, plan)
            for doubt in doubts:
                warn(doubt)
        notes = tuple(dict.fromkeys([*self.notes, *doubts]))
        return make_fit(self.trial, self.method, model, notes, calibration)

    def posterior(
        self, n_draws: int = 10_000, *, rng: Seed | None = None, workers: int | None = None
    ) -> Posterior:
        """Draw from the posterior of every contrast, by the Bayesian bootstrap.

        Each draw gives the patients random weights and estimates the contrasts again, so the
        method and any calibration play no part. In small or skewed trials the posterior is too
        narrow, as the χ² intervals are.

        Parameters
        ----------
        n_draws : int
            The draws are independent, so there is no chain to check.
        rng : int or numpy.random.Generator, optional
            One seed gives one result, for any number of workers.
        workers : int, optional
            The number of threads. The default uses the cores that the process may use.

        Returns
        -------
        Posterior

        Examples
        --------
        >>> import trunccomp as tc
        >>> posterior = tc.fit("Y ~ R", tc.example_data()).posterior(rng=1)
        >>> posterior.draws["mean_diff"].shape, posterior.probability("mean_diff", above=1) > 0.9
        ((10000,), True)
        """
        return draw_posterior(self._model, self.trial, self.status, n_draws, rng, workers)

    def summary(
        self, confidence_level: float = 0.95, *, permutation: PermutationResult | None = None
    ) -> Summary:
        """Return the arms, the contrasts with their intervals, the test, and what to mind.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        permutation : PermutationResult, optional
            The result of this fit's `permutation_test`, to show beside the joint test.

        Returns
        -------
        Summary
            It prints as text, shows as HTML in a notebook, and has ``to_frame`` and ``to_dict``.

        Examples
        --------
        >>> import trunccomp as tc
        >>> summary = tc.fit("Y ~ R", tc.example_data()).summary()
        >>> summary.to_dict()["arms"]["treated"]["patients"]
        25
        """
        if not isinstance(permutation, PermutationResult | None):
            raise TypeError("permutation must be the result of this fit's permutation_test().")
        if permutation is not None and permutation._source not in (None, *self._marks):
            raise ValueError("That permutation test is of another fit. Pass this fit's own.")
        return Summary(self._report(check_level(confidence_level), CONTRASTS, permutation))

    def _report(
        self, level: float, contrasts: Collection[str], permutation: PermutationResult | None = None
    ) -> FitReport:
        self._require_resolved(level, _core.Kind.profile)
        calibration, permuted = self.calibration, permutation is not None
        is_clustered = self.trial.cluster is not None
        notes = [
            cause(flag)
            if flag is Status.ZERO_CELL and is_clustered
            else explain(
                flag, resampled=bool(calibration) or (permuted and flag is Status.NO_OVERLAP)
            )
            for flag in self.status
        ]
        if calibration and calibration.tied_arm:
            notes.append(
                "An arm's values all tie, so the empirical likelihood has no statistic for the "
                "means. The normal model's was permuted instead, which is infinite if both tie."
            )
        return self._build_report(
            [self],
            level,
            contrasts,
            notes,
            [] if calibration or is_clustered else advise(self.trial, self._model, permuted),
            statistic_mean=self.statistic_mean,
            statistic_odds=self.statistic_odds,
            permutation=PermutationRecord(**permutation.to_dict()) if permutation else None,
            calibration=CalibrationRecord(**calibration.to_dict()) if calibration else None,
        )

    def _notes_on_data(self) -> list[str]:
        """The notes that a pool of such fits shows too."""
        trial = self.trial
        notes = atom_notes(trial.outcome, trial.atom) if trial.observed_name is None else []
        for name in ("combined_diff", "odds_ratio"):
            stored, today = getattr(self, name), self.estimate(name)
            if abs(stored - today) > _CORRECTED * (abs(today) + 1):
                notes.append(f"An earlier version stored this fit, with a wrong {name}. Fit again.")
        return [*notes, *self.notes]

    @property
    def _marks(self) -> tuple[str, str]:
        """Short texts that identify this fit, calibrated or not: version 0.3's, and today's."""
        mark = f"{self.method} {self.mean_diff:.6g} {self.combined_diff:.6g}"
        return mark, f"{mark} {self._model.plain.joint_test().statistic:.6g}"

    def _require_resolved(self, level: float, kind: _core.Kind) -> None:
        if self.calibration is not None and kind in (_core.Kind.profile, _core.Kind.projected):
            self.calibration.check_level(level, 1 if kind is _core.Kind.profile else 2)

    def _watched(self, what: str) -> contextlib.AbstractContextManager[None]:
        if not isinstance(self._model, _core.CalibratedModel):
            return contextlib.nullcontext()
        return watching(self._model.solved, None, f"Calibrating {what}", "assignments")

    def __repr__(self) -> str:
        shown = ("method", "statistic", "df", "pvalue", "mean_diff", "odds_ratio", "combined_diff")
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"Fit({fields}, status={self.status.name})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_notes" in state:  # Before 0.3, a fit held only the notes that its trial lacks.
            state["notes"] = (*state["trial"].notes, *state.pop("_notes"))
            del state["_model"]
        vars(self).update(state)


def make_fit(
    trial: Trial,
    method: str,
    model: _core.Model,
    notes: tuple[str, ...],
    calibration: Calibration | None = None,
) -> Fit:
    """The fit whose numbers are this model's."""
    test = model.joint_test()
    numbers = {name: getattr(test, name) for name in _JOINT_TEST}
    for row in map(CONTRASTS.__getitem__, PAPER_CONTRASTS):
        numbers[row.name] = row.from_additive(model.estimate(row.in_core))
    fit = Fit(
        **numbers,
        status=Status(test.status),
        method=method,
        trial=trial,
        calibration=calibration,
        notes=notes,
    )
    vars(fit)["_model"] = model
    return fit
