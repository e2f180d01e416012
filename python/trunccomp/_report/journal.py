"""The table that medical journals print, laid out from summaries' records."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.number_format import (
    NOT_ESTIMABLE,
    decimals_to_part,
    format_count,
    format_exactly,
    format_level,
    journal_interval,
    journal_number,
    journal_pvalue,
    reportable,
    warranted_decimals,
)
from trunccomp._base.wording import counted, fold, merged
from trunccomp._report.grid import Grid
from trunccomp._report.labels import Labels, in_sentence
from trunccomp._report.page import assignments
from trunccomp._report.records import ArmRecord, FitReport
from trunccomp._report.section import Comparison, Descriptives

_Row = tuple[str, ...]

_METHODS = {
    "splrt": "semi-parametric (empirical) likelihood",
    "lrt": "normal likelihood",
}
_FLAGS = {
    "FEW_OBSERVED": "There were too few distinct values to test the mean among {observed}.",
    "NO_ATOMS": "The odds could not be compared, and are no part of the joint test.",
    "NO_OVERLAP": "The arms' values did not overlap among {observed}.",
    "MISSING": "Missing values left nothing estimable.",
    "NOT_CONVERGED": "A solver did not converge.",
}


@dataclass(frozen=True)
class Block:
    """The rows under one title."""

    title: str
    analysis: Comparison | None = None
    results: list[tuple[str, str]] = field(default_factory=list)
    """Further rows: a title, and the last column."""
    notes: tuple[str, ...] = ()


def lay_out_table(
    corner: str, sections: Sequence[Block], contrasts: Sequence[str], digits: int | None
) -> tuple[Grid, str]:
    """The table and its footnote."""
    analyses = {s.title: s.analysis for s in sections if s.analysis is not None}
    arms = {(analysis.labels.control, analysis.labels.treated) for analysis in analyses.values()}
    control, treated = next(iter(arms)) if len(arms) == 1 else ("Control", "Treated")
    level = format_level(next(iter(analyses.values())).report.confidence_level)
    rows: list[_Row] = []
    headings = set()
    for section in sections:
        if section.title:
            headings.add(len(rows))
            rows.append((section.title, "", "", ""))
        if analysis := section.analysis:
            if len(arms) > 1:
                rows.append(("Arm", analysis.labels.control, analysis.labels.treated, ""))
            rows += _arm_rows(analysis, digits)
            rows += [(row, "", "", cell) for row, cell in _results(analysis, contrasts, digits)]
        rows += [(row, "", "", cell) for row, cell in section.results]

    sentences = merged({title: _method(item, contrasts) for title, item in analyses.items()})
    sentences += dict.fromkeys(note for section in sections for note in section.notes)
    lacking = any(NOT_ESTIMABLE in cell for row in rows for cell in row[1:])
    sentences.append(
        "CI, confidence interval; IQR, interquartile range; "
        f"{f'{NOT_ESTIMABLE}, not estimable; ' if lacking else ''}SD, standard deviation."
    )
    header = (corner, control, treated, f"{treated} vs {control} ({level} CI)")
    return Grid(header, rows, (False, True, True, True), frozenset(headings)), " ".join(sentences)


def _arm_rows(analysis: Comparison, digits: int | None) -> Iterator[_Row]:
    record, labels = analysis.report, analysis.labels
    arms = record.trial.arms.values()
    yield ("Patients, n", *(format_count(arm.patients) for arm in arms), "")
    yield (f"{labels.atom}, n (%)", *map(_atoms, arms), "")
    for title, who, contrast in (
        (labels.observed, "observed", "mean_diff"),
        ("All patients", "all", "combined_diff"),
    ):
        spreads = list(analysis.descriptives[who])
        decimals = _decimals(record, contrast, spreads) if digits is None else digits
        means = [[journal_number(v, decimals) for v in (s.mean, s.sd)] for s in spreads]
        yield (f"{title}, mean (SD)", *(f"{mean} ({sd})" for mean, sd in means), "")
        quartiles = [[s.lower_quartile, s.median, s.upper_quartile] for s in spreads]
        if digits is None:
            decimals = _quartile_decimals(quartiles, decimals, record.trial.atom)
        medians = (journal_interval(m, low, high, digits=decimals) for low, m, high in quartiles)
        yield (f"{title}, median (IQR)", *medians, "")


def _atoms(arm: ArmRecord) -> str:
    share = 100 * arm.atoms / arm.patients if arm.patients else math.nan
    return f"{format_count(arm.atoms)} ({journal_number(share, 1)})"


def _decimals(record: FitReport, contrast: str, spreads: list[Descriptives]) -> int:
    """Means get the decimals of their difference, and at least those that their spread warrants."""
    choices = [
        warranted_decimals(s.mean, s.mean - s.sd, s.mean + s.sd)
        for s in spreads
        if math.isfinite(s.mean)
    ]
    estimate, low, high = record.contrasts[contrast].numbers
    if 0 < high - low < math.inf:
        choices.append(warranted_decimals(estimate, low, high))
    return max(choices, default=0)


def _quartile_decimals(quartiles: list[list[float]], of_means: int, atom: float) -> int:
    """A long tail makes the means coarse, but not the quartiles, and none may pass for the atom."""
    values = [value for three in quartiles for value in three if math.isfinite(value)]
    own = [warranted_decimals(median, low, high) for low, median, high in quartiles if low < high]
    decimals = max([of_means, *own])
    decimals = max([decimals, *(decimals_to_part(value, atom, decimals) for value in values)])
    return decimals if any(value % 1 for value in values) else min(decimals, 0)


def _results(
    analysis: Comparison, contrasts: Sequence[str], digits: int | None
) -> Iterator[tuple[str, str]]:
    record = analysis.report
    for name in contrasts:
        row, title = CONTRASTS[name], analysis.labels.contrast(name)
        numbers, fewest = list(record.contrasts[name].numbers), None
        if row.scale == "probability":
            title, numbers = f"{title} (percentage points)", [100 * value for value in numbers]
            # At least the decimal of the percentages that it is the difference of.
            fewest = 1
        yield title, journal_interval(*numbers, ratio=row.is_ratio, digits=digits, fewest=fewest)
    pvalue = reportable(record.pvalue, record.statistic)
    yield "Joint test, P value", journal_pvalue(pvalue, record.pvalue_is_bound)


def _method(analysis: Comparison, contrasts: Sequence[str]) -> Iterator[str]:
    record, labels = analysis.report, analysis.labels
    observed, atom = in_sentence(labels.observed), in_sentence(labels.atom)
    if not labels.names_the_parts:
        observed, atom = "the observed", "the atom"
    question = f"of no difference in either the risk of {'death' if labels.means_death else atom}"
    question += f" or the mean among {observed}"
    if pooling := record.pooling:
        yield (
            f"The P value is from the pooled Wald test (D1) {question}, in Jensen and Lange's "
            f"two-part model. Estimates and intervals combine {pooling.imputations:,} imputed "
            "data sets by Rubin's rules, and each arm's figures are averages over them."
        )
    else:
        yield (
            f"The P value is from Jensen and Lange's two-part test {question}, by "
            f"{_METHODS[record.method]}."
        )
        yield _kinds(record, labels, contrasts)
        if record.advice and not record.calibration:
            yield "Inference rests on the chi-squared approximation, without calibration."
    if calibration := record.calibration:
        means = f"the mean among {observed} by permutations ({assignments(calibration)}), "
        yield (
            "Inference is calibrated for small samples: "
            f"{means if calibration.n_resamples else ''}"
            "the odds by a modified profile likelihood, and Wald intervals by small-sample "
            "standard errors."
        )
    if record.trial.covariates:
        yield (
            "The comparisons and the P value are adjusted for "
            f"{', '.join(record.trial.covariates)}; each arm's own figures are not."
        )
    else:
        yield "No covariates were adjusted for."
    if record.trial.observed_name is not None or labels.means_death:
        who = "who died" if labels.means_death else "without an observed outcome"
        yield f"Among all patients, those {who} count as {format_exactly(record.trial.atom)}."
    control, treated = (arm.label for arm in record.trial.arms.values())
    if (labels.control, labels.treated) == ("Control", "Treated") and fold(control) != "control":
        name = record.trial.arm_name
        yield f"In the data, {name} is {control} for control and {treated} for treated."
    yield from _left_out(record, labels)
    for flag in record.flags:
        if flag in _FLAGS:
            yield _FLAGS[flag].format(observed=observed)
    if math.isinf(record.statistic):
        yield "The chi-squared approximation then gives no P value."
    elif pooling and math.isnan(record.pvalue):
        yield "The pooled test needs a finite estimate of each part from every data set."
    if any(record.contrasts[name].note for name in contrasts):
        yield "A ratio of means needs both means to be above 0."


def _kinds(record: FitReport, labels: Labels, contrasts: Sequence[str]) -> str:
    wald = [name for name in contrasts if record.contrasts[name].kind == "wald"]
    if len(wald) == len(contrasts):
        return "Intervals are Wald intervals."
    names = "; ".join(in_sentence(labels.contrast(name)) for name in wald)
    exceptions = f", except for Wald intervals ({names})" if wald else ""
    return f"Intervals invert the likelihood ratio{exceptions}."


def _left_out(record: FitReport, labels: Labels) -> Iterator[str]:
    if rows := record.trial.missing_rows:
        by_arm = record.trial.missing.get("by_arm", {})
        names = {"control": labels.control, "treated": labels.treated, "unknown": "arm unknown"}
        counts = "; ".join(f"{names[arm]}, {count:,}" for arm, count in by_arm.items() if count)
        fate = "Missing values were found" if "MISSING" in record.flags else "Left out"
        reason = "in" if "MISSING" in record.flags else "for missing values:"
        yield f"{fate} {reason} {counted(rows, 'patient')}{f' ({counts})' if counts else ''}."
    if rows := record.trial.other_arm_rows:
        yield f"Left out for being in other arms: {counted(rows, 'patient')}."
