"""The Bayesian bootstrap: the core makes the draws, and `Posterior` reads answers off them."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunccomp import _core
from trunccomp._analysis.contrast_test import check_scale
from trunccomp._analysis.describing import describe_trial
from trunccomp._analysis.resampling.plan import ResamplingPlan, make_plan
from trunccomp._base.checks import check_count, check_level, check_real
from trunccomp._base.contrasts import CONTRASTS, ContrastName, check_contrast
from trunccomp._base.execution.memory import require_memory
from trunccomp._base.execution.progress import open_bar
from trunccomp._base.execution.seeds import Seed
from trunccomp._base.frozen import FrozenFields
from trunccomp._base.interval import NO_INTERVAL, Interval
from trunccomp._base.resamples import MAX_RESAMPLES
from trunccomp._base.status import Status, explain, warn
from trunccomp._base.text.number_format import format_level
from trunccomp._base.text.option_names import option
from trunccomp._data.trial import Trial
from trunccomp._report.labels import resolve_labels
from trunccomp._report.record_json import to_json
from trunccomp._report.records import CredibleContrast, PosteriorReport
from trunccomp._report.summaries.posterior import posterior_text

# A thread weights this many values between updates of the progress bar, in about a tenth of a
# second.
_VALUES_PER_STEP = 20_000_000
_MOST_DRAWS_PER_STEP = 50_000
# A thread's scratch space in a weighted fit, in vectors of a value for each patient, beside one
# for each covariate column.
_SCRATCH_VECTORS = 16
# With fewer clusters than this, the Bayesian bootstrap is noticeably too narrow.
_MANY_CLUSTERS = 50

_EMPTY_CELL = (
    "An arm has no atoms, or only atoms, and no weights can fill an empty cell. The posterior says "
    "nothing of a ratio that is then 0 or infinite, and is too narrow for the other contrasts "
    "that involve the atom. Use confidence intervals for those."
)
_CAUTIONS = {
    Status.FEW_OBSERVED: (
        "There are too few distinct observed values, so the posterior is too narrow for every "
        "contrast of means."
    ),
    Status.NO_ATOMS: (
        "Every patient was observed (or covariates alone tell who was), so the posterior says "
        "nothing of the odds or the risks."
    ),
    Status.ZERO_CELL: _EMPTY_CELL,
    Status.MISSING: explain(Status.MISSING),
}


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(FrozenFields):
    """Draws from the posterior of every contrast, from `Fit.posterior`. It prints as a table.

    A contrast has no interval and no probabilities (they are NaN) if any of its draws is
    undefined, if an empty cell makes it a ratio of 0 or infinity, or if no weights can move it.

    Attributes
    ----------
    draws : mapping
        For each contrast's name, a read-only array of `n_draws` values. Equal positions belong to
        one draw, so joint questions can be put to them.
    n_draws : int
    seed : int or None
        The `rng` that repeats the draws, or None if that was a generator.
    trial : Trial
        The patients.
    notes : tuple of str
        What to mind.
    """

    n_draws: int
    seed: int | None
    trial: Trial
    notes: tuple[str, ...]
    _values: NDArray[np.float64]  # A row for each contrast.

    @property
    def draws(self) -> Mapping[str, NDArray[np.float64]]:
        return MappingProxyType(dict(zip(CONTRASTS, self._values, strict=True)))

    def interval(self, contrast: ContrastName, confidence_level: float = 0.95) -> Interval:
        """Return the credible interval with equal tails.

        Examples
        --------
        >>> import trunccomp as tc
        >>> posterior = tc.fit("Y ~ R", tc.example_data()).posterior(rng=1)
        >>> low, high = posterior.interval("mean_diff")
        >>> print(f"{low:.1f} to {high:.1f}")
        0.9 to 2.3
        """
        draws, level = self._usable(contrast), check_level(confidence_level)
        if self.n_draws < (enough := _fewest_draws(level)):
            raise ValueError(
                f"A {format_level(level)} interval needs a draw in each tail, which takes more "
                f"than {self.n_draws:,}. Use {option('n_draws', enough)} at the very least."
            )
        if draws is None:
            return NO_INTERVAL
        return Interval(*np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist())

    def probability(
        self, contrast: ContrastName, above: float | None = None, below: float | None = None
    ) -> float:
        """Return the share of the draws that lie above one value, below one, or between two.

        Its Monte Carlo standard error is at most 0.5 / √n_draws.

        Examples
        --------
        >>> import trunccomp as tc
        >>> posterior = tc.fit("Y ~ R", tc.example_data()).posterior(rng=1)
        >>> round(posterior.probability("mean_diff", above=1), 2)
        0.96
        """
        draws = self._usable(contrast)
        if above is None and below is None:
            raise TypeError("Give a value for above, for below, or for both, as in above=0.")
        low, high = _check_bound(above, "above", -math.inf), _check_bound(below, "below", math.inf)
        for name, bound in (("above", low), ("below", high)):
            check_scale(CONTRASTS[contrast], bound, name)
        if low >= high:
            raise ValueError(
                f"No value is above {low:g} and below {high:g}. For two tails, add two "
                "probabilities."
            )
        return math.nan if draws is None else float(np.mean((draws > low) & (draws < high)))

    def to_dict(self, confidence_level: float = 0.95) -> dict[str, Any]:
        """Return each contrast's median, interval and probabilities of each side of no effect.

        Examples
        --------
        >>> import trunccomp as tc
        >>> posterior = tc.fit("Y ~ R", tc.example_data()).posterior(rng=1)
        >>> list(posterior.to_dict()["contrasts"]["odds_ratio"])
        ['median', 'interval', 'no_effect', 'probability_above', 'probability_below']
        """
        return dict(to_json(self._report(check_level(confidence_level))))

    def summary(self, confidence_level: float = 0.95) -> str:
        """Return the text that printing shows, at any level."""
        return posterior_text(
            self._report(check_level(confidence_level)),
            resolve_labels(describe_trial([self.trial])),
        )

    def _report(self, level: float) -> PosteriorReport:
        contrasts: dict[str, CredibleContrast] = {}
        for row in CONTRASTS.values():
            draws = self._usable(row.name)
            contrasts[row.name] = CredibleContrast(
                median=math.nan if draws is None else float(np.median(draws)),
                interval=self.interval(row.name, level),
                no_effect=row.no_effect,
                probability_above=self.probability(row.name, above=row.no_effect),
                probability_below=self.probability(row.name, below=row.no_effect),
            )
        return PosteriorReport(self.n_draws, self.seed, level, contrasts, self.notes)

    def _usable(self, contrast: object) -> NDArray[np.float64] | None:
        row = check_contrast(contrast)
        draws = self.draws[row.name]
        low, high = draws.min(), draws.max()
        inside = (0 if row.is_ratio else -math.inf) < low and high < math.inf
        return draws if inside and (low < high or draws.size == 1) else None

    def __str__(self) -> str:
        return self.summary() if self.n_draws >= _fewest_draws(0.95) else repr(self)

    def __repr__(self) -> str:
        return f"Posterior(n_draws={self.n_draws}, seed={self.seed})"


def _fewest_draws(level: float) -> int:
    return math.ceil(round(2 / (1 - level), 6))


def _check_bound(value: object, name: str, default: float) -> float:
    if value is None:
        return default
    if math.isnan(bound := check_real(value, name)):
        raise ValueError(f"{name} must be a number, not NaN.")
    return bound


def draw_posterior(
    model: _core.Model,
    trial: Trial,
    status: Status,
    n_draws: int,
    rng: Seed | None,
    workers: int | None,
) -> Posterior:
    count = check_count(n_draws, "n_draws", 1, MAX_RESAMPLES)
    plan = make_plan(trial, count, None, rng, workers)
    # Memory is needed for the draws, a sorted copy of one contrast's, and the threads' scratch
    # space.
    doubles = (len(CONTRASTS) + 1) * count + min(plan.workers, count) * _values_per_draw(trial)
    require_memory(8 * doubles, f"{count:,} posterior draws", "Ask for fewer draws or workers.")

    values = np.full((len(CONTRASTS), count), np.nan)
    if Status.MISSING not in status:
        _fill(values, model, trial, plan)
    undefined = dict(zip(CONTRASTS, (int(np.isnan(row).sum()) for row in values), strict=True))
    remarks = []
    cautions = [_CAUTIONS[flag] for flag in status if flag in _CAUTIONS]
    if trial.cluster is not None and (clusters := np.unique(trial.cluster).size) < _MANY_CLUSTERS:
        few = f"With {clusters} clusters, the posterior is too narrow. Prefer confidence intervals."
        remarks = [few]
    if undefined["atom_risk_diff"] and not status & (Status.MISSING | Status.NO_ATOMS):
        cautions.append(
            f"The solver did not converge for {undefined['atom_risk_diff']:,} of {count:,} draws, "
            "so the contrasts that involve the atom have no interval."
        )
    if cautions:
        warn(" ".join(cautions))
    notes = [
        f"{ratio} has no interval: in {undefined[ratio]:,} of {count:,} draws the two means are "
        "not both above 0."
        for ratio, difference in (("mean_ratio", "mean_diff"), ("combined_ratio", "combined_diff"))
        if undefined[ratio] > undefined[difference]
    ]
    return Posterior(count, plan.seed, trial, (*cautions, *remarks, *notes), values)


def _values_per_draw(trial: Trial) -> int:
    if trial.covariates is None:
        return trial.outcome.size
    return _SCRATCH_VECTORS * trial.outcome.size + trial.covariates.size


def _fill(
    values: NDArray[np.float64], model: _core.Model, trial: Trial, plan: ResamplingPlan
) -> None:
    weighted = _core.WeightedTrial(model)
    step = plan.workers * min(1 + _VALUES_PER_STEP // _values_per_draw(trial), _MOST_DRAWS_PER_STEP)
    bar = open_bar(None, plan.n_resamples, "Drawing from the posterior")
    with contextlib.nullcontext() if bar is None else bar, np.errstate(over="ignore"):
        for first in range(0, plan.n_resamples, step):
            block = values[:, first : first + step]
            drawn = weighted.draw(plan.core_seed, first, block.shape[1], plan.workers)
            for row, contrast in zip(block, CONTRASTS.values(), strict=True):
                additive = drawn[contrast.in_core.value]
                row[:] = np.exp(additive) if contrast.is_ratio else additive
            if bar is not None:
                bar.unit = " draws"
                bar.update(block.shape[1])
