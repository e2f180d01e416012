"""`ArmFits`: each of several arms against the control."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from trunccomp import _core
from trunccomp._analysis.several.fit_mapping import Fits
from trunccomp._report.records import ArmsReport


@dataclass(frozen=True, eq=False, repr=False)
class ArmFits(Fits):
    """A mapping from each other arm's label to its `Fit` against the control, from `fit_arms`.

    Printing it shows its summary.
    """

    @property
    def adjusted_pvalues(self) -> dict[Any, float]:
        """The joint p-values by Holm's method. Every arm that has patients counts."""
        arms = sum(bool(fit.trial.treated.any()) for fit in self.values())
        adjusted = _core.holm([fit.pvalue for fit in self.values()], arms)
        return dict(zip(self, adjusted, strict=True))

    def _report(self, level: float, contrasts: Collection[str]) -> ArmsReport:
        fits = self._reports(level, contrasts)
        return ArmsReport(
            trunccomp_version=_core.version,
            confidence_level=level,
            fits=fits,
            adjusted_pvalues={str(label): p for label, p in self.adjusted_pvalues.items()},
            notes=self._merged({label: fit.notes for label, fit in fits.items()}),
            advice=self._merged({label: fit.advice for label, fit in fits.items()}),
        )
