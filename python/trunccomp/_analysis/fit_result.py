"""`Fit`: the analysis of one trial, and all that can be asked of it."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trunccomp import _core
from trunccomp._analysis.advice import advise, advise_on_spread, unequal_allocation
from trunccomp._analysis.calibration import (
    Calibration,
    as_permuted,
    calibrate,
    recalibrate,
)
from trunccomp._analysis.intervals import (
    PROFILE_DF,
    Alternative,
    ContrastTest,
    as_contrast_values,
    check_has_atom,
    check_kind,
    find_estimate,
    find_interval,
    find_profile,
    find_test,
    in_core,
    warn_unconverged,
)
from trunccomp._analysis.models import build_model
from trunccomp._analysis.permutation import NOT_TESTED, PermutationResult, permute
from trunccomp._analysis.posterior import Posterior, draw_posterior
from trunccomp._analysis.record import (
    describe_contrasts,
    describe_trial,
    jackknife_df,
    trial_remarks,
    warn_of_few_events,
)
from trunccomp._analysis.region_and_surface import Region, Surface, find_region, find_surface
from trunccomp._analysis.resampling_plan import by_cluster, make_plan
from trunccomp._analysis.weights import Weights, find_weights
from trunccomp._base.checks import check_count, check_level
from trunccomp._base.contrasts import (
    CONTRASTS,
    PAPER_CONTRASTS,
    Contrast,
    ContrastName,
    FurtherContrasts,
    IntervalKind,
    check_contrast,
)
from trunccomp._base.distributions import pvalues
from trunccomp._base.interval import Interval
from trunccomp._base.seeds import Seed
from trunccomp._base.status import Status, cause, explain, one_warning, warn
from trunccomp._batch.regions_and_surfaces import check_points
from trunccomp._data.atom_warnings import atom_notes
from trunccomp._data.trial import Trial
from trunccomp._report.records import CalibrationRecord, FitReport, PermutationRecord
from trunccomp._report.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FurtherContrasts):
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
    def _model(self) -> _core.Model | None:
        """The core's model.

        It cannot be copied, so it is no field, and each copy of the fit builds its own.
        """
        if Status.MISSING in self.status:
            return None
        model, _ = build_model(self.trial, self.method)
        return model if self.calibration is None else recalibrate(model, self.calibration)

    def estimate(self, contrast: ContrastName) -> float:
        """Return the estimate of a contrast, which is also the attribute of that name."""
        return find_estimate(self._model, check_contrast(contrast))

    def standard_error(self, contrast: ContrastName) -> float:
        """Return the standard error of a contrast, or of its logarithm if it is a ratio.

        Examples
        --------
        >>> import trunccomp as tc
        >>> round(tc.fit_arrays([0, 1, 3], [0, 2, 4]).standard_error("log_odds_ratio") ** 2, 6)
        3.0
        """
        part = in_core(check_contrast(contrast))
        return math.nan if self._model is None else self._model.wald(part).standard_error

    def confidence_interval(
        self,
        contrast: ContrastName,
        confidence_level: float = 0.95,
        *,
        kind: IntervalKind | None = None,
    ) -> Interval:
        """Return the confidence interval of one contrast.

        Parameters
        ----------
        contrast : str
            The name of any of the attributes from `mean_diff` to `combined_ratio`.
        confidence_level : float
            Between 0 and 1.
        kind : {"profile", "wald", "projected", "score"}, optional
            ``"profile"`` inverts the likelihood ratio. ``"wald"`` is the estimate plus and minus
            a multiple of its standard error, on the log scale for a ratio. ``"projected"`` is
            the profile interval at the joint region's critical value. The default is
            ``"profile"`` for the parts of W, and for the risks without covariates. It is
            ``"wald"`` for the rest, and with clusters. ``"score"`` inverts Farrington and
            Manning's test of the risks, and is their default in a calibrated fit with few events.

        Returns
        -------
        Interval
            The named tuple ``(low, high)``, NaN if the data cannot inform the contrast.

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> low, high = fit.confidence_interval("mean_diff")
        >>> print(f"{low:.3f} to {high:.3f}")
        0.899 to 2.363
        """
        row = check_has_atom(check_contrast(contrast), self.trial)
        level, chosen = check_level(confidence_level), self._kind(row, kind)
        if chosen not in ("wald", "score"):
            self._require_resolved(level, PROFILE_DF[chosen])
        interval, converged = find_interval(self._model, row, level, chosen)
        if not converged:
            warn_unconverged(f"the interval of {row.name}")
        return interval

    def test(
        self,
        contrast: ContrastName,
        null: float | None = None,
        *,
        alternative: Alternative = "two-sided",
        kind: IntervalKind | None = None,
    ) -> ContrastTest:
        """Test one contrast, by inverting its confidence interval.

        Parameters
        ----------
        contrast, kind
            As for `confidence_interval`.
        null : float, optional
            The value under the null hypothesis, such as a margin of non-inferiority. A ratio's is
            a ratio. The default is no effect.
        alternative : {"two-sided", "less", "greater"}
            On which side of `null` the contrast is claimed to lie.

        Returns
        -------
        ContrastTest

        Examples
        --------
        >>> import trunccomp as tc
        >>> fit = tc.fit("Y ~ R", tc.example_data())
        >>> low, high = fit.confidence_interval("mean_diff")
        >>> round(fit.test("mean_diff", low, alternative="greater").pvalue, 6)
        0.025
        """
        row = check_has_atom(check_contrast(contrast), self.trial)
        chosen = self._kind(row, kind)
        test = find_test(self._model, row, null, alternative, chosen)
        warn_of_few_events(row, self.trial, self._model)
        is_permuted = row.scale == "outcome" and chosen != "wald"
        return (
            as_permuted(test, self._model, self.calibration)
            if self.calibration and is_permuted
            else test
        )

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
        row = check_contrast(contrast)
        self._kind(row, "profile")
        given = as_contrast_values(values, "values")
        statistic, converged = find_profile(self._model, row, given.reshape(-1))
        if not converged:
            warn_unconverged(f"part of the profile of {row.name}")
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
        return find_surface(self._model, self.trial, resolution, mean_diff, log_odds_ratio)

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
        level = check_level(confidence_level)
        points = check_points(points)
        self._require_resolved(level, 2)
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
        return find_weights(self._model, self.trial, float(value))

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
        if self._model is None:
            return NOT_TESTED
        plan, is_clustered = by_cluster(plan, self.trial), self.trial.cluster is not None
        if is_clustered and math.isnan(self.statistic):
            warn("The data have no joint statistic to compare permutations with.")
            return NOT_TESTED
        if Status.NOT_CONVERGED in self.status:
            warn_unconverged("the data, so there is nothing to compare permutations with")
            return NOT_TESTED
        return permute(self._model.plain, plan, self._mark, is_clustered)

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
        if permutation is not None and permutation._source not in (None, self._mark):
            raise ValueError("That permutation test is of another fit. Pass this fit's own.")
        return Summary(self._report(check_level(confidence_level), CONTRASTS, permutation))

    def _report(
        self, level: float, contrasts: Collection[str], permutation: PermutationResult | None = None
    ) -> FitReport:
        self._require_resolved(level, 1)
        trial, calibration, permuted = self.trial, self.calibration, permutation is not None
        kinds = {name: self._kind(CONTRASTS[name], None) for name in contrasts}
        rows, unconverged = describe_contrasts(self._model, kinds, level)
        notes = [
            cause(flag)
            if flag is Status.ZERO_CELL and trial.cluster is not None
            else explain(
                flag, resampled=bool(calibration) or (permuted and flag is Status.NO_OVERLAP)
            )
            for flag in self.status
        ]
        if trial.observed_name is None:
            notes += atom_notes(trial.outcome, trial.atom)
        notes += trial_remarks(trial, self._model)
        if calibration and calibration.tied_arm:
            notes.append(
                "One arm's values all tie, so the empirical likelihood has no statistic for the "
                "means. The normal model's was permuted instead."
            )
        is_clustered = trial.cluster is not None
        advice = [] if calibration or is_clustered else advise(trial, self._model, permuted)
        if self.method == "lrt" and not is_clustered:
            advice += advise_on_spread(self._model)
        return FitReport(
            trunccomp_version=_core.version,
            confidence_level=level,
            method=self.method,
            trial=describe_trial([trial], known=Status.MISSING not in self.status),
            status=int(self.status),
            flags=tuple(str(flag.name) for flag in self.status),
            statistic=self.statistic,
            pvalue=self.pvalue,
            log_pvalue=self.log_pvalue,
            df=self.df,
            statistic_mean=self.statistic_mean,
            statistic_odds=self.statistic_odds,
            contrasts=rows,
            cluster_df=jackknife_df(trial, self._model, contrasts),
            permutation=PermutationRecord(**permutation.to_dict()) if permutation else None,
            calibration=CalibrationRecord(**calibration.to_dict()) if calibration else None,
            notes=(*notes, *unconverged, *self.notes),
            advice=tuple(advice),
        )

    def _kind(self, row: Contrast, kind: object) -> str:
        # With an empty cell, Wald's interval for an adjusted risk ratio runs from 0 to infinity.
        is_unbounded = Status.ZERO_CELL in self.status and row.is_ratio and bool(self.trial.terms)
        use_score = self.calibration is not None and (self.calibration.few_events or is_unbounded)
        return check_kind(row, kind, self.trial, prefers_score=use_score)

    @property
    def _mark(self) -> str:
        """A short text that identifies this fit, and is the same after calibration."""
        return f"{self.method} {self.mean_diff:.6g} {self.combined_diff:.6g}"

    def _require_resolved(self, level: float, df: int) -> None:
        if self.calibration is not None:
            self.calibration.check_level(level, df)

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        shown = ("method", "statistic", "df", "pvalue", "mean_diff", "odds_ratio", "combined_diff")
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"Fit({fields}, status={self.status.name})"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_notes" in state:  # Before 0.3, a fit held only the notes that its trial lacks.
            state["notes"] = (*state["trial"].notes, *state.pop("_notes"))
            del state["_model"]
        vars(self).update(state)


def make_fit(
    trial: Trial,
    method: str,
    model: _core.Model | None,
    notes: tuple[str, ...],
    calibration: Calibration | None = None,
) -> Fit:
    """The fit whose numbers are this model's, or all NaN if there is none."""
    statistic = mean = odds = pvalue = log_pvalue = math.nan
    df, status = 0, Status.MISSING
    if model is not None:
        test = model.test()
        statistic, mean, odds = test.statistic, test.statistic_mean, test.statistic_odds
        df, status = test.df, Status(test.status)
        if not trial.has_atom:
            status &= ~Status.NO_ATOMS
        pvalue, log_pvalue = map(float, pvalues(statistic, df))
    fit = Fit(
        statistic=statistic,
        pvalue=pvalue,
        log_pvalue=log_pvalue,
        df=df,
        statistic_mean=mean,
        statistic_odds=odds,
        **{name: find_estimate(model, CONTRASTS[name]) for name in PAPER_CONTRASTS},
        status=status,
        method=method,
        trial=trial,
        calibration=calibration,
        notes=notes,
    )
    vars(fit)["_model"] = model
    return fit
