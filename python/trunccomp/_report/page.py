"""What a summary says and in which order, apart from how it is rendered."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from trunccomp._base.numbers import format_exactly, format_level, format_number, format_pvalue
from trunccomp._base.wording import printable
from trunccomp._report.grid import Grid

Record: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Page:
    """Plain text throughout, with control characters escaped."""

    title: str
    setting: list[str]
    tables: list[Grid]
    tests: list[str]
    sections: dict[str, list[str]]


class _Wording(NamedTuple):
    row: str
    subject: str
    favourable_if: str
    null: int


_TITLES = {
    "splrt": "Semi-parametric likelihood ratio test (splrt)",
    "lrt": "Likelihood ratio test for normal outcomes (lrt)",
}
_KINDS = {"profile": "profile", "wald": "Wald"}
_CONTRASTS = {
    "mean_diff": _Wording(
        "Mean difference among observed", "The mean among the observed is", "higher is better", 0
    ),
    "odds_ratio": _Wording(
        "Odds ratio of being observed",
        "The odds of being observed are",
        "the atom is a bad outcome",
        1,
    ),
    "combined_diff": _Wording(
        "Mean difference, atoms included", "The mean with atoms included is", "higher is better", 0
    ),
}
# More digits of a simulated p-value, or of its error, would be noise.
_SIMULATED_PVALUE = ".4g"
_STANDARD_ERROR = ".2g"


def lay_out(record: Record) -> Page:
    directions = [_direction(record, name) for name in _CONTRASTS if record["higher_arm"][name]]
    sections = {
        "Which arm is favoured (the joint p-value has no direction)": directions,
        "Notes": record["notes"],
        "Advice": record["advice"],
    }
    return Page(
        title=_TITLES[record["method"]],
        setting=_escaped(_setting(record)),
        tables=[_arms(record), _contrasts(record)],
        tests=_escaped(_tests(record)),
        sections={heading: _escaped(items) for heading, items in sections.items() if items},
    )


def _escaped(lines: list[str]) -> list[str]:
    return [printable(line) for line in lines]


def _setting(record: Record) -> list[str]:
    lines = [f"Outcome: {record['outcome_name']}, with the atom {format_exactly(record['atom'])}"]
    if record["observed_name"] is not None:
        lines.append(f"Who was observed is read from: {record['observed_name']}")
    if record["covariates"]:
        lines.append(f"Contrasts and test adjusted for: {' + '.join(record['covariates'])}")
    if missing := record["missing_rows"]:
        total = missing + sum(arm["patients"] for arm in record["arms"].values())
        fate = "" if "MISSING" in record["flags"] else ", left out"
        lines.append(f"Rows with missing values{fate}: {missing:,} of {total:,}")
    return lines


def _label(record: Record, role: str) -> str:
    """The arm as the data name it, in brackets, unless that says nothing new."""
    label = record["arms"][role]["label"]
    return "" if label == role else f" ({record['arm_name']} = {label})"


def _arms(record: Record) -> Grid:
    arms = record["arms"]
    gap = arms["treated"]["observed_mean"] - arms["control"]["observed_mean"]
    low, high = record["intervals"]["mean_diff"]
    # Means that differ by rounding alone need no more digits than the interval does.
    gap = max(abs(gap), high - low) if math.isfinite(high - low) else gap
    rows: list[tuple[str, ...]] = [
        (
            printable(role.capitalize() + _label(record, role)),
            *(f"{arm[count]:,}" for count in ("patients", "atoms", "observed")),
            format_number(arm["observed_mean"], gap),
        )
        for role, arm in arms.items()
    ]
    header = ("Arm", "Patients", "Atoms", "Observed", "Observed mean")
    return Grid(header, rows, (False, True, True, True, True))


def _contrasts(record: Record) -> Grid:
    rows: list[tuple[str, ...]] = []
    for name, wording in _CONTRASTS.items():
        low, high = record["intervals"][name]
        numbers = (format_number(value, high - low) for value in (record[name], low, high))
        rows.append((wording.row, *numbers, _KINDS[record["interval_kinds"][name]]))
    level = format_level(record["confidence_level"])
    header = ("Treated against control", "Estimate", f"{level} low", f"{level} high", "Interval")
    return Grid(header, rows, (False, True, True, True, False))


def _tests(record: Record) -> list[str]:
    statistic, mean, odds = (
        format_number(record[name]) for name in ("statistic", "statistic_mean", "statistic_odds")
    )
    pvalue = format_pvalue(record["pvalue"], record["log_pvalue"])
    lines = [
        f"Joint test: W = {statistic}, df = {record['df']}, p = {pvalue}",
        f"Parts of W: {mean} from the means, {odds} from the odds",
    ]
    if record["permutation"] is not None:
        lines += _permutation(record["permutation"])
    return lines


def _permutation(result: Record) -> list[str]:
    if math.isnan(result["pvalue"]):
        return ["Permutation test: p = NaN"]
    count = f"{result['n_resamples']:,}"
    within = "" if result["strata"] is None else f" within {result['strata']}"
    if result["exact"]:
        return [
            f"Permutation test: p = {format_number(result['pvalue'])}, exact",
            f"Permutations: all {count}{within}",
        ]
    return [
        f"Permutation test: p = {result['pvalue']:{_SIMULATED_PVALUE}}, with Monte Carlo standard "
        f"error {result['standard_error']:{_STANDARD_ERROR}}",
        f"Permutations: {count} at random{within}, seed {result['seed']}",
    ]


def _direction(record: Record, contrast: str) -> str:
    wording = _CONTRASTS[contrast]
    role = record["higher_arm"][contrast]
    if role == "neither":
        return f"{wording.subject} the same in both arms, which favours neither."
    sentence = (
        f"{wording.subject} higher in the {role} arm{_label(record, role)}, which favours it if "
        f"{wording.favourable_if}."
    )
    low, high = record["intervals"][contrast]
    if math.isnan(low) or math.isnan(high):
        return f"{sentence} There is no interval."
    verb = "includes" if low <= wording.null <= high else "excludes"
    return f"{sentence} The interval {verb} {wording.null}."
