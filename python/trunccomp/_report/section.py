"""What a table or a figure shows: a section for each analysis, and a comparison for each fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from trunccomp._report.labels import Labels
from trunccomp._report.records import (
    ArmsReport,
    FitReport,
    PosteriorReport,
    Report,
    SubgroupsReport,
    TestRecord,
    TrialRecord,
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

    def name(self, key: str) -> str:
        """Return the words that tell one of its comparisons from all others in a table."""
        if isinstance(self.report, SubgroupsReport):
            return f"{self.heading} {self.first.labels.level(self.report.by, key)}"
        return " ".join(filter(None, [self.title, key and self.comparisons[key].labels.treated]))

    @property
    def trials(self) -> list[TrialRecord]:
        return [item.report.trial for item in self.comparisons.values()]

    @property
    def each(self) -> str:
        """Words to follow a count that is one comparison's, and not the whole trial's."""
        if isinstance(self.report, SubgroupsReport):
            return " per subgroup"
        return " per comparison" * isinstance(self.report, ArmsReport)

    @property
    def first(self) -> Comparison:
        return next(iter(self.comparisons.values()))


def by_owners(
    sections: Sequence[Section], describe: Callable[[Section, Comparison], Iterable[str]]
) -> dict[tuple[str, ...], list[str]]:
    """Group the sentences about each comparison by the names of those that they hold for.

    A section's heading stands for all its comparisons, and no name for all the sections.
    """
    owners: dict[str, dict[str, None]] = {}
    for section in sections:
        own = {key: list(describe(section, item)) for key, item in section.comparisons.items()}
        for key, sentences in own.items():
            for sentence in sentences:
                is_shared = all(sentence in others for others in own.values())
                name = section.heading if is_shared else section.name(key)
                owners.setdefault(sentence, {})[name] = None
    groups: dict[tuple[str, ...], list[str]] = {(): []}
    for sentence, names in owners.items():
        is_common = list(names) == [section.heading for section in sections]
        groups.setdefault(() if is_common else tuple(names), []).append(sentence)
    return groups
