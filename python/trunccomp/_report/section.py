"""What a table or a figure shows: a section for each analysis, and a comparison for each fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from trunccomp._report.labels import Labels
from trunccomp._report.records import (
    FitReport,
    PosteriorReport,
    Report,
    SubgroupsReport,
    TestRecord,
)


class Descriptives(NamedTuple):
    """The outcomes of one group of patients."""

    mean: float
    sd: float
    median: float
    lower_quartile: float
    upper_quartile: float


@dataclass(frozen=True)
class Comparison:
    """One fit's report, with what a table or a figure adds to it."""

    report: FitReport
    labels: Labels
    descriptives: Mapping[str, tuple[Descriptives, Descriptives]]
    """For the "observed" patients and for "all", the control arm's and the treated arm's."""
    tests: tuple[TestRecord, ...] = ()
    posterior: PosteriorReport | None = None


@dataclass(frozen=True)
class Section:
    title: str
    """It is empty if the user gave none."""
    report: Report
    comparisons: Mapping[str, Comparison]
    """By arm or subgroup, or under the empty name if the analysis is one fit."""

    @property
    def heading(self) -> str:
        """Its title, or else the variable that makes its subgroups."""
        if self.title or not isinstance(self.report, SubgroupsReport):
            return self.title
        return self.first.labels.column(self.report.by)

    @property
    def first(self) -> Comparison:
        return next(iter(self.comparisons.values()))
