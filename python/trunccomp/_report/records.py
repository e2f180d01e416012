"""The typed records that every output reads: text, HTML, tables, figures and JSON.

A field's name is its key in the JSON, which users store, so a field can be added but never renamed
or removed. A new field needs a default, which is what a summary stored by an earlier version gets.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, TypedDict

ROLES = ("control", "treated")


@dataclass(frozen=True)
class ArmRecord:
    """One arm. In a pool, the counts are averages over the data sets."""

    label: str
    patients: int
    atoms: float
    observed: float
    observed_mean: float
    lost: int = 0
    """These are among the `observed`."""


@dataclass(frozen=True)
class ClustersRecord:
    """The column of the clusters, how many have patients in each arm, and their sizes."""

    name: str
    count: int
    by_arm: Mapping[str, int]
    smallest: int
    median: float
    largest: int


class MissingRows(TypedDict, total=False):
    """As `Trial.missing`, and so empty if no row has a missing value."""

    rows: int
    by_arm: Mapping[str, int]
    by_column: Mapping[str, int]
    atoms: int
    survivors: int


@dataclass(frozen=True, kw_only=True)
class TrialRecord:
    """What was analysed, and who."""

    outcome_name: str
    outcome_label: str | None = None
    arm_name: str
    observed_name: str | None
    died: bool = False
    covariates: tuple[str, ...]
    covariate_entries: tuple[str, ...] = ()
    atom: float
    missing_rows: int
    missing: MissingRows = field(default_factory=MissingRows)
    other_arm_rows: int = 0
    arms: Mapping[str, ArmRecord]
    """By role, control first."""
    lost_values: tuple[float, float] | None = None
    clusters: ClustersRecord | None = None
    atom_is_death: bool = False
    column_labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def has_atom(self) -> bool:
        """Whether the outcome has an atom, which it does unless ``atom=None`` was given."""
        return not math.isnan(self.atom)

    @property
    def lost(self) -> int:
        return sum(arm.lost for arm in self.arms.values())


@dataclass(frozen=True)
class ContrastRecord:
    """One contrast. The JSON spreads these fields over several keys: see `record_json`."""

    estimate: float
    low: float
    high: float
    kind: str
    higher_arm: str | None
    note: str | None

    @property
    def numbers(self) -> tuple[float, float, float]:
        return self.estimate, self.low, self.high


@dataclass(frozen=True)
class Resampling:
    """The assignments of the arms behind a p-value, and its Monte Carlo standard error."""

    n_resamples: int
    exact: bool
    strata: str | None
    seed: int | None
    standard_error: float


@dataclass(frozen=True)
class PermutationRecord(Resampling):
    pvalue: float


@dataclass(frozen=True)
class CalibrationRecord(Resampling):
    pvalue_is_bound: bool
    few_events: bool = False
    tied_arm: bool = False


@dataclass(frozen=True)
class PoolingRecord:
    imputations: int
    denominator_df: float
    missing_information: Mapping[str, float]
    calibrated: bool = False


@dataclass(frozen=True)
class HeterogeneityRecord:
    statistic: float
    df: int
    pvalue: float
    log_pvalue: float
    notes: tuple[str, ...] = ()
    pvalue_is_bound: bool = False


@dataclass(frozen=True, kw_only=True)
class BaseReport:
    format_version: int = 1
    trunccomp_version: str
    confidence_level: float
    notes: tuple[str, ...]
    advice: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class FitReport(BaseReport):
    """One fit, or one pool of fits."""

    analysis: Literal["one"] = "one"
    method: str
    trial: TrialRecord
    status: int
    flags: tuple[str, ...]
    statistic: float
    pvalue: float
    log_pvalue: float
    df: int
    statistic_mean: float | None = None
    statistic_odds: float | None = None
    contrasts: Mapping[str, ContrastRecord]
    """All of them in a summary. A table or a figure asks only for those that it shows."""
    own_pvalues: Mapping[str, float] = field(default_factory=dict)
    closed_test: Mapping[str, float] = field(default_factory=dict)
    """Each part's own p-value, and its adjusted one. Summaries stored before 0.4 have neither."""
    risks_stand_in: bool = False
    """Whether the joint test has the risk difference in place of the odds ratio."""
    permutation: PermutationRecord | None = None
    calibration: CalibrationRecord | None = None
    pooling: PoolingRecord | None = None
    cluster_df: Mapping[str, float] = field(default_factory=dict)
    """By contrast, if the trial has clusters."""

    @property
    def has_odds(self) -> bool:
        """Whether the odds are a part of the joint test."""
        has_survivors = any(arm.observed for arm in self.trial.arms.values())
        return self.trial.has_atom and has_survivors and not {"NO_ATOMS", "MISSING"} & {*self.flags}

    @property
    def pvalue_is_bound(self) -> bool:
        return self.calibration is not None and self.calibration.pvalue_is_bound


@dataclass(frozen=True, kw_only=True)
class ArmsReport(BaseReport):
    analysis: Literal["arms"] = "arms"
    fits: Mapping[str, FitReport]
    adjusted_pvalues: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class SubgroupsReport(BaseReport):
    analysis: Literal["subgroups"] = "subgroups"
    fits: Mapping[str, FitReport]
    by: str
    levels: tuple[str, ...]
    not_estimable: Mapping[str, str]
    rows_without_subgroup: int
    heterogeneity: Mapping[str, HeterogeneityRecord]
    """By contrast, and "joint" for both parts together."""


@dataclass(frozen=True)
class TestRecord:
    """As `ContrastTest`."""

    statistic: float
    pvalue: float
    contrast: str
    null: float
    alternative: str
    kind: str
    pvalue_is_bound: bool


@dataclass(frozen=True)
class CredibleContrast:
    median: float
    interval: tuple[float, float]
    no_effect: int
    probability_above: float
    probability_below: float


@dataclass(frozen=True)
class PosteriorReport:
    n_draws: int
    seed: int | None
    confidence_level: float
    contrasts: Mapping[str, CredibleContrast]
    notes: tuple[str, ...]


Report: TypeAlias = FitReport | ArmsReport | SubgroupsReport
