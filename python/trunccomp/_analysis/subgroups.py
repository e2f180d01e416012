"""`SubgroupFits`: a fit in each subgroup, and the test of a common effect."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trunccomp import _core
from trunccomp._analysis.advice import CALIBRATE, doubts_about_chi_squared
from trunccomp._analysis.fit_mapping import Fits
from trunccomp._analysis.intervals import PARTS_OF_W, in_core, warn_unconverged
from trunccomp._base.checks import check_level
from trunccomp._base.contrasts import CONTRASTS, ContrastName, check_contrast
from trunccomp._base.distributions import pvalues
from trunccomp._base.remembered import remembered
from trunccomp._base.status import held_warnings, warn
from trunccomp._base.wording import listing, merged, quote
from trunccomp._report.records import HeterogeneityRecord, SubgroupsReport
from trunccomp._report.summary import Summary

# From the subgroups' models to a statistic and its degrees of freedom.
_Test = Callable[[Sequence[_core.Model], _core.Contrast], tuple[float, int]]


@dataclass(frozen=True)
class Heterogeneity:
    """The test of one effect in all subgroups, from `SubgroupFits.heterogeneity`.

    Attributes
    ----------
    statistic, df, pvalue, log_pvalue
        Against χ². Unless two subgroups inform the test, `df` is 0 and the others are NaN.
    """

    statistic: float
    df: int
    pvalue: float
    log_pvalue: float


@dataclass(frozen=True, eq=False, repr=False)
class SubgroupFits(Fits):
    """A mapping from each subgroup to its `Fit`, from `fit_subgroups`.

    Printing it shows its summary.

    Attributes
    ----------
    by : str
        The column of the subgroups.
    levels : tuple
        All the subgroups, in order.
    not_estimable : dict
        For each subgroup that has no fit, the reason.
    rows_without_subgroup : int
    """

    by: str
    levels: tuple[Any, ...]
    not_estimable: Mapping[Any, str]
    rows_without_subgroup: int

    def heterogeneity(self, contrast: ContrastName | None = None) -> Heterogeneity:
        """Test whether the effect is the same in all subgroups.

        Parameters
        ----------
        contrast : str, optional
            One contrast: by the likelihood ratio if it has a profile, and else by Cochran's Q.
            The default tests the difference in means and the odds ratio together.

        Returns
        -------
        Heterogeneity
        """
        adjusted = any(fit.trial.covariates is not None for fit in self.values())
        if contrast is None:
            terms = [self._term(_likelihood_ratio, part) for part in PARTS_OF_W]
        else:
            row = check_contrast(contrast)
            test = _likelihood_ratio if row.offers_profile(adjusted) else _cochran
            terms = [self._term(test, in_core(row))]
        statistic, df = sum(term[0] for term in terms), sum(term[1] for term in terms)
        if not df:
            return Heterogeneity(math.nan, 0, math.nan, math.nan)
        if math.isnan(statistic):
            warn_unconverged("the test of heterogeneity")
        elif math.isinf(statistic):
            warn(_NO_COMMON_VALUE)
        return Heterogeneity(statistic, df, *map(float, pvalues(statistic, df)))

    def _term(self, test: _Test, part: _core.Contrast) -> tuple[float, int]:
        models = [fit._model.plain for fit in self.values() if fit._model is not None]
        return remembered(self, (test, part), lambda: test(models, part))

    def summary(self, confidence_level: float = 0.95) -> Summary:
        """Return every subgroup's contrasts and joint test, and the tests of heterogeneity."""
        return Summary(self._report(check_level(confidence_level), CONTRASTS))

    def _report(self, level: float, contrasts: Collection[str]) -> SubgroupsReport:
        fits = self._reports(level, contrasts)
        with held_warnings() as messages:
            tests = {name: self.heterogeneity(CONTRASTS[name].name) for name in contrasts}
            tests["joint"] = self.heterogeneity()
        notes = merged({title: fit.notes for title, fit in fits.items()})
        return SubgroupsReport(
            trunccomp_version=_core.version,
            confidence_level=level,
            fits=fits,
            by=self.by,
            levels=tuple(map(str, self.levels)),
            not_estimable={str(key): why for key, why in self.not_estimable.items()},
            rows_without_subgroup=self.rows_without_subgroup,
            heterogeneity={name: HeterogeneityRecord(**vars(test)) for name, test in tests.items()},
            notes=(*notes, *dict.fromkeys(messages)),
            advice=tuple(self._advice()),
        )

    def _advice(self) -> Iterator[str]:
        doubtful = [
            level
            for level, fit in self.items()
            if doubts_about_chi_squared(fit.trial, fit._model and fit._model.plain)
        ]
        if not doubtful:
            return
        yield (
            f"The chi-squared approximation may be poor in {listing(doubtful)}, for few patients "
            "or a skewed outcome. The p-values for heterogeneity rest on it, and may be much too "
            "small: take a difference between subgroups as a hypothesis."
        )
        if any(fit.calibration is None for fit in self.values()):
            yield f"Use {CALIBRATE} for calibrated results within the subgroups."

    def _why_not(self, key: object) -> str:
        for level, why in self.not_estimable.items():
            if key in (level, str(level)):
                return f"The subgroup {quote(level)} is not estimable. {why}"
        return super()._why_not(key)


_NO_COMMON_VALUE = (
    "No value of the contrast is within the reach of every subgroup's data, so the statistic for "
    "heterogeneity is infinite, and p = 0 overstates the evidence. Merge small subgroups."
)


def _likelihood_ratio(models: Sequence[_core.Model], part: _core.Contrast) -> tuple[float, int]:
    informing = sum(model.has_profile(part) for model in models)
    if informing < 2:
        return 0.0, 0
    return _core.common_effect_statistic(models, part), informing - 1


def _cochran(models: Sequence[_core.Model], part: _core.Contrast) -> tuple[float, int]:
    pairs = [(model.estimate(part), model.wald(part).standard_error) for model in models]
    pairs = [pair for pair in pairs if math.isfinite(pair[0]) and 0 < pair[1] < math.inf]
    if len(pairs) < 2:
        return 0.0, 0
    estimates, errors = np.transpose(pairs)
    common = np.average(estimates, weights=(errors.min() / errors) ** 2)
    return float(np.sum(((estimates - common) / errors) ** 2)), len(pairs) - 1
