"""A table's footnote: how its numbers were made, and who is not in them.

What holds for every comparison is said once. Each other sentence goes under a letter, which marks
the sections, subgroups or arms that it concerns.
"""

from __future__ import annotations

import itertools
import math
import re
import statistics
from collections.abc import Iterator, Sequence

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import NOT_ESTIMABLE, format_exactly
from trunccomp._base.text.wording import counted, fold, joined, level_name, merged, quote
from trunccomp._report.grid import LETTERS, MARK, Grid
from trunccomp._report.labels import Labels, in_sentence
from trunccomp._report.records import ArmsReport, FitReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section, by_owners
from trunccomp._report.summaries.page import (
    RISKS_STAND_IN,
    assignments,
    cluster_df_in_words,
    clusters_in_words,
    lost_assumption,
)
from trunccomp._report.tables.cells import NOUNS, own_contrasts

_METHODS = {"splrt": "empirical likelihood", "lrt": "normal likelihood"}
_KINDS = {"profile": "likelihood ratio", "wald": "Wald", "score": "score"}
_FLAGS = {
    "FEW_OBSERVED": "Too few distinct values to compare means.",
    "NO_ATOMS": "The odds could not be compared, and are no part of the joint test.",
    "NO_OVERLAP": "The arms' values did not overlap among {group}.",
    "MISSING": "Missing values left nothing estimable.",
    "NOT_CONVERGED": "A solver did not converge.",
    "FEW_CLUSTERS": "Too few clusters informed some of the comparisons.",
}
_DIFFERENCES = "Comparisons are differences unless named otherwise, in percentage points for risks."
_ABBREVIATIONS = {
    "CI": "confidence interval",
    "CrI": "credible interval",
    "IQR": "interquartile range",
    NOT_ESTIMABLE: "not estimable",
    "SD": "standard deviation",
}


class Footnote:
    def __init__(self, sections: Sequence[Section], contrasts: Sequence[str]) -> None:
        self._contrasts = contrasts
        self._reports = [x.report for section in sections for x in section.comparisons.values()]
        self._kinds = {
            name: statistics.mode(report.contrasts[name].kind for report in self._reports)
            for name in contrasts
        }
        # The usual permutations are those that were asked for, and not all of a small subgroup's.
        permuted = [c for x in self._reports if (c := x.calibration) and c.n_resamples]
        self._permutations = min(permuted, key=lambda each: each.exact, default=None)

        notes = by_owners(sections, self._method)
        self._common = [
            *sections[0].first.labels.notes,
            *notes.pop(()),
            *who_is_left_out(sections),
            *_several(sections, contrasts),
        ]
        letters = (x for n in itertools.count(1) for x in itertools.product(LETTERS, repeat=n))
        self._exceptions = list(zip(map("".join, letters), notes.items(), strict=False))
        self.marks = {
            name: MARK + ",".join(letter for letter, (x, _) in self._exceptions if name in x)
            for whom in notes
            for name in whom
        }

    def text(self, grid: Grid, lettered: bool = True) -> str:
        """The footnote, with a line for each letter. A table without letters gets names."""
        words = set(re.findall("[A-Za-z]+", " ".join(map(" ".join, (grid.header, *grid.rows)))))
        used = [f"{short}, {long}" for short, long in _ABBREVIATIONS.items() if short in words]
        lines = [" ".join([*dict.fromkeys(self._common), "; ".join(used) + "."])]
        for letter, (whom, sentences) in self._exceptions:
            lines.append(
                (MARK + letter if lettered else f"{', '.join(whom)}: ") + " ".join(sentences)
            )
        return ("\n" if lettered else " ").join(line.replace("\n", " ") for line in lines)

    def _method(self, section: Section, item: Comparison) -> Iterator[str]:
        report, labels, trial = item.report, item.labels, item.report.trial
        if trial.has_atom and "atom_risk_diff" in self._contrasts:
            yield _DIFFERENCES
        yield from _joint_test(report, labels)
        yield from self._intervals(item)
        yield from self._calibration(report)
        if pooling := report.pooling:
            yield (
                f"Estimates and intervals combine {pooling.imputations:,} imputed data sets by "
                f"Rubin's rules{', with small-sample corrections' * pooling.calibrated}, and each "
                "arm's figures are averages over them."
            )
        if clusters := trial.clusters:
            name = in_sentence(labels.column(clusters.name))
            yield "Intervals and P values allow for clustering by a jackknife."
            yield f"There were {clusters_in_words(clusters, name, section.each)}."
            yield f"Degrees of freedom: {cluster_df_in_words(report)}."
        if item.posterior:
            yield f"Posteriors are from {item.posterior.n_draws:,} draws of the Bayesian bootstrap."
        yield from _data(section, labels)
        yield from (_FLAGS[x].format(group=labels.group) for x in report.flags if x in _FLAGS)
        if math.isinf(report.statistic):
            yield "The chi-squared approximation then gives no P value."
        elif pooling and math.isnan(report.pvalue):
            yield "The pooled test needs a finite estimate of each part from every data set."
        for name in self._contrasts:
            if note := report.contrasts[name].note:
                note = note.replace(name, f"the {in_sentence(labels.contrast(name))}")
                is_undefined = math.isnan(report.contrasts[name].estimate)
                yield "A ratio of means needs both means to be above 0." if is_undefined else note

    def _intervals(self, item: Comparison) -> Iterator[str]:
        """Name the kinds of interval that the table mostly has, and then this fit's others."""
        by_kind: dict[str, list[str]] = {}
        shown = own_contrasts(item, self._contrasts)
        for name in shown:
            by_kind.setdefault(_KINDS[self._kinds[name]], []).append(NOUNS[name])
        if by_kind:
            usual, *others = sorted(by_kind, key=lambda kind: -len(by_kind[kind]))
            rest = "; ".join(f"{kind} for the {joined(by_kind[kind])}" for kind in others)
            yield f"Intervals are {usual} intervals{rest and f' ({rest})'}."
        for name in shown:
            if (own := item.report.contrasts[name].kind) != self._kinds[name]:
                yield f"The {NOUNS[name]} has a {_KINDS[own]} interval."

    def _calibration(self, report: FitReport) -> Iterator[str]:
        if not (own := report.calibration):
            is_doubtful = any(x.advice and not x.calibration for x in self._reports)
            if is_doubtful and not (report.pooling or report.trial.clusters):
                yield "Inference rests on the chi-squared approximation, without calibration."
            return
        usual = assignments(self._permutations) if self._permutations else ""
        parts = [f"permutations for means ({usual})"] * bool(usual)
        parts += ["a modified likelihood for odds"] * any(x.has_odds for x in self._reports)
        yield f"Small-sample calibration used {joined([*parts, 'corrected standard errors'])}."
        if own.n_resamples and assignments(own) != usual:
            yield f"Permutations: {assignments(own)}."
        if own.few_events and report.has_odds:
            yield "The odds ratio is Firth's (few events)."


def _joint_test(report: FitReport, labels: Labels) -> Iterator[str]:
    trial, pooling = report.trial, report.pooling
    how = "" if trial.clusters else f" ({_METHODS[report.method]})"
    if pooling:
        how = f" (pooled Wald{', D1' * (not (pooling.calibrated or trial.clusters))})"
    if not trial.has_atom:
        yield f"The test{how} compares the means."
        return
    atom = f"“{labels.atom}”" if labels.names_the_parts else "the atom"
    risk = f"the risk of {'death' if labels.means_death else atom}"
    yield f"Jensen and Lange's joint test{how} compares {risk} and the mean among {labels.group}."
    if report.risks_stand_in:
        yield RISKS_STAND_IN
    if report.df == 1 and "FEW_CLUSTERS" in report.flags:
        tested = risk if math.isnan(report.closed_test["mean_diff"]) else "the mean"
        yield f"Here it could test only {tested}."


def _data(section: Section, labels: Labels) -> Iterator[str]:
    trial = labels.trial
    if covariates := ", ".join(labels.covariates()):
        yield f"Comparisons and P values are adjusted for {covariates}; the arms' figures are not."
    else:
        yield "No covariates were adjusted for."
    if trial.observed_name is not None or labels.means_death:
        who = "who died" if labels.means_death else "without an observed outcome"
        yield f"Among all patients, those {who} count as {format_exactly(trial.atom)}."
    if any(each.lost for each in section.trials):
        yield f"Those lost to follow-up count among {labels.group}."
        yield f"The lost are {lost_assumption(trial)}."
    control, treated = (arm.label for arm in trial.arms.values())
    is_plain = fold(control) in ("control", "0", "false")
    if (labels.control, labels.treated) == ("Control", "Treated") and not is_plain:
        yield f"In the data, {trial.arm_name} is {control} for control and {treated} for treated."


def who_is_left_out(sections: Sequence[Section]) -> list[str]:
    """Sentences for a table or a figure. Those that hold for every section are said once."""
    return merged({section.heading: _left_out(section) for section in sections})


def _left_out(section: Section) -> Iterator[str]:
    items, counts = list(section.comparisons.values()), dict[str, int]()
    is_arms = isinstance(section.report, ArmsReport)
    for item in items:
        names = {
            "control": item.labels.control,
            "treated": item.labels.treated,
            "unknown": "arm unknown",
        }
        for role, count in item.report.trial.missing.get("by_arm", {}).items():
            # Every arm's comparison has the same control arm, but subgroups add up.
            counts[names[role]] = count + (0 if is_arms else counts.get(names[role], 0))
    if total := sum(counts.values()):
        by_arm = "; ".join(f"{arm}, {count:,}" for arm, count in counts.items() if count)
        propagates = any("MISSING" in item.report.flags for item in items)
        fate = "Missing values were found in" if propagates else "Left out for missing values:"
        yield f"{fate} {counted(total, 'patient')} ({by_arm})."
    if any(item.report.trial.missing.get("survivors") for item in items):
        yield "Mortality is overstated, as survivors without an outcome were left out."
    if not is_arms and (rows := sum(item.report.trial.other_arm_rows for item in items)):
        yield f"Left out for being in other arms: {counted(rows, 'patient')}."
    if isinstance(report := section.report, SubgroupsReport) and report.rows_without_subgroup:
        by = in_sentence(items[0].labels.column(report.by))
        yield f"No value of {by} was known for {counted(report.rows_without_subgroup, 'patient')}."


def _several(sections: Sequence[Section], contrasts: Sequence[str]) -> Iterator[str]:
    """How arms and subgroups are compared. A section is named only if others differ from it."""
    holm, interaction, gaps = {}, {}, []
    for section in sections:
        if isinstance(report := section.report, ArmsReport):
            comparisons = counted(len(section.comparisons), "comparison")
            holm[section.heading] = [
                f"Holm's method adjusts the P values for {comparisons}.",
                "The intervals are not adjusted for multiplicity.",
            ]
        elif isinstance(report, SubgroupsReport):
            tests = "likelihood ratio tests or Cochran's Q, by the chi-squared approximation"
            if section.first.report.trial.clusters:
                tests = "Wald tests that allow for the clusters"
            elif section.first.report.calibration:
                tests = "calibrated likelihood ratio tests, score tests or Cochran's Q"
            interaction[section.heading] = [f"Interaction P values are from {tests}."]
            gaps += subgroup_notes(section, report, [*contrasts, "joint"])
    yield from (*merged(holm), *merged(interaction), *gaps)


def subgroup_notes(section: Section, report: SubgroupsReport, tests: Sequence[str]) -> list[str]:
    """Which subgroups have no fit, and which these tests leave out, in the trial's own words."""
    labels = section.first.labels
    words = {name: f"the {in_sentence(labels.contrast(name))}" for name in CONTRASTS}
    words |= {quote(level_name(report.by, level)): section.name(level) for level in report.levels}
    pattern = "|".join(map(re.escape, words))
    notes = [note for test in tests for note in report.heterogeneity[test].notes]
    return [
        *(f"{section.name(level)}: {why}" for level, why in report.not_estimable.items()),
        *(re.sub(pattern, lambda found: words[found[0]], note) for note in notes),
    ]
