"""A table's footnote: how its numbers were made, and who is not in them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import NOT_ESTIMABLE, format_exactly
from trunccomp._base.text.wording import counted, fold, joined, merged
from trunccomp._report.grid import Grid
from trunccomp._report.labels import Labels, in_sentence
from trunccomp._report.records import ArmsReport, FitReport, SubgroupsReport
from trunccomp._report.section import Comparison, Section
from trunccomp._report.summaries.page import (
    RISKS_STAND_IN,
    assignments,
    cluster_df_in_words,
    clusters_in_words,
    lost_assumption,
)

_METHODS = {"splrt": "empirical likelihood", "lrt": "normal likelihood"}
_KINDS = {"profile": "likelihood ratio", "wald": "Wald", "score": "score"}
_FLAGS = {
    "FEW_OBSERVED": "There were too few distinct values to test the mean among {observed}.",
    "NO_ATOMS": "The odds could not be compared, and are no part of the joint test.",
    "NO_OVERLAP": "The arms' values did not overlap among {observed}.",
    "MISSING": "Missing values left nothing estimable.",
    "NOT_CONVERGED": "A solver did not converge.",
    "FEW_CLUSTERS": "Too few clusters informed some of the comparisons.",
}
_ABBREVIATIONS = {
    "CI": "confidence interval",
    "CrI": "credible interval",
    "IQR": "interquartile range",
    NOT_ESTIMABLE: "not estimable",
    "SD": "standard deviation",
}


def write_footnote(sections: Sequence[Section], contrasts: Sequence[str], grid: Grid) -> str:
    methods = {
        _name(section, key): list(_method(item, contrasts))
        for section in sections
        for key, item in section.comparisons.items()
    }
    sentences = [*sections[0].first.labels.notes, *merged(methods), *who_is_left_out(sections)]
    for section in sections:
        sentences += _several(section, contrasts)
    words = {
        word.strip("(),") for row in (grid.header, *grid.rows) for word in " ".join(row).split()
    }
    used = [f"{short}, {long}" for short, long in _ABBREVIATIONS.items() if short in words]
    return " ".join([*dict.fromkeys(sentences), "; ".join(used) + "."]).replace("\n", " ")


def _name(section: Section, key: str) -> str:
    """Return the words that tell one comparison from the table's others."""
    labels = section.comparisons[key].labels
    if isinstance(section.report, SubgroupsReport):
        return f"{section.heading} {labels.level(section.report.by, key)}"
    return " ".join(filter(None, [section.title, key and labels.treated]))


def _method(item: Comparison, contrasts: Sequence[str]) -> Iterator[str]:
    report, labels, trial = item.report, item.labels, item.report.trial
    observed, atom = in_sentence(labels.observed), in_sentence(labels.atom)
    if not labels.names_the_parts:
        observed, atom = "the observed", "the atom"
    risk = f"the risk of {'death' if labels.means_death else atom}"
    test = "The joint test is Jensen and Lange's two-part test of no difference in either "
    test += f"{risk} or the mean among {observed}"
    if not trial.has_atom:
        test = "The test is of no difference in means"
    elif "atom_risk_diff" in contrasts:
        yield "Comparisons are differences unless named otherwise, in percentage points for risks."
    if pooling := report.pooling:
        is_d1 = not (pooling.calibrated or trial.clusters)
        yield f"{test}, by a pooled Wald test{' (D1)' * is_d1}."
        yield (
            f"Estimates and intervals combine {pooling.imputations:,} imputed data sets by Rubin's "
            f"rules{', with small-sample corrections' * pooling.calibrated}, and each arm's "
            "figures are averages over them."
        )
    elif trial.clusters:
        yield f"{test}."
    else:
        yield f"{test}, by {_METHODS[report.method]}."
        yield _kinds(report, labels, contrasts)
        if report.advice and not report.calibration:
            yield "Inference rests on the chi-squared approximation, without calibration."
    if (pooling or trial.clusters) and any(report.contrasts[x].kind == "score" for x in contrasts):
        yield _kinds(report, labels, contrasts)
    if report.risks_stand_in:
        yield RISKS_STAND_IN
    if trial.has_atom and report.df == 1 and "FEW_CLUSTERS" in report.flags:
        tested = risk if math.isnan(report.closed_test["mean_diff"]) else "the mean"
        yield f"Here it could test only {tested}."
    if clusters := trial.clusters:
        yield "Intervals and P values allow for clustering by a jackknife."
        described = clusters_in_words(clusters, in_sentence(labels.column(clusters.name)))
        yield f"There were {described}; the degrees of freedom were {cluster_df_in_words(report)}."
    if calibration := report.calibration:
        means = f"the mean among {observed} by permutations ({assignments(calibration)}), "
        parts = means * bool(calibration.n_resamples)
        parts += "the odds by a modified likelihood, " * report.has_odds
        yield (
            f"Inference is calibrated for small samples: {parts}{'and ' * bool(parts)}Wald "
            "intervals by small-sample standard errors."
        )
        if calibration.few_events and report.has_odds:
            yield "As events were few, the odds ratio is Firth's."
    if item.posterior:
        yield f"Posteriors are from {item.posterior.n_draws:,} draws of the Bayesian bootstrap."
    if trial.covariates:
        covariates = ", ".join(labels.covariates())
        yield (
            f"The comparisons and the P value are adjusted for {covariates}; each arm's own "
            "figures are not."
        )
    else:
        yield "No covariates were adjusted for."
    if trial.observed_name is not None or labels.means_death:
        who = "who died" if labels.means_death else "without an observed outcome"
        yield f"Among all patients, those {who} count as {format_exactly(trial.atom)}."
    if trial.lost:
        yield f"Those lost to follow-up count among {observed}, and are {lost_assumption(trial)}."
    control, treated = (arm.label for arm in trial.arms.values())
    if (labels.control, labels.treated) == ("Control", "Treated") and fold(control) not in (
        "control",
        "0",
        "false",
    ):
        yield f"In the data, {trial.arm_name} is {control} for control and {treated} for treated."
    yield from (_FLAGS[flag].format(observed=observed) for flag in report.flags if flag in _FLAGS)
    if math.isinf(report.statistic):
        yield "The chi-squared approximation then gives no P value."
    elif pooling and math.isnan(report.pvalue):
        yield "The pooled test needs a finite estimate of each part from every data set."
    for name in contrasts:
        if note := report.contrasts[name].note:
            note = note.replace(name, f"the {in_sentence(labels.contrast(name))}")
            is_undefined = math.isnan(report.contrasts[name].estimate)
            yield "A ratio of means needs both means to be above 0." if is_undefined else note


def _kinds(report: FitReport, labels: Labels, contrasts: Sequence[str]) -> str:
    by_kind: dict[str, list[str]] = {}
    for name in contrasts:
        title = in_sentence(labels.contrast(name))
        title = re.sub(", (all patients|atoms included)", " among all patients", title)
        by_kind.setdefault(_KINDS[report.contrasts[name].kind], []).append(title.partition(",")[0])
    usual, *others = sorted(by_kind or {"Wald": []}, key=lambda kind: -len(by_kind.get(kind, ())))
    exceptions = [f"a {kind} interval is given for the {joined(by_kind[kind])}" for kind in others]
    return f"Intervals are {usual} intervals{', but ' * bool(others)}{', and '.join(exceptions)}."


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


def _several(section: Section, contrasts: Sequence[str]) -> Iterator[str]:
    report = section.report
    if isinstance(report, ArmsReport):
        comparisons = counted(len(section.comparisons), "comparison")
        yield f"Holm's method adjusts the P values for {comparisons}."
        yield "The intervals are not adjusted for multiplicity."
    elif isinstance(report, SubgroupsReport):
        tests = "likelihood ratio tests or Cochran's Q, by the chi-squared approximation"
        if section.first.report.trial.clusters:
            tests = "Wald tests that allow for the clusters"
        elif section.first.report.calibration:
            tests = "calibrated likelihood ratio tests or Cochran's Q"
        yield f"P values for interaction are from {tests}."
        for level, why in report.not_estimable.items():
            yield f"{section.heading}: {section.first.labels.level(report.by, level)}: {why}"
        for name in (*contrasts, "joint"):
            yield from heterogeneity_notes(section, report, name)


def heterogeneity_notes(section: Section, report: SubgroupsReport, test: str) -> list[str]:
    """What a test leaves out, with the labels of the contrasts and the subgroups."""
    labels, notes = section.first.labels, list(report.heterogeneity[test].notes)
    words = {name: f"the {in_sentence(labels.contrast(name))}" for name in CONTRASTS}
    words |= {
        f"'{level}'": f"{in_sentence(section.heading)} {labels.level(report.by, level)}"
        for level in report.levels
    }
    return [re.sub(r"'[^']*'|\w+_\w+", lambda x: words.get(x[0], x[0]), note) for note in notes]
