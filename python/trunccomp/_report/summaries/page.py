"""What one analysis's summary says and in which order, apart from how it is rendered."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.text.number_format import (
    format_count,
    format_exactly,
    format_level,
    format_number,
    format_pvalue,
    journal_number,
    percentage,
)
from trunccomp._report.grid import Grid
from trunccomp._report.labels import resolve_labels
from trunccomp._report.records import (
    ClustersRecord,
    FitReport,
    PermutationRecord,
    Resampling,
    TrialRecord,
)

_SHOWN = ("mean_diff", "odds_ratio", "atom_risk_diff", "combined_diff")
_TITLES = {
    "splrt": "Semi-parametric likelihood ratio test (splrt)",
    "lrt": "Likelihood ratio test for normal outcomes (lrt)",
}
_KINDS = {"profile": "profile", "wald": "Wald", "score": "score"}
# What is higher, and when that is good.
_DIRECTIONS = {
    "mean_diff": ("The mean among the observed", "is", "higher is better"),
    "odds_ratio": ("The odds of being observed", "are", "the atom is a bad outcome"),
    "combined_diff": ("The mean with atoms included", "is", "higher is better"),
}
_DIRECTIONS_FOR_DEATH = {
    "mean_diff": ("The mean among survivors", "is", "higher is better"),
    "odds_ratio": ("The odds of survival", "are", "death is a bad outcome"),
    "combined_diff": ("The mean among all patients", "is", "higher is better"),
}
RISKS_STAND_IN = "As the odds ratio has no standard error, the risk difference takes its place."
# More digits of a simulated p-value, or of its error, would be noise.
_SIMULATED_PVALUE = ".4g"
_STANDARD_ERROR = ".2g"


@dataclass(frozen=True)
class Page:
    """Plain text throughout. Rendering escapes the control characters in it."""

    title: str
    setting: list[str]
    tables: list[Grid]
    tests: list[str]
    sections: dict[str, Sequence[str]]


def lay_out(report: FitReport) -> Page:
    labels = resolve_labels(report.trial)
    contrasts = [
        (labels.contrast(name), *numbers(report, name), _KINDS[report.contrasts[name].kind])
        for name in shown(report)
    ]
    arms = [(role.capitalize() + _label(report, role), report, role) for role in report.trial.arms]
    header = ("Treated against control", *numbers_header(report), "Interval")
    return Page(
        title=title(report),
        setting=[*setting(report), *counts(report)],
        tables=[arms_grid("Arm", arms), Grid(header, contrasts, (False, True, True, True, False))],
        tests=list(_tests(report)),
        sections={
            "What the trial shows": list(_conclusion(report)),
            "Which arm is favoured (the joint p-value has no direction)": list(_directions(report)),
            "Notes": report.notes,
            "Advice": report.advice,
        },
    )


def shown(report: FitReport) -> list[str]:
    """The contrasts that a summary prints. Its record has them all."""
    names = _SHOWN if report.trial.has_atom else ["mean_diff"]
    return [name for name in names if name in report.contrasts]


def title(report: FitReport) -> str:
    model = "Two-part model" if report.trial.has_atom else "Comparison of means"
    if report.pooling:
        pooled = f"{model}, pooled over {report.pooling.imputations:,} imputations"
        return pooled + ", calibrated" * report.pooling.calibrated
    if report.trial.clusters:
        return f"{model}, with a jackknife over clusters"
    return _TITLES[report.method] + (", calibrated" if report.calibration else "")


def setting(report: FitReport) -> Iterator[str]:
    trial = report.trial
    atom = f"the atom {format_exactly(trial.atom)}" if trial.has_atom else "no atom"
    yield f"Outcome: {trial.outcome_name}, with {atom}"
    if trial.observed_name is not None:
        yield f"Who {'died' if trial.died else 'was observed'} is read from: {trial.observed_name}"
    if trial.covariates:
        yield f"Contrasts and test adjusted for: {' + '.join(trial.covariates)}"
    yield from (f"Covariate {entry}" for entry in trial.covariate_entries)
    if trial.lost:
        yield f"Lost survivors count as observed, and are {lost_assumption(trial)}"


def lost_assumption(trial: TrialRecord) -> str:
    if trial.lost_values:
        control, treated = map(format_exactly, trial.lost_values)
        return (
            f"given the value {control} in the control arm and {treated} in the treated arm, which "
            "the intervals and tests treat as known"
        )
    given = "arm and covariates" if trial.covariates else "arm"
    return f"assumed to have values like those of other survivors of the same {given}"


def clusters_in_words(clusters: ClustersRecord, name: str, each: str = "") -> str:
    by_arm = " and ".join(f"{count:,} {role}" for role, count in clusters.by_arm.items())
    sizes = f"{clusters.smallest:,}"
    if clusters.largest > clusters.smallest:
        sizes += f" to {clusters.largest:,} (median {format_count(clusters.median)})"
    return f"{clusters.count:,} clusters by {name}{each} ({by_arm}), of {sizes} patients each"


def _second_part(report: FitReport) -> tuple[str, str]:
    """The contrast that the joint test has beside the means, and its word."""
    return ("atom_risk_diff", "risks") if report.risks_stand_in else ("odds_ratio", "odds")


def _by_part(report: FitReport, figures: Mapping[str, float], decimals: int) -> str:
    """Give the figure of each part that has one."""
    texts = [
        f"{journal_number(figures[name], decimals)} for the {word}"
        for name, word in [("mean_diff", "means"), _second_part(report)]
        if not math.isnan(figures[name])
    ]
    return " and ".join(texts) or "not estimable"


def cluster_df_in_words(report: FitReport) -> str:
    return _by_part(report, report.cluster_df, 1)


def counts(report: FitReport, other_arms: bool = True) -> Iterator[str]:
    """Count the clusters and the rows left out, which in one of several fits are its own."""
    trial, missing = report.trial, report.trial.missing
    if trial.clusters:
        yield f"Allowing for {clusters_in_words(trial.clusters, trial.clusters.name)}"
    if other_arms and trial.other_arm_rows:
        yield f"Rows of other arms, left out: {trial.other_arm_rows:,}"
    if rows := trial.missing_rows:
        total = rows + sum(arm.patients for arm in trial.arms.values())
        fate = "" if "MISSING" in report.flags else ", left out"
        yield f"Rows with missing values{fate}: {rows:,} of {total:,}"
    if "by_arm" in missing:
        by_arm = {arm: n for arm, n in missing["by_arm"].items() if n or arm != "unknown"}
        yield f"Those rows by arm: {_listed(by_arm)}; atoms among them: {missing['atoms']:,}"
        yield f"Missing values by column: {_listed(missing['by_column'])}"


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def _label(report: FitReport, role: str) -> str:
    """The arm as the data name it, in brackets, unless that says nothing new."""
    label = report.trial.arms[role].label
    return "" if label == role else f" ({report.trial.arm_name} = {label})"


def arms_grid(heading: str, arms: Sequence[tuple[str, FitReport, str]]) -> Grid:
    """A row for each title, report and role of an arm in that report."""
    rows: list[tuple[str, ...]] = []
    has_lost = any(report.trial.lost for _, report, _ in arms)
    for name, report, role in arms:
        arm = report.trial.arms[role]
        share = f" ({percentage(arm.atoms, arm.patients)}%)" if arm.patients else ""
        patients, atoms, observed = map(format_count, (arm.patients, arm.atoms, arm.observed))
        mean = format_number(arm.observed_mean, _gap_to_show(report))
        lost = [format_count(arm.lost)] * has_lost
        rows.append((name, patients, atoms + share, observed, *lost, mean))
    titles = "Atoms", "Observed", "Observed mean"
    if resolve_labels(arms[0][1].trial).means_death:
        titles = "Died", "Survivors", "Survivors' mean"
    header = (heading, "Patients", *titles[:2], *["Of whom lost"] * has_lost, titles[2])
    return Grid(header, rows, (False, *[True] * (len(header) - 1)))


def _gap_to_show(report: FitReport) -> float:
    control, treated = report.trial.arms.values()
    gap = treated.observed_mean - control.observed_mean
    _, low, high = report.contrasts["mean_diff"].numbers
    # Means that differ by rounding alone need no more digits than the interval does.
    return max(abs(gap), high - low) if math.isfinite(high - low) else gap


def numbers_header(report: FitReport) -> tuple[str, ...]:
    level = format_level(report.confidence_level)
    return "Estimate", f"{level} low", f"{level} high"


def numbers(report: FitReport, contrast: str) -> tuple[str, ...]:
    row = report.contrasts[contrast]
    return tuple(format_number(value, row.high - row.low) for value in row.numbers)


def joint_pvalue(report: FitReport) -> tuple[str, str]:
    """The sign and the number."""
    sign = "<=" if report.pvalue_is_bound else "="
    if report.calibration and not report.calibration.exact and report.pvalue > 0:
        return sign, f"{report.pvalue:{_SIMULATED_PVALUE}}"
    return sign, format_pvalue(report.pvalue, report.log_pvalue)


def _tests(report: FitReport) -> Iterator[str]:
    statistic, pvalue = format_number(report.statistic), " ".join(joint_pvalue(report))
    if pooling := report.pooling:
        name, df = "D1", f"{report.df} and {format_number(pooling.denominator_df)}"
        if pooling.calibrated or report.trial.clusters:
            name, df = "W", str(report.df)
        yield f"Joint test: {name} = {statistic}, df = {df}, p {pvalue}"
        yield f"Fraction of missing information: {_by_part(report, pooling.missing_information, 3)}"
    else:
        yield f"Joint test: W = {statistic}, df = {report.df}, p {pvalue}"
    has_atom, odds = report.trial.has_atom, _second_part(report)[1]
    if has_atom and report.statistic_mean is not None and report.statistic_odds is not None:
        parts = format_number(report.statistic_mean), format_number(report.statistic_odds)
        name = "Each part alone" if report.trial.clusters else "Parts of W"
        yield f"{name}: {parts[0]} from the means, {parts[1]} from the {odds}"
    if has_atom and report.own_pvalues:
        of_means, of_odds = (f"{p:.4g}".replace("nan", "NaN") for p in report.own_pvalues.values())
        sign = "<=" if report.pvalue_is_bound else "="
        own = f"p {sign} {of_means} for the means, p = {of_odds} for the {odds}"
        yield f"Each part's own test: {own}"
    if report.risks_stand_in:
        yield RISKS_STAND_IN.removesuffix(".")
    yield from calibration_lines(report)
    if report.permutation:
        yield from _permutation(report.permutation)


def calibration_lines(report: FitReport) -> Iterator[str]:
    if report.cluster_df:
        yield f"Degrees of freedom of the jackknife: {cluster_df_in_words(report)}"
    if report.pooling and report.pooling.calibrated:
        yield "Calibration: small-sample errors, with Barnard and Rubin's degrees of freedom"
    if not (result := report.calibration):
        return
    if result.n_resamples:
        yield f"Calibration of the means, by permutations: {assignments(result)}"
    if report.has_odds:
        yield "Calibration of the odds: " + (
            "Firth's penalised likelihood, as events are few"
            if result.few_events
            else "Cox and Reid's modified profile likelihood"
        )
    yield "Wald intervals: small-sample standard errors, with no correction for skew"
    if result.pvalue_is_bound:
        yield "No permutation was as extreme as the data, so p is an upper bound"
    elif result.standard_error > 0:
        yield f"Monte Carlo standard error of p: {result.standard_error:{_STANDARD_ERROR}}"


def assignments(result: Resampling) -> str:
    within = "" if result.strata is None else f" within {result.strata}"
    if result.exact:
        return f"all {result.n_resamples:,}{within}"
    seed = "" if result.seed is None else f", seed {result.seed}"
    return f"{result.n_resamples:,} at random{within}{seed}"


def _permutation(result: PermutationRecord) -> Iterator[str]:
    if math.isnan(result.pvalue):
        yield "Permutation test: p = NaN"
        return
    if result.exact:
        yield f"Permutation test: p = {format_number(result.pvalue)}, exact"
    else:
        yield (
            f"Permutation test: p = {result.pvalue:{_SIMULATED_PVALUE}}, with Monte Carlo "
            f"standard error {result.standard_error:{_STANDARD_ERROR}}"
        )
    yield f"Permutations: {assignments(result)}"


def _subjects(report: FitReport) -> dict[str, tuple[str, str, str]]:
    if not report.trial.has_atom:
        return {"mean_diff": ("The mean", "is", "higher is better")}
    return _DIRECTIONS_FOR_DEATH if resolve_labels(report.trial).means_death else _DIRECTIONS


def _conclusion(report: FitReport) -> Iterator[str]:
    """Which parts differ, by closed testing at the level of the intervals."""
    tested = {name: p for name, p in report.closed_test.items() if not math.isnan(p)}
    if not tested:
        return
    if math.isinf(report.statistic):
        yield "No part is shown to differ, as an infinite W has no valid p-value."
        return
    alpha = round(1 - report.confidence_level, 12)
    subjects = {name: _subjects(report)[name] for name in tested}
    words = {name: f"{what.lower()} {verb}" for name, (what, verb, _) in subjects.items()}
    differ = [name for name in tested if tested[name] <= alpha]
    others = [name for name in tested if name not in differ]
    if len(tested) == 1:
        claim = f"{words[next(iter(tested))]} {'not ' * bool(others)}shown to differ"
    elif differ and others:
        claim = f"{words[differ[0]]} shown to differ, but {words[others[0]]} not"
    else:
        means, odds = (what.lower() for what, _, _ in subjects.values())
        both = f"both {means} and {odds}" if differ else f"neither {means} nor {odds}"
        claim = f"{both} are shown to differ"
    yield f"At the {format_level(alpha)} level{', by closed testing' * (len(tested) > 1)}, {claim}."
    for name, (subject, _, _) in _subjects(report).items():
        if name in report.closed_test and name not in tested:
            yield f"{subject} could not be tested."
    if report.trial.lost and report.trial.lost_values:
        yield "This holds only if the lost survivors had the values that they were given."


def _directions(report: FitReport) -> Iterator[str]:
    for name, (subject, verb, condition) in _subjects(report).items():
        row, null = report.contrasts[name], CONTRASTS[name].no_effect
        verdict = "includes" if row.low <= null <= row.high else "excludes"
        interval = f" The interval {verdict} {null}."
        if math.isnan(row.low) or math.isnan(row.high):
            interval = " There is no interval."
        elif name in report.closed_test or null in (row.low, row.high):
            interval = ""  # Only a test can tell about an end that lies at a tie.
        if (role := row.higher_arm) == "neither":
            yield f"{subject} {verb} the same in both arms, which favours neither."
        elif role:
            yield (
                f"{subject} {verb} higher in the {role} arm{_label(report, role)}, which favours "
                f"it if {condition}.{interval}"
            )
