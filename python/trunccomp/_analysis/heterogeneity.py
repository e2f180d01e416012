"""The tests of one effect in all subgroups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from trunccomp import _core
from trunccomp._analysis.fit_result import Fit
from trunccomp._analysis.intervals import in_core, lacks_profile
from trunccomp._base.contrasts import Contrast
from trunccomp._base.distributions import pvalues
from trunccomp._base.wording import listing


@dataclass(frozen=True)
class Heterogeneity:
    """The test of one effect in all subgroups, from `SubgroupFits.heterogeneity`.

    Attributes
    ----------
    statistic, df, pvalue, log_pvalue
        Against χ². Unless two subgroups inform the test, `df` is 0 and the others are NaN.
    notes : tuple of str
        Which subgroups the test leaves out, and why it has no p-value if it has none.
    """

    statistic: float
    df: int
    pvalue: float
    log_pvalue: float
    notes: tuple[str, ...] = field(default=(), compare=False)


def find_heterogeneity(fits: Mapping[str, Fit | None], rows: Sequence[Contrast]) -> Heterogeneity:
    """Test these contrasts together. A subgroup that has no fit is None."""
    trials = [fit.trial for fit in fits.values() if fit is not None]
    is_clustered = trials[0].cluster is not None
    by_wald = is_clustered or any(lacks_profile(row, trial) for row in rows for trial in trials)
    models = {key: fit._model.plain for key, fit in fits.items() if fit and fit._model}
    notes, compared = [], []
    for row in rows:
        part = in_core(row)
        informs = _has_error if by_wald else _core.Model.has_profile
        used = {key: model for key, model in models.items() if informs(model, part)}
        extreme = [key for key in models if key not in used and _is_extreme(models[key], row)]
        if by_wald and extreme:
            remedy = "atom_risk_diff" if is_clustered else "odds_ratio"
            note = (
                f"There is no test of heterogeneity for {row.name}, as it is at its limit in "
                f"{listing(extreme)} and has no standard error there. Test {remedy} instead."
            )
            return Heterogeneity(math.nan, len(models) - 1, math.nan, math.nan, (note,))
        if left_out := [key for key in fits if key not in used]:
            notes.append(
                f"The test of heterogeneity for {row.name} leaves out {listing(left_out)}, where "
                "the data cannot inform it."
            )
        if len(used) > 1:
            compared.append((part, list(used.values())))
    if not (df := sum(len(used) - 1 for _, used in compared)):
        return Heterogeneity(math.nan, 0, math.nan, math.nan, tuple(notes))
    if is_clustered:
        statistic = _between_clusters(compared)
    else:
        test = _cochran if by_wald else _core.common_effect_statistic
        statistic = sum(test(used, part) for part, used in compared)
    if math.isinf(statistic):
        notes.append(
            "No value of the contrast is within the reach of every subgroup's data, so the "
            "statistic for heterogeneity is infinite, and p = 0 overstates the evidence. Merge "
            "small subgroups."
        )
    elif math.isnan(statistic):
        cause = "The clusters are too few" if is_clustered else "The solver did not converge"
        notes.append(f"{cause} for the test of heterogeneity, so its p-value is NaN.")
    pvalue, log_pvalue = map(float, pvalues(statistic, df))
    return Heterogeneity(statistic, df, pvalue, log_pvalue, tuple(notes))


def _has_error(model: _core.Model, part: _core.Contrast) -> bool:
    return math.isfinite(model.estimate(part)) and 0 < model.wald(part).standard_error < math.inf


def _is_extreme(model: _core.Model, row: Contrast) -> bool:
    """Whether a subgroup's estimate is infinite, or is a risk difference of ±1.

    That is the strongest evidence, so no test may leave it out.
    """
    size = abs(model.estimate(in_core(row)))
    return math.isinf(size) or (row.scale == "probability" and math.isclose(size, 1))


def _cochran(models: Sequence[_core.Model], part: _core.Contrast) -> float:
    pairs = [(model.estimate(part), model.wald(part).standard_error) for model in models]
    estimates, errors = np.transpose(pairs)
    common = np.average(estimates, weights=(errors.min() / errors) ** 2)
    return float(np.sum(((estimates - common) / errors) ** 2))


def _between_clusters(compared: Sequence[tuple[_core.Contrast, list[_core.Model]]]) -> float:
    """The χ² value that has the p-value of the jackknife's F test."""
    from scipy import special

    statistic, df, error_df = _core.cluster_heterogeneity(compared)
    denominator = error_df - df + 1
    pvalue = special.fdtrc(df, denominator, statistic * denominator / (error_df * df))
    return float(special.chdtri(df, max(pvalue, np.finfo(float).tiny)))
