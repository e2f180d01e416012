"""The table as medical journals print it: a row for each measure and a column for each arm.

With two arms, each difference stands beside the figures that it compares. With more, it stands
under the figures of the arm that it compares with the control.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import NOT_ESTIMABLE, format_count, format_level
from trunccomp._report.grid import Grid
from trunccomp._report.records import ArmsReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section
from trunccomp._report.tables.cells import DESCRIBED, NOUNS, CellWriter, lost_counts, pvalue_text

# The measures in order, with the titles of their rows.
_MEASURES = {
    "atoms": "{labels.atom}, {counts} (%)",
    "odds": "{labels.observed}, {counts} (%)",
    "observed": "{labels.observed}, mean (SD)",
    "all": "All patients, mean (SD)",
}
_LOST, _TIE = "Lost to follow-up, n", "\N{NO-BREAK SPACE}"
# Each subgroup's figures by arm, and its estimate.
_Levels = dict[str, tuple[list[str], list[str]]]


def lay_out_journal(
    corner: str,
    sections: Sequence[Section],
    contrasts: Sequence[str],
    cells: CellWriter,
    marks: Mapping[str, str],
) -> Grid:
    """`marks` has the footnote's letters, by a section's heading or a comparison's name."""
    titles, sizes = zip(*map(_arms, sections), strict=True)
    level = format_level(sections[0].report.confidence_level)
    has_interactions = any(isinstance(section.report, SubgroupsReport) for section in sections)
    rows = _Rows(max(map(len, titles)), level, has_interactions, contrasts, cells, marks)
    same_arms = len(set(titles)) == 1
    for section, own_titles, own_sizes in zip(sections, titles, sizes, strict=True):
        rows.start(section)
        if not same_arms:
            rows.add(0, "Arm", own_titles)
        if not same_arms or own_sizes != sizes[0]:
            rows.add(0, "Patients, n", list(map(format_count, own_sizes)))
        if isinstance(section.report, SubgroupsReport):
            rows.add_subgroups(section, section.report)
        else:
            rows.add_arms(section)

    names = list(titles[0]) if same_arms else ["Control", *["Treated"] * (rows.arms - 1)]
    header = [corner, *names]
    if same_arms:
        header[1:] = (f"{name}\n(n = {n:,})" for name, n in zip(names, sizes[0], strict=True))
    if rows.arms == 2:
        adjusted = all(trial.covariates for section in sections for trial in section.trials)
        space = "\n" if rows.has_interactions else " "  # A fifth column leaves it less room.
        header.append(f"{names[1]} vs{space}{names[0]}\n{'Adjusted ' * adjusted}({rows.level} CI)")
    if rows.has_interactions:
        header.append("P for interaction")
    numeric = (False, *[True] * (len(header) - 1))
    return Grid(tuple(header), rows.rows, numeric, frozenset(rows.headings), tuple(rows.indents))


def _arms(section: Section) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The arms' titles and sizes, control first."""
    items = list(section.comparisons.values())
    sizes = [[arm.patients for arm in item.report.trial.arms.values()] for item in items]
    if isinstance(section.report, SubgroupsReport):
        items, sizes = items[:1], [list(map(sum, zip(*sizes, strict=True)))]
    titles = (items[0].labels.control, *(item.labels.treated for item in items))
    return titles, (sizes[0][0], *(treated for _, treated in sizes))


@dataclass
class _Rows:
    arms: int
    level: str
    has_interactions: bool
    _contrasts: Sequence[str]
    _cells: CellWriter
    _marks: Mapping[str, str]

    def __post_init__(self) -> None:
        self.rows: list[tuple[str, ...]] = []
        self.indents: list[int] = []
        self.headings: set[int] = set()

    def start(self, section: Section) -> None:
        self._depth, self._adjusted = 0, all(trial.covariates for trial in section.trials)
        if heading := section.heading + self._marks.get(section.heading, ""):
            self.headings.add(len(self.rows))
            self.add(0, heading)
            self._depth = 1

    def add(
        self,
        indent: int,
        title: str,
        figures: Sequence[str] = (),
        estimates: Sequence[str] = (),
        interaction: str = "",
    ) -> None:
        """Add a row.

        `figures` has a cell for each arm, and `estimates` one for each but the control.
        """
        by_arm = [*(figures or ["", *(estimates if self.arms > 2 else ())]), *[""] * self.arms]
        beside = [estimates[0] if estimates else ""] * (self.arms == 2)
        self.rows.append(
            (title, *by_arm[: self.arms], *beside, *[interaction] * self.has_interactions)
        )
        self.indents.append(self._depth + indent)

    def add_arms(self, section: Section) -> None:
        """One fit, or several arms against one control."""
        items, cells = list(section.comparisons.values()), self._cells
        # A single fit's letters are on its section's heading.
        marks = [key and self._marks.get(section.name(key), "") for key in section.comparisons]

        def by_arm(pairs: Iterable[list[str]]) -> list[str]:
            first, *others = pairs
            return [*first, *(treated for _, treated in others)]

        def marked(results: Iterable[str]) -> list[str]:
            return [result + mark for result, mark in zip(results, marks, strict=True)]

        for measure, title, names in self._measures(section, "n"):
            estimates = {name: marked(cells.estimate(x, name) for x in items) for name in names}
            difference = names and names[0].endswith("_diff") and self.arms == 2
            figures = by_arm(cells.figures(item, measure) for item in items)
            self.add(0, title, figures, estimates.pop(names[0]) if difference else ())
            for name, own in estimates.items():
                self.add(1, self._name(name), (), own)
            if measure in DESCRIBED:
                self.add(1, "Median (IQR)", by_arm(cells.medians(x, measure) for x in items))
            if measure == "observed" and any(trial.lost for trial in section.trials):
                self.add(1, _LOST, by_arm(map(lost_counts, items)))
        self.add(0, "Joint test, P value", (), marked(pvalue_text(item.report) for item in items))
        if isinstance(report := section.report, ArmsReport):
            pairs = section.comparisons.items()
            adjusted = [pvalue_text(x.report, report.adjusted_pvalues[key]) for key, x in pairs]
            self.add(1, "Adjusted for multiplicity", (), adjusted)
        further = [cells.further_results(item, self._contrasts) for item in items]
        for title in further[0]:
            self.add(0, title, (), [results[title] for results in further])

    def add_subgroups(self, section: Section, report: SubgroupsReport) -> None:
        items, cells = section.comparisons.items(), self._cells

        def estimate(item: Comparison, name: str) -> list[str]:
            return [cells.estimate(item, name)] if name else []

        def add_levels(title: str, test: str, rows: _Levels) -> None:
            pvalue = pvalue_text(report.heterogeneity[test]) if test else ""
            self.add(0, title, interaction=pvalue)
            for level in report.levels:
                name = section.first.labels.level(report.by, level)
                figures, estimates = rows.get(level, ([], [NOT_ESTIMABLE]))
                self.add(1, name + self._marks.get(section.name(level), ""), figures, estimates)
                if self.arms > 2 and figures and estimates:
                    self.add(2, self._name(test), (), estimates)

        for measure, title, names in self._measures(section, "n/N"):
            for name in names or [""]:
                rows = {k: (cells.figures(x, measure, True), estimate(x, name)) for k, x in items}
                ratio = f"; {NOUNS[name].replace(' ', _TIE)}" if "ratio" in name else ""
                add_levels(title + ratio, name, rows)
            if measure == "observed" and any(trial.lost for trial in section.trials):
                add_levels(_LOST, "", {key: (lost_counts(x), []) for key, x in items})
        pvalues: _Levels = {key: ([], [pvalue_text(item.report)]) for key, item in items}
        add_levels("Joint test, P value", "joint", pvalues)
        further = {key: cells.further_results(x, self._contrasts) for key, x in items}
        for title in next(iter(further.values())):
            add_levels(title, "", {key: ([], [results[title]]) for key, results in further.items()})

    def _measures(self, section: Section, counts: str) -> Iterator[tuple[str, str, list[str]]]:
        """Each measure with its title and contrasts. The odds need a row only if compared."""
        for measure in _MEASURES if section.trials[0].has_atom else ["observed"]:
            names = [x for x in NOUNS if x in self._contrasts and CONTRASTS[x].measure == measure]
            if names or measure != "odds":
                title = _MEASURES[measure].format(labels=section.first.labels, counts=counts)
                yield measure, title, names

    def _name(self, contrast: str) -> str:
        """A contrast's own row says what the last column's heading would, if there is none."""
        name = NOUNS[contrast] if "ratio" in contrast else "difference from control"
        if self.arms > 2:
            name = f"{'adjusted ' * self._adjusted}{name} ({self.level} CI)"
        return name[0].upper() + name[1:]
