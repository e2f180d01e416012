"""`ArmFits`: each of several arms against the control."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from trunccomp._analysis.fit_mapping import Fits
from trunccomp._base.wording import merged
from trunccomp._report.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class ArmFits(Fits):
    """A mapping from each other arm's label to its `Fit` against the control, from `fit_arms`.

    Printing it shows its summary.
    """

    @property
    def adjusted_pvalues(self) -> dict[Any, float]:
        """The joint p-values by Holm's method. An arm whose p-value is NaN still counts."""
        adjusted = dict.fromkeys(self, math.nan)
        known = [label for label, fit in self.items() if not math.isnan(fit.pvalue)]
        highest = 0.0
        for rank, label in enumerate(sorted(known, key=lambda label: self[label].pvalue)):
            highest = max(highest, (len(self) - rank) * self[label].pvalue)
            adjusted[label] = min(highest, 1.0)
        return adjusted

    def summary(self, confidence_level: float = 0.95) -> Summary:
        """Return every arm's contrasts and joint test, with Holm's p-values."""
        record = self._record("arms", confidence_level)
        record["adjusted_pvalues"] = {str(label): p for label, p in self.adjusted_pvalues.items()}
        record["advice"] = merged({label: fit["advice"] for label, fit in record["fits"].items()})
        return Summary(record)
