"""The table as medical journals print it: a row for each measure and a column for each arm.

With two arms, each difference stands beside the figures that it compares. With more, it stands
under the figures of the arm that it compares with the control.
"""

from __future__ import annotations

from collections.abc import Sequence

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import NOT_ESTIMABLE, format_count, format_level
from trunccomp._report.grid import Grid
from trunccomp._report.records import ArmsReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section
from trunccomp._report.tables.cells import DESCRIBED, CellWriter, contrast_title, pvalue_text

# Each measure's contrasts. The first is the difference that goes with the arms' figures.
_MEASURES = {
    "atoms": ("atom_risk_diff", "atom_risk_ratio", "odds_ratio", "log_odds_ratio"),
    "observed": ("mean_diff", "mean_ratio"),
    "all": ("combined_diff", "combined_ratio"),
}


def lay_out_journal(
    corner: str, sections: Sequence[Section], contrasts: Sequence[str], cells: CellWriter
) -> Grid:
    titles, sizes = zip(*map(_arms, sections), strict=True)
    rows = _Rows(max(map(len, titles)), sections, contrasts, cells)
    same_arms = len(set(titles)) == 1
    for section, own_titles, own_sizes in zip(sections, titles, sizes, strict=True):
        rows.start(section.heading)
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
        header.append(f"{names[1]} vs {names[0]}\n({rows.level} CI)")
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


class _Rows:
    def __init__(
        self, arms: int, sections: Sequence[Section], contrasts: Sequence[str], cells: CellWriter
    ) -> None:
        self.arms, self._contrasts, self._cells = arms, contrasts, cells
        self.level = format_level(sections[0].report.confidence_level)
        self.has_interactions = any(isinstance(s.report, SubgroupsReport) for s in sections)
        self.rows: list[tuple[str, ...]] = []
        self.indents: list[int] = []
        self.headings: set[int] = set()
        self._depth = 0

    def start(self, heading: str) -> None:
        self._depth = 0
        if heading:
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
        if self.arms > 2 and figures and estimates:
            self.add(indent, title, figures)
            self.add(indent + 1, f"Difference from control ({self.level} CI)", (), estimates)
            return
        by_arm = [*(figures or ["", *(estimates if self.arms > 2 else ())]), *[""] * self.arms]
        beside = [estimates[0] if estimates else ""] * (self.arms == 2)
        self.rows.append(
            (title, *by_arm[: self.arms], *beside, *[interaction] * self.has_interactions)
        )
        self.indents.append(self._depth + indent)

    def add_arms(self, section: Section) -> None:
        """One fit, or several arms against one control."""
        items, cells = list(section.comparisons.values()), self._cells

        def by_arm(pairs: list[list[str]]) -> list[str]:
            return [pairs[0][0], *(treated for _, treated in pairs)]

        for measure, (difference, *others) in self._measures(items[0]).items():
            figures = by_arm([self._figures(item, measure) for item in items])
            self.add(
                0, _title(items[0], measure, "n (%)"), figures, self._estimates(items, difference)
            )
            for name in filter(self._contrasts.__contains__, others):
                title = _short_title(items[0], name) + f" ({self.level} CI)" * (self.arms > 2)
                self.add(1, title, (), self._estimates(items, name))
            if measure in DESCRIBED:
                self.add(
                    1, "Median (IQR)", by_arm([cells.medians(item, measure) for item in items])
                )
            if measure == "observed" and any(item.report.trial.lost for item in items):
                lost = [[format_count(a.lost) for a in x.report.trial.arms.values()] for x in items]
                self.add(1, "Lost to follow-up, n", by_arm(lost))
        self.add(0, "Joint test, P value", (), [pvalue_text(item.report) for item in items])
        if isinstance(report := section.report, ArmsReport):
            pairs = section.comparisons.items()
            adjusted = [pvalue_text(x.report, report.adjusted_pvalues[key]) for key, x in pairs]
            self.add(1, "Adjusted for multiplicity", (), adjusted)
        further = [cells.further_results(item, self._contrasts) for item in items]
        for title in further[0]:
            self.add(0, title, (), [results[title] for results in further])

    def add_subgroups(self, section: Section, report: SubgroupsReport) -> None:
        first, cells = section.first, self._cells

        def add_levels(title: str, test: str, rows: dict[str, tuple[list[str], list[str]]]) -> None:
            pvalue = pvalue_text(report.heterogeneity[test]) if test else ""
            self.add(0, title, interaction=pvalue)
            for level in report.levels:
                own = rows.get(level, ([], [NOT_ESTIMABLE]))
                self.add(1, first.labels.level(report.by, level), *own)

        items = section.comparisons.items()
        for measure, (difference, *others) in self._measures(first).items():
            rows = {
                key: (self._figures(x, measure, True), self._estimates([x], difference))
                for key, x in items
            }
            add_levels(
                _title(first, measure, "n/N (%)"),
                difference * (difference in self._contrasts),
                rows,
            )
            for name in filter(self._contrasts.__contains__, others):
                rows = {key: ([], self._estimates([x], name)) for key, x in items}
                add_levels(contrast_title(first, name), name, rows)
        add_levels(
            "Joint test, P value", "joint", {key: ([], [pvalue_text(x.report)]) for key, x in items}
        )
        further = {key: cells.further_results(x, self._contrasts) for key, x in items}
        for title in next(iter(further.values())):
            add_levels(title, "", {key: ([], [results[title]]) for key, results in further.items()})

    def _measures(self, item: Comparison) -> dict[str, tuple[str, ...]]:
        has_atom = item.report.trial.has_atom
        return _MEASURES if has_atom else {"observed": _MEASURES["observed"]}

    def _figures(self, item: Comparison, measure: str, with_total: bool = False) -> list[str]:
        if measure in DESCRIBED:
            return self._cells.means(item, measure)
        return [self._cells.atoms(arm, with_total) for arm in item.report.trial.arms.values()]

    def _estimates(self, items: Sequence[Comparison], name: str) -> list[str]:
        return [self._cells.estimate(item, name) for item in items if name in self._contrasts]


def _title(item: Comparison, measure: str, counts: str) -> str:
    if measure == "atoms":
        return f"{item.labels.atom}, {counts}"
    return f"{item.labels.observed if measure == 'observed' else 'All patients'}, mean (SD)"


def _short_title(item: Comparison, name: str) -> str:
    """Under its measure's row a ratio needs no more words, but the odds are of the opposite."""
    if "odds" in name:
        return contrast_title(item, name)
    return "Risk ratio" if CONTRASTS[name].is_risk else "Ratio of means"
