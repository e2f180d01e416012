"""What one analysis's summary says and in which order, apart from how it is rendered."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from trunccomp._base.contrasts import CONTRASTS
from trunccomp._base.number_format import (
    format_count,
    format_exactly,
    format_level,
    format_number,
    format_pvalue,
)
from trunccomp._report.grid import Grid

Record: TypeAlias = dict[str, Any]

# The contrasts that a summary prints. Its record has them all.
SHOWN = ("mean_diff", "odds_ratio", "atom_risk_diff", "combined_diff")
_TITLES = {
    "splrt": "Semi-parametric likelihood ratio test (splrt)",
    "lrt": "Likelihood ratio test for normal outcomes (lrt)",
}
_KINDS = {"profile": "profile", "wald": "Wald"}
# What is higher, and when that is good.
_DIRECTIONS = {
    "mean_diff": ("The mean among the observed is", "higher is better"),
    "odds_ratio": ("The odds of being observed are", "the atom is a bad outcome"),
    "combined_diff": ("The mean with atoms included is", "higher is better"),
}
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
    sections: dict[str, list[str]]


def lay_out(record: Record) -> Page:
    directions = [_direction(record, name) for name in _DIRECTIONS if record["higher_arm"][name]]
    arms = [(role.capitalize() + _label(record, role), arm) for role, arm in record["arms"].items()]
    contrasts = [
        (CONTRASTS[name].label(), *numbers(record, name), _KINDS[record["interval_kinds"][name]])
        for name in SHOWN
        if name in record["intervals"]
    ]
    header = ("Treated against control", *numbers_header(record), "Interval")
    return Page(
        title=title(record),
        setting=[*setting(record), *left_out(record)],
        tables=[
            arms_grid("Arm", [(name, arm, record) for name, arm in arms]),
            Grid(header, contrasts, (False, True, True, True, False)),
        ],
        tests=list(_tests(record)),
        sections={
            "Which arm is favoured (the joint p-value has no direction)": directions,
            "Notes": record["notes"],
            "Advice": record["advice"],
        },
    )


def title(record: Record) -> str:
    if record["pooling"]:
        return f"Two-part model, pooled over {record['pooling']['imputations']:,} imputations"
    return _TITLES[record["method"]] + (", calibrated" if record["calibration"] else "")


def setting(record: Record) -> Iterator[str]:
    yield f"Outcome: {record['outcome_name']}, with the atom {format_exactly(record['atom'])}"
    if record["observed_name"] is not None:
        who = "died" if record["died"] else "was observed"
        yield f"Who {who} is read from: {record['observed_name']}"
    if record["covariates"]:
        yield f"Contrasts and test adjusted for: {' + '.join(record['covariates'])}"
    yield from (f"Covariate {entry}" for entry in record["covariate_entries"])


def left_out(record: Record) -> Iterator[str]:
    if others := record["other_arm_rows"]:
        yield f"Rows of other arms, left out: {others:,}"
    if rows := record["missing_rows"]:
        total = rows + sum(arm["patients"] for arm in record["arms"].values())
        fate = "" if "MISSING" in record["flags"] else ", left out"
        yield f"Rows with missing values{fate}: {rows:,} of {total:,}"
    if "by_arm" in (missing := record["missing"]):
        by_arm = {arm: n for arm, n in missing["by_arm"].items() if n or arm != "unknown"}
        yield f"Those rows by arm: {_counts(by_arm)}; atoms among them: {missing['atoms']:,}"
        yield f"Missing values by column: {_counts(missing['by_column'])}"


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def _label(record: Record, role: str) -> str:
    """The arm as the data name it, in brackets, unless that says nothing new."""
    label = record["arms"][role]["label"]
    return "" if label == role else f" ({record['arm_name']} = {label})"


def arms_grid(heading: str, arms: Iterable[tuple[str, Record, Record]]) -> Grid:
    """A row for each title, arm, and the record that the arm is from."""
    rows: list[tuple[str, ...]] = []
    for name, arm, record in arms:
        share = f" ({arm['atoms'] / arm['patients']:.1%})" if arm["patients"] else ""
        patients, atoms, observed = (
            format_count(arm[n]) for n in ("patients", "atoms", "observed")
        )
        mean = format_number(arm["observed_mean"], _gap_to_show(record))
        rows.append((name, patients, atoms + share, observed, mean))
    header = (heading, "Patients", "Atoms", "Observed", "Observed mean")
    return Grid(header, rows, (False, True, True, True, True))


def _gap_to_show(record: Record) -> float:
    arms = record["arms"]
    gap: float = arms["treated"]["observed_mean"] - arms["control"]["observed_mean"]
    low, high = record["intervals"]["mean_diff"]
    # Means that differ by rounding alone need no more digits than the interval does.
    return max(abs(gap), high - low) if math.isfinite(high - low) else gap


def numbers_header(record: Record) -> tuple[str, ...]:
    level = format_level(record["confidence_level"])
    return "Estimate", f"{level} low", f"{level} high"


def numbers(record: Record, contrast: str) -> tuple[str, ...]:
    low, high = record["intervals"][contrast]
    return tuple(format_number(value, high - low) for value in (record[contrast], low, high))


def is_bound(record: Record) -> bool:
    return bool(record["calibration"] and record["calibration"]["pvalue_is_bound"])


def joint_pvalue(record: Record) -> tuple[str, str]:
    """The sign and the number."""
    calibration = record["calibration"]
    sign = "<=" if is_bound(record) else "="
    if calibration and not calibration["exact"] and record["pvalue"] > 0:
        return sign, f"{record['pvalue']:{_SIMULATED_PVALUE}}"
    return sign, format_pvalue(record["pvalue"], record["log_pvalue"])


def _tests(record: Record) -> Iterator[str]:
    statistic, pvalue = format_number(record["statistic"]), " ".join(joint_pvalue(record))
    if pooling := record["pooling"]:
        df = f"{record['df']} and {format_number(pooling['denominator_df'])}"
        yield f"Joint test: D1 = {statistic}, df = {df}, p {pvalue}"
        mean, odds = (pooling["missing_information"][n] for n in ("mean_diff", "odds_ratio"))
        yield f"Fraction of missing information: {mean:.3f} for the means, {odds:.3f} for the odds"
        return
    mean, odds = (format_number(record[name]) for name in ("statistic_mean", "statistic_odds"))
    yield f"Joint test: W = {statistic}, df = {record['df']}, p {pvalue}"
    yield f"Parts of W: {mean} from the means, {odds} from the odds"
    yield from calibration_lines(record)
    if result := record["permutation"]:
        yield from _permutation(result)


def calibration_lines(record: Record) -> Iterator[str]:
    if not (result := record["calibration"]):
        return
    if result["n_resamples"]:
        yield f"Calibration of the means, by permutations: {assignments(result)}"
    yield "Calibration of the odds: Cox and Reid's modified profile likelihood"
    yield "Wald intervals: small-sample standard errors, with no correction for skew"
    if result["pvalue_is_bound"]:
        yield "No permutation was as extreme as the data, so p is an upper bound"
    elif result["standard_error"] > 0:
        yield f"Monte Carlo standard error of p: {result['standard_error']:{_STANDARD_ERROR}}"


def assignments(result: Record) -> str:
    within = "" if result["strata"] is None else f" within {result['strata']}"
    if result["exact"]:
        return f"all {result['n_resamples']:,}{within}"
    seed = "" if result["seed"] is None else f", seed {result['seed']}"
    return f"{result['n_resamples']:,} at random{within}{seed}"


def _permutation(result: Record) -> Iterator[str]:
    if math.isnan(result["pvalue"]):
        yield "Permutation test: p = NaN"
        return
    if result["exact"]:
        yield f"Permutation test: p = {format_number(result['pvalue'])}, exact"
    else:
        yield (
            f"Permutation test: p = {result['pvalue']:{_SIMULATED_PVALUE}}, with Monte Carlo "
            f"standard error {result['standard_error']:{_STANDARD_ERROR}}"
        )
    yield f"Permutations: {assignments(result)}"


def _direction(record: Record, contrast: str) -> str:
    subject, condition = _DIRECTIONS[contrast]
    role = record["higher_arm"][contrast]
    if role == "neither":
        return f"{subject} the same in both arms, which favours neither."
    sentence = (
        f"{subject} higher in the {role} arm{_label(record, role)}, which favours it if "
        f"{condition}."
    )
    low, high = record["intervals"][contrast]
    if math.isnan(low) or math.isnan(high):
        return f"{sentence} There is no interval."
    null = CONTRASTS[contrast].no_effect
    return f"{sentence} The interval {'includes' if low <= null <= high else 'excludes'} {null}."
