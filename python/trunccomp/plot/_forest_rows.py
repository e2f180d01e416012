"""What a forest plot says, row by row."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from trunccomp._base.contrasts import Contrast
from trunccomp._base.labels import KEYS
from trunccomp._base.text.number_format import common_decimals, format_count, format_level
from trunccomp._report.labels import Labels, in_sentence
from trunccomp._report.records import ROLES, ArmsReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section
from trunccomp._report.tables.cells import pvalue_text
from trunccomp._report.tables.footnote import subgroup_notes
from trunccomp.plot import _text, _wording

Column: TypeAlias = list[str]
"""Its heading, then a cell for each row."""
_INDENT = "\u2003"
_PVALUES = {SubgroupsReport: "P for interaction", ArmsReport: "Joint P (Holm)"}


@dataclass(frozen=True)
class Forest:
    contrast: Contrast
    title: str
    left: list[Column]
    right: list[Column]
    intervals: list[list[float]]
    """Each row's estimate and ends."""
    patients: Sequence[float]
    notes: list[str]
    """The first says what is counted."""
    headings: frozenset[int]
    """The rows that head a variable's subgroups, or several arms."""
    sides: tuple[str, str]
    """What a value below no effect means, and one above it."""


class _Row(NamedTuple):
    title: str
    item: Comparison | None = None
    pvalue: str = ""
    is_heading: bool = False


def gather_rows(sections: Sequence[Section], contrast: Contrast) -> Forest:
    rows = [row for section in sections for row in _rows(section, contrast, len(sections) > 1)]
    fitted = [row.item for row in rows if row.item]
    words = _common_words([item.labels for item in fitted])
    intervals = [
        list(row.item.report.contrasts[contrast.name].numbers) if row.item else [math.nan] * 3
        for row in rows
    ]
    counts = [_counts(row.item, contrast) if row.item else (0, "", "") for row in rows]
    patients, *cells = zip(*counts, strict=True)
    symbol = "n/N" if contrast.needs_atom else "n"
    by_arm = [[f"{getattr(words, x)}\n{symbol}", *own] for x, own in zip(ROLES, cells, strict=True)]
    usual = common_decimals(list(map(contrast.as_shown, intervals)), contrast.scale)
    figures = [
        "" if row.is_heading else _wording.in_figures(contrast, values, usual=usual)
        for row, values in zip(rows, intervals, strict=True)
    ]
    report = sections[0].report
    trials = [trial for section in sections for trial in section.trials]
    estimate = "Adjusted" if all(trial.covariates for trial in trials) else "Estimate"
    right = [[f"{estimate} ({format_level(report.confidence_level)} CI)", *figures]]
    counted = {
        "atoms": f"{in_sentence(words.atom)} / all patients",
        "odds": f"{in_sentence(words.observed)} / all patients",
        "observed": words.group + " with a value" * any(trial.lost for trial in trials),
        "all": "all patients",
    }
    key = f"{symbol}: {counted[contrast.measure]}."
    notes = [note for section in sections for note in _section_notes(section, contrast)]
    if any(row.pvalue for row in rows):
        kinds = {type(section.report) for section in sections}
        title = " or ".join(_PVALUES[kind] for kind in _PVALUES if kind in kinds)
        right.append([title, *(row.pvalue for row in rows)])
    heading = ""
    if len(sections) == 1 and isinstance(report, SubgroupsReport):
        heading = sections[0].heading
        key += f" Heterogeneity: {_wording.p_is(report.heterogeneity[contrast.name])}."
    elif len(sections) == 1 and isinstance(report, ArmsReport):
        heading = words.column(words.trial.arm_name)
    return Forest(
        contrast,
        _wording.axis_title(contrast, words),
        [[_text.name(title) for title in (heading, *(row.title for row in rows))], *by_arm],
        right,
        intervals,
        patients,
        list(dict.fromkeys([key, *notes, *_wording.figure_notes(sections)])),
        frozenset(index for index, row in enumerate(rows) if row.is_heading),
        (f"← {words.control} higher", f"{words.treated} higher →"),
    )


def _counts(item: Comparison, contrast: Contrast) -> tuple[float, str, str]:
    """Count the patients that a contrast rests on, and write each arm's cell."""
    trial, sizes, cells = item.report.trial, [], []
    for arm in trial.arms.values():
        with_value = arm.observed - (0 if trial.lost_values else arm.lost)
        sizes.append(with_value if contrast.measure == "observed" else arm.patients)
        events = arm.atoms if contrast.is_risk else arm.observed
        cells.append(f"{format_count(events)}/" * contrast.needs_atom + format_count(sizes[-1]))
    return sum(sizes), cells[0], cells[1]


def _rows(section: Section, contrast: Contrast, has_heading: bool) -> Iterator[_Row]:
    report, labels = section.report, section.first.labels
    indent = _INDENT * has_heading
    if isinstance(report, SubgroupsReport):
        if has_heading:
            pvalue = pvalue_text(report.heterogeneity[contrast.name])
            yield _Row(section.heading, pvalue=pvalue, is_heading=True)
        for level in report.levels:
            yield _Row(indent + labels.level(report.by, level), section.comparisons.get(level))
    elif isinstance(report, ArmsReport):
        if has_heading:
            yield _Row(section.title, is_heading=True)
        for key, item in section.comparisons.items():
            title = labels.level(labels.trial.arm_name, key)
            yield _Row(indent + title, item, pvalue_text(item.report, report.adjusted_pvalues[key]))
    else:
        yield _Row(section.title or labels.outcome, section.first)


def _section_notes(section: Section, contrast: Contrast) -> Iterator[str]:
    if isinstance(report := section.report, ArmsReport):
        yield "The intervals do not allow for the number of arms."
    elif isinstance(report, SubgroupsReport):
        yield from map(_wording.note, subgroup_notes(section, report, [contrast.name]))


def _common_words(labels: Sequence[Labels]) -> Labels:
    """The words that all rows share, and general ones where they differ."""
    first, *others = map(_wording.drawable, labels)
    differing = {key for key in KEYS if any(getattr(x, key) != getattr(first, key) for x in others)}
    changes: dict[str, Any] = {key: "" if key == "outcome" else key.title() for key in differing}
    if differing & {"atom", "observed"}:
        changes |= {"atom": "Atom", "observed": "Observed", "names_the_parts": False}
    return replace(first, **changes)
