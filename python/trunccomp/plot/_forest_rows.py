"""What a forest plot says, row by row."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from trunccomp._base.contrasts import Contrast
from trunccomp._base.number_format import (
    format_count,
    format_level,
    journal_pvalue,
    reportable,
    warranted_decimals,
)
from trunccomp._report.labels import Labels, in_sentence
from trunccomp._report.records import ArmRecord, ArmsReport, FitReport, SubgroupsReport
from trunccomp._report.section import Section
from trunccomp.plot import _text, _wording

Column: TypeAlias = list[str]
"""Its heading, then a cell for each row."""
_LONGEST_REASON = 300
_ROLES = ("treated", "control")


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


def gather_rows(sections: Sequence[Section], contrast: Contrast) -> Forest:
    report = sections[0].report
    fits = {
        key or section.title or each.labels.outcome: each.report
        for section in sections
        for key, each in section.comparisons.items()
    }
    keys = report.levels if isinstance(report, SubgroupsReport) else tuple(fits)
    words = _common_words([each.labels for s in sections for each in s.comparisons.values()])
    arms = {key: fit.trial.arms for key, fit in fits.items()}
    intervals = [
        list(fits[key].contrasts[contrast.name].numbers) if key in fits else [math.nan] * 3
        for key in keys
    ]
    heading = ""
    counted, noun = _counted(contrast, words)
    counts = [
        [
            f"{getattr(words, role)}\nn/N",
            *(_count(arms[key][role], counted) if key in arms else "" for key in keys),
        ]
        for role in _ROLES
    ]
    # A column reads best with one number of decimals, which a narrow interval may exceed.
    decimals = [warranted_decimals(*values) for values in intervals if not math.isnan(values[0])]
    usual = statistics.median_high(decimals or [0])
    figures = [_wording.in_figures(contrast, values, least_decimals=usual) for values in intervals]
    right = [[f"Estimate ({format_level(report.confidence_level)} CI)", *figures]]
    notes = [f"n/N: {noun} / all patients.", *_method_notes(fits)]
    if isinstance(report, SubgroupsReport):
        heading = report.by
        plain = " (not calibrated)" if any(fit.calibration for fit in fits.values()) else ""
        test = report.heterogeneity[contrast.name]
        pvalue = reportable(test.pvalue, test.statistic)
        notes.insert(0, f"Heterogeneity{plain}: {_wording.p_is(pvalue)}.")
        notes += [
            _text.name(f"{key}: {why}", _LONGEST_REASON)
            for key, why in report.not_estimable.items()
        ]
    elif isinstance(report, ArmsReport):
        heading = next(iter(fits.values())).trial.arm_name
        holm = [
            journal_pvalue(
                reportable(report.adjusted_pvalues[k], fits[k].statistic), fits[k].pvalue_is_bound
            )
            for k in keys
        ]
        right.append(["Joint P (Holm)", *holm])
        notes.append("The intervals do not allow for the number of arms.")
    return Forest(
        contrast,
        _wording.axis_title(contrast, words),
        [[_text.name(str(title)) for title in (heading, *keys)], *counts],
        right,
        intervals,
        [sum(arms[key][role].patients for role in _ROLES) if key in arms else 0 for key in keys],
        notes,
    )


def _common_words(labels: Sequence[Labels]) -> Labels:
    """The words that all rows share, and general ones where they differ."""
    first, *others = (vars(_wording.drawable(words)) for words in labels)
    general = vars(
        Labels("", "Atom", "Observed", "Control", "Treated", labels[0].trial, names_the_parts=False)
    )
    differing = {key for key in first if any(other[key] != first[key] for other in others)}
    if differing & {"atom", "observed"}:
        differing |= {"atom", "observed", "names_the_parts"}
    return Labels(**first | {key: general[key] for key in differing})


def _counted(contrast: Contrast, words: Labels) -> tuple[str, str]:
    """The count that goes with the contrast: its key in a summary, and its name."""
    if contrast.name.startswith("atom_"):
        return "atoms", in_sentence(words.atom)
    return "observed", in_sentence(words.observed)


def _count(arm: ArmRecord, counted: str) -> str:
    return f"{format_count(getattr(arm, counted))}/{format_count(arm.patients)}"


def _method_notes(fits: Mapping[str, FitReport]) -> list[str]:
    """Each note once, with the rows that it concerns unless it concerns all."""
    rows: dict[str, list[str]] = {}
    for key, fit in fits.items():
        for note in _wording.method_notes(fit.trial, fit):
            rows.setdefault(note, []).append(_text.name(str(key)))
    return [
        f"{note}." if len(titles) == len(fits) else f"{note}: {', '.join(titles)}."
        for note, titles in rows.items()
    ]
