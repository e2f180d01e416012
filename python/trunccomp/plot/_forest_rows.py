"""What a forest plot says, row by row."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

from trunccomp import _public as tc
from trunccomp._base.contrasts import Contrast
from trunccomp._base.labels import Labels, in_sentence
from trunccomp._base.number_format import (
    format_count,
    format_level,
    journal_pvalue,
    reportable,
    warranted_decimals,
)
from trunccomp.plot import _text, _wording
from trunccomp.plot._intervals import found_interval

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


def gather_rows(fits: Any, contrast: Contrast, level: float, labels: object) -> Forest:
    """`fits` is one fit, or a mapping that holds at least one."""
    if not isinstance(fits, Mapping):
        fits = {_wording.trial_words(fits.trial, labels).outcome: fits}
    keys = list(fits.levels if isinstance(fits, tc.SubgroupFits) else fits)
    words = _common_words(fits, labels)
    arms = {key: fit.summary(level).to_dict()["arms"] for key, fit in fits.items()}
    intervals = [
        found_interval(fits[key], contrast.name, level) if key in fits else [math.nan] * 3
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
    right = [[f"Estimate ({format_level(level)} CI)", *figures]]
    notes = [f"n/N: {noun} / all patients.", *_method_notes(fits)]
    if isinstance(fits, tc.SubgroupFits):
        heading = fits.by
        plain = " (not calibrated)" if any(fit.calibration for fit in fits.values()) else ""
        test = fits.heterogeneity(contrast.name)
        pvalue = reportable(test.pvalue, test.statistic)
        notes.insert(0, f"Heterogeneity{plain}: {_wording.p_is(pvalue)}.")
        notes += [
            _text.name(f"{key}: {why}", _LONGEST_REASON) for key, why in fits.not_estimable.items()
        ]
    elif isinstance(fits, tc.ArmFits):
        heading = next(iter(fits.values())).trial.arm_name
        holm = [
            journal_pvalue(
                reportable(fits.adjusted_pvalues[k], fits[k].statistic), _wording.is_bound(fits[k])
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
        [sum(arms[key][role]["patients"] for role in _ROLES) if key in arms else 0 for key in keys],
        notes,
    )


def _common_words(fits: Mapping[Any, Any], labels: object) -> Labels:
    """The words that all rows share, and general ones where they differ."""
    first, *others = (asdict(_wording.trial_words(fit.trial, labels)) for fit in fits.values())
    general = asdict(Labels("", "Atom", "Observed", "Control", "Treated", names_the_parts=False))
    differing = {key for key in first if any(other[key] != first[key] for other in others)}
    if differing & {"atom", "observed"}:
        differing |= {"atom", "observed", "names_the_parts"}
    return Labels(**first | {key: general[key] for key in differing})


def _counted(contrast: Contrast, words: Labels) -> tuple[str, str]:
    """The count that goes with the contrast: its key in a summary, and its name."""
    if contrast.name.startswith("atom_"):
        return "atoms", in_sentence(words.atom)
    return "observed", in_sentence(words.observed)


def _count(arm: Mapping[str, float], counted: str) -> str:
    return f"{format_count(arm[counted])}/{format_count(arm['patients'])}"


def _method_notes(fits: Mapping[Any, Any]) -> list[str]:
    """Each note once, with the rows that it concerns unless it concerns all."""
    rows: dict[str, list[str]] = {}
    for key, fit in fits.items():
        for note in _wording.method_notes(fit):
            rows.setdefault(note, []).append(_text.name(str(key)))
    return [
        f"{note}." if len(titles) == len(fits) else f"{note}: {', '.join(titles)}."
        for note, titles in rows.items()
    ]
