"""`SubgroupFits`: a fit in each subgroup, and the test of a common effect."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from trunccomp import _core
from trunccomp._analysis.advice import doubts_about_chi_squared
from trunccomp._analysis.several.fit_mapping import Fits
from trunccomp._analysis.several.heterogeneity import Heterogeneity, find_heterogeneity
from trunccomp._base.contrasts import PARTS, ContrastName, check_contrast
from trunccomp._base.execution.remembered import remembered
from trunccomp._base.reasons import CALIBRATE, Reason, heed
from trunccomp._base.status import warn
from trunccomp._base.text.wording import level_name, listing, quote
from trunccomp._report.records import HeterogeneityRecord, SubgroupsReport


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
            The default tests the difference in means and the odds ratio together. With clusters,
            each test is Wald's, from a jackknife that allows for clusters in several subgroups.
            After `calibrate`, it takes the calibrated profiles and small-sample errors.

        Returns
        -------
        Heterogeneity
        """
        names = PARTS if contrast is None else (contrast,)
        if (
            contrast
            and check_contrast(contrast).needs_atom
            and not next(iter(self.values())).trial.has_atom
        ):
            heed(Reason.no_atom, contrast)
        test = self._heterogeneity(*names)
        if test.df and not math.isfinite(test.statistic):
            warn(test.notes[-1])
        return test

    @property
    def _column(self) -> str:
        return self.by

    def _heterogeneity(self, *names: str) -> Heterogeneity:
        fits = {level_name(self.by, level): self.get(level) for level in self.levels}
        rows = tuple(map(check_contrast, names))
        return remembered(self, rows, lambda: find_heterogeneity(fits, rows))

    def _report(self, level: float, contrasts: Collection[str]) -> SubgroupsReport:
        fits = self._reports(level, contrasts)
        tests = {name: self._heterogeneity(name) for name in contrasts}
        tests["joint"] = self._heterogeneity(*PARTS)
        return SubgroupsReport(
            trunccomp_version=_core.version,
            confidence_level=level,
            fits=fits,
            by=self.by,
            levels=tuple(map(str, self.levels)),
            not_estimable={str(key): why for key, why in self.not_estimable.items()},
            rows_without_subgroup=self.rows_without_subgroup,
            heterogeneity={name: HeterogeneityRecord(**vars(test)) for name, test in tests.items()},
            notes=self._merged({title: fit.notes for title, fit in fits.items()}),
            advice=tuple(self._advice()),
        )

    def _advice(self) -> Iterator[str]:
        doubtful = [
            level_name(self.by, level)
            for level, fit in self.items()
            if fit.trial.cluster is None
            and fit.calibration is None
            and doubts_about_chi_squared(fit.trial, fit._model)
        ]
        if doubtful:
            yield (
                f"The chi-squared approximation may be poor in {listing(doubtful)}, for few "
                "patients or a skewed outcome. The p-values for heterogeneity rest on it, and may "
                f"be much too small. Use {CALIBRATE} for calibrated ones."
            )

    def _why_not(self, key: object) -> str:
        for level, why in self.not_estimable.items():
            if key in (level, str(level)):
                return f"The subgroup {quote(level)} is not estimable. {why}"
        return super()._why_not(key)
