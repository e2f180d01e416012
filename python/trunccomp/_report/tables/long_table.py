"""The table for programs, in `to_frame` or a CSV: four columns, and a block for each fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trunccomp._base.text.number_format import NOT_ESTIMABLE, format_count, format_level
from trunccomp._report.grid import Grid
from trunccomp._report.labels import in_sentence
from trunccomp._report.records import ArmsReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section
from trunccomp._report.tables.cells import (
    CellWriter,
    lost_counts,
    own_contrasts,
    pvalue_text,
)

# A title, the fit if there is one, and further results by their titles.
_Block = tuple[str, Comparison | None, dict[str, str]]


def lay_out_long(
    corner: str, sections: Sequence[Section], contrasts: Sequence[str], cells: CellWriter
) -> Grid:
    blocks = [block for section in sections for block in _blocks(section, contrasts)]
    arms = {(item.labels.control, item.labels.treated) for _, item, _ in blocks if item}
    control, treated = next(iter(arms)) if len(arms) == 1 else ("Control", "Treated")
    wording = sections[0].first.labels.group, in_sentence(sections[0].first.labels.observed)
    rows: list[tuple[str, ...]] = []
    for title, item, results in blocks:
        rows += [(title, "", "", "")] * bool(title)
        if item is not None:
            rows += [("Arm", item.labels.control, item.labels.treated, "")] * (len(arms) > 1)
            rows += [(*row, "") for row in _arm_rows(item, cells)]
            names = own_contrasts(item, contrasts)
            estimates = {item.labels.contrast_with_unit(x): cells.estimate(item, x) for x in names}
            estimates["Joint test, P value"] = pvalue_text(item.report)
            results = estimates | results | cells.further_results(item, contrasts)
        # Programs find a row by its title, which has the label of the observed as it was given.
        rows += [(row.replace(*wording), "", "", cell) for row, cell in results.items()]
    level = format_level(sections[0].report.confidence_level)
    header: tuple[str, ...] = (corner, control, treated, f"{treated} vs {control} ({level} CI)")
    header, *rows = (tuple(cell.replace("\n", " ") for cell in row) for row in (header, *rows))
    return Grid(header, rows, (False, True, True, True))


def _blocks(section: Section, contrasts: Sequence[str]) -> Iterator[_Block]:
    report, labels = section.report, section.first.labels
    prefix = f"{section.title}: " * bool(section.title)
    if isinstance(report, ArmsReport):
        for key, item in section.comparisons.items():
            adjusted = pvalue_text(item.report, report.adjusted_pvalues[key])
            title = f"{prefix}{item.labels.treated} vs {item.labels.control}"
            yield title, item, {"Joint test, adjusted P value": adjusted}
    elif isinstance(report, SubgroupsReport):
        for level in report.levels:
            fitted = section.comparisons.get(level)
            title = f"{section.heading}: {labels.level(report.by, level)}"
            yield title, fitted, {} if fitted else {"Not estimable": NOT_ESTIMABLE}
        names = own_contrasts(section.first, contrasts)
        tests = {labels.contrast(name): name for name in names} | {"Joint test": "joint"}
        pvalues = {row: pvalue_text(report.heterogeneity[name]) for row, name in tests.items()}
        yield f"{prefix}P values for heterogeneity", None, pvalues
    else:
        yield section.title, section.first, {}


def _arm_rows(item: Comparison, cells: CellWriter) -> Iterator[tuple[str, ...]]:
    arms = item.report.trial.arms.values()
    yield "Patients, n", *(format_count(arm.patients) for arm in arms)
    described = [(item.labels.observed, "observed")]
    if item.report.trial.has_atom:
        yield f"{item.labels.atom}, n (%)", *cells.figures(item, "atoms")
        described.append(("All patients", "all"))
    if item.report.trial.lost:
        yield "Lost to follow-up, n", *lost_counts(item)
    for title, who in described:
        yield f"{title}, mean (SD)", *cells.figures(item, who)
        yield f"{title}, median (IQR)", *cells.medians(item, who)
