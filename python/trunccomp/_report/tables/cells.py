"""The text of a table's cells. Every layout takes them from here, so none can round differently."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import (
    common_decimals,
    decimals_to_part,
    format_count,
    format_exactly,
    format_level,
    journal_interval,
    journal_number,
    journal_pvalue,
    percentage,
    reportable,
    warranted_decimals,
)
from trunccomp._report.labels import in_sentence
from trunccomp._report.records import FitReport, HeterogeneityRecord, TestRecord
from trunccomp._report.section import Comparison
from trunccomp._report.summaries.posterior import probability_text

# The patients that a table describes, and the difference between their means.
DESCRIBED = {"observed": "mean_diff", "all": "combined_diff"}
# Each contrast's short name, in a table's order. A measure's difference comes before its ratios.
NOUNS = {
    "atom_risk_diff": "risk difference",
    "atom_risk_ratio": "risk ratio",
    "odds_ratio": "odds ratio",
    "log_odds_ratio": "log odds ratio",
    "mean_diff": "mean difference",
    "mean_ratio": "ratio of means",
    "combined_diff": "all-patient difference",
    "combined_ratio": "all-patient ratio of means",
}
_SIGNS = {"two-sided": "is not", "less": "is below", "greater": "is above"}


class CellWriter:
    """Gives each measure of an outcome the same decimals in all arms and subgroups."""

    def __init__(self, comparisons: Iterable[Comparison], digits: int | None) -> None:
        self._all, self._digits = list(comparisons), digits

    def figures(self, item: Comparison, measure: str, with_total: bool = False) -> list[str]:
        """Each arm's mean, or its count of the event whose risk or odds are compared."""
        if measure in DESCRIBED:
            return self._means(item, measure)
        cells = []
        for arm in item.report.trial.arms.values():
            count = arm.atoms if measure == "atoms" else arm.observed
            total = f"/{format_count(arm.patients)}" * with_total
            cells.append(f"{format_count(count)}{total} ({percentage(count, arm.patients)})")
        return cells

    def _means(self, item: Comparison, who: str) -> list[str]:
        decimals = self._mean_decimals(item, who) if self._digits is None else self._digits
        pairs = [
            [journal_number(v, decimals) for v in (s.mean, s.sd)] for s in item.descriptives[who]
        ]
        return [f"{mean} ({sd})" for mean, sd in pairs]

    def medians(self, item: Comparison, who: str) -> list[str]:
        decimals = self._quartile_decimals(item, who) if self._digits is None else self._digits
        return [
            journal_interval(s.median, s.lower_quartile, s.upper_quartile, digits=decimals)
            for s in item.descriptives[who]
        ]

    def estimate(self, item: Comparison, name: str, numbers: Sequence[float] | None = None) -> str:
        """A contrast with its interval, or other `numbers` on its scale."""
        row = CONTRASTS[name]
        intervals = [row.as_shown(x.report.contrasts[name].numbers) for x in self._alike(item)]
        return journal_interval(
            *row.as_shown(numbers or item.report.contrasts[name].numbers),
            ratio=row.is_ratio,
            digits=self._digits,
            usual=common_decimals(intervals, row.scale),
        )

    def further_results(self, item: Comparison, contrasts: Sequence[str]) -> dict[str, str]:
        """The tests of single contrasts and the posterior, by their titles."""
        results = {}
        for test in item.tests:
            row, title = CONTRASTS[test.contrast], in_sentence(item.labels.contrast(test.contrast))
            null = format_exactly(float(f"{row.as_shown([test.null])[0]:.12g}"))
            points = " percentage points" * (row.scale == "probability")
            sides = "Two" if test.alternative == "two-sided" else "One"
            claim = (
                f"{sides}-sided P value that the {title} {_SIGNS[test.alternative]} {null}{points}"
            )
            results[claim] = pvalue_text(test)
        if (posterior := item.posterior) is None:
            return results
        for name in own_contrasts(item, contrasts):
            own, title = (
                posterior.contrasts[name],
                in_sentence(item.labels.contrast_with_unit(name)),
            )
            level = format_level(posterior.confidence_level)
            results[f"Posterior {title}, median ({level} CrI)"] = self.estimate(
                item, name, (own.median, *own.interval)
            )
            results[f"Probability that the {title} is above {own.no_effect}"] = probability_text(
                own.probability_above, posterior.n_draws
            )
        return results

    def _alike(self, item: Comparison) -> list[Comparison]:
        return [other for other in self._all if other.labels.outcome == item.labels.outcome]

    def _mean_decimals(self, item: Comparison, who: str) -> int:
        """Means get the decimals of their difference, or more if their spread needs them."""
        alike = self._alike(item)
        spreads = [s for other in alike for s in other.descriptives[who] if math.isfinite(s.mean)]
        around = [(s.mean, s.mean - s.sd, s.mean + s.sd) for s in spreads]
        intervals = [other.report.contrasts[DESCRIBED[who]].numbers for other in alike]
        known = [numbers for numbers in intervals if 0 < numbers[2] - numbers[1] < math.inf]
        return max(
            (common_decimals(each, "outcome") for each in (around, known) if each), default=0
        )

    def _quartile_decimals(self, item: Comparison, who: str) -> int:
        """Choose the quartiles' decimals.

        A long tail makes the means coarse, but not the quartiles, and no quartile may be rounded to
        the atom.
        """
        spreads = [s for other in self._alike(item) for s in other.descriptives[who]]
        quartiles = [(s.median, s.lower_quartile, s.upper_quartile) for s in spreads]
        values = [value for three in quartiles for value in three if math.isfinite(value)]
        own = [warranted_decimals(*three) for three in quartiles if three[1] < three[2]]
        decimals = max([self._mean_decimals(item, who), *own])
        atom = item.report.trial.atom
        decimals = max([decimals, *(decimals_to_part(value, atom, decimals) for value in values)])
        return decimals if any(value % 1 for value in values) else min(decimals, 0)


def pvalue_text(
    test: FitReport | HeterogeneityRecord | TestRecord, adjusted: float | None = None
) -> str:
    """A test's p-value, or an `adjusted` one in its place. A fit's test is the joint one."""
    shown = reportable(test.pvalue if adjusted is None else adjusted, test.statistic)
    return journal_pvalue(shown, test.pvalue_is_bound)


def own_contrasts(item: Comparison, contrasts: Sequence[str]) -> list[str]:
    """Those of a table's contrasts that a fit shows. Without an atom, they compare its means."""
    return [name for name in contrasts if item.report.trial.has_atom or name.startswith("mean_")]


def lost_counts(item: Comparison) -> list[str]:
    return [format_count(arm.lost) for arm in item.report.trial.arms.values()]
