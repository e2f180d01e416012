"""What a forest plot says, row by row."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from trunccomp._base.contrasts import Contrast
from trunccomp._base.text.number_format import (
    common_decimals,
    format_count,
    format_level,
    reportable,
)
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
    patients: list[float]
    notes: list[str]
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
    arms = [row.item.report.trial.arms if row.item else {} for row in rows]
    counts = [
        [
            f"{getattr(words, role)}\nn/N",
            *(f"{format_count(a[role].atoms)}/{a[role].patients:,}" if a else "" for a in arms),
        ]
        for role in ROLES
    ]
    usual = common_decimals(list(map(contrast.as_shown, intervals)), contrast.scale)
    figures = [
        "" if row.is_heading else _wording.in_figures(contrast, values, usual=usual)
        for row, values in zip(rows, intervals, strict=True)
    ]
    report = sections[0].report
    right = [[f"Estimate ({format_level(report.confidence_level)} CI)", *figures]]
    notes = [f"n/N: {in_sentence(words.atom)} / all patients.", *_method_notes(rows)]
    notes += [note for section in sections for note in _section_notes(section, contrast)]
    kinds = [
        title
        for kind, title in _PVALUES.items()
        if any(isinstance(s.report, kind) for s in sections)
    ]
    if any(row.pvalue for row in rows):
        right.append([" or ".join(kinds), *(row.pvalue for row in rows)])
    heading = ""
    if len(sections) == 1 and isinstance(report, SubgroupsReport):
        heading, test = sections[0].heading, report.heterogeneity[contrast.name]
        pvalue = reportable(test.pvalue, test.statistic)
        notes.insert(0, f"Heterogeneity: {_wording.p_is(pvalue, test.pvalue_is_bound)}.")
    elif len(sections) == 1 and isinstance(report, ArmsReport):
        heading = words.column(words.trial.arm_name)
    return Forest(
        contrast,
        _wording.axis_title(contrast, words),
        [[_text.name(title) for title in (heading, *(row.title for row in rows))], *counts],
        right,
        intervals,
        [sum(arm.patients for arm in own.values()) for own in arms],
        list(dict.fromkeys([*notes, *_wording.selection_notes(sections)])),
        frozenset(index for index, row in enumerate(rows) if row.is_heading),
        (f"← {words.control} higher", f"{words.treated} higher →"),
    )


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
        for note in subgroup_notes(section, report, [contrast.name]):
            yield _text.name(note, _wording.LONGEST_NOTE)


def _common_words(labels: Sequence[Labels]) -> Labels:
    """The words that all rows share, and general ones where they differ."""
    first, *others = map(_wording.drawable, labels)
    general = {
        "outcome": "",
        "atom": "Atom",
        "observed": "Observed",
        "control": "Control",
        "treated": "Treated",
    }
    differing = {
        key for key in general if any(getattr(x, key) != getattr(first, key) for x in others)
    }
    if differing & {"atom", "observed"}:
        differing |= {"atom", "observed"}
        first = replace(first, names_the_parts=False)
    changes: dict[str, Any] = {key: general[key] for key in differing}
    return replace(first, **changes)


def _method_notes(rows: Sequence[_Row]) -> list[str]:
    """Return each note once. One that does not concern all rows names those that it does."""
    titles: dict[str, list[str]] = {}
    for row in rows:
        for note in _wording.method_notes(row.item.labels, row.item.report) if row.item else ():
            title = _text.name(row.title.lstrip())
            titles.setdefault(note, []).append(f"row {title}" if title[:1].isdigit() else title)
    fitted = sum(row.item is not None for row in rows)
    return [
        f"{note}." if len(own) == fitted else f"{note}: {', '.join(own)}."
        for note, own in titles.items()
    ]
