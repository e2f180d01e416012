"""The table of contrasts. Summaries, tables, plots, pooling and the command line all read it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from trunccomp import _core
from trunccomp._base.checks import check_choice

ContrastName: TypeAlias = Literal[
    "mean_diff",
    "log_odds_ratio",
    "odds_ratio",
    "combined_diff",
    "atom_risk_diff",
    "atom_risk_ratio",
    "mean_ratio",
    "combined_ratio",
]
IntervalKind: TypeAlias = Literal["profile", "wald", "projected", "score"]


@dataclass(frozen=True)
class Contrast:
    """One way to compare the treated arm with the control arm."""

    name: ContrastName
    wording: str
    """Its label, with a place for the trial's own words."""
    scale: Literal["outcome", "probability", "log", "ratio"]
    """A difference in the first three, or a ratio, which is analysed as its logarithm."""

    @functools.cached_property
    def is_ratio(self) -> bool:
        return self.scale == "ratio"

    @property
    def is_risk(self) -> bool:
        """Whether it compares the risks of the atom."""
        return self.name.startswith("atom_")

    @property
    def measure(self) -> str:
        """What it compares: the "atoms", the "odds", or the means of the "observed" or of "all"."""
        measures = {"atom": "atoms", "mean": "observed", "combined": "all"}
        return measures.get(self.name.partition("_")[0], "odds")

    @property
    def no_effect(self) -> int:
        return int(self.is_ratio)

    @property
    def additive_name(self) -> str:
        """The name of the difference that is analysed, which is the core's name for it."""
        return f"log_{self.name}" if self.is_ratio else self.name

    @property
    def needs_atom(self) -> bool:
        """Whether it compares the risks or the odds, which an outcome without an atom lacks."""
        return self.measure in ("atoms", "odds")

    @functools.cached_property
    def in_core(self) -> _core.Contrast:
        return _core.Contrast[self.additive_name]

    @functools.cached_property
    def place(self) -> int:
        """Its row in the core's tables."""
        return self.in_core.value

    def label(self, *, atom: str | None = None, observed: str | None = None) -> str:
        """What it is called, in the trial's words for the atom and the observed if it has any."""
        return self.wording.format(
            atom=f", {atom}" if atom else " for the atom",
            observed=observed or "observed",
            odds=f", {observed} vs {atom}" if observed else " of being observed",
            everyone="all patients" if atom else "atoms included",
        )

    def as_shown(self, values: Iterable[float]) -> list[float]:
        """Tables and figures give a difference of risks in percentage points."""
        return [value * (100 if self.scale == "probability" else 1) for value in values]

    def from_additive(self, value: float) -> float:
        try:
            return math.exp(value) if self.is_ratio else value
        except OverflowError:
            return math.inf

    def to_additive(self, value: float) -> float:
        if not self.is_ratio:
            return value
        return -math.inf if value == 0 else math.log(value)


CONTRASTS: dict[str, Contrast] = {
    row.name: row
    for row in (
        Contrast("mean_diff", "Mean difference among {observed}", "outcome"),
        Contrast("log_odds_ratio", "Log odds ratio{odds}", "log"),
        Contrast("odds_ratio", "Odds ratio{odds}", "ratio"),
        Contrast("combined_diff", "Mean difference, {everyone}", "outcome"),
        Contrast("atom_risk_diff", "Risk difference{atom}", "probability"),
        Contrast("atom_risk_ratio", "Risk ratio{atom}", "ratio"),
        Contrast("mean_ratio", "Mean ratio among {observed}", "ratio"),
        Contrast("combined_ratio", "Mean ratio, {everyone}", "ratio"),
    )
}
# The two contrasts that the joint test is of.
PARTS = ("mean_diff", "odds_ratio")
# The paper's contrasts, which every result has as fields.
PAPER_CONTRASTS = ("mean_diff", "log_odds_ratio", "odds_ratio", "combined_diff")


def contrast_attribute(name: ContrastName) -> Any:
    return property(lambda result: result.estimate(name), doc=CONTRASTS[name].label())


def check_contrast(name: object) -> Contrast:
    return CONTRASTS[check_choice(name, "contrast", CONTRASTS)]


def check_contrasts(names: Iterable[str] | None, default: Iterable[str]) -> list[str]:
    """One name or several, as a list."""
    given = default if names is None else [names] if isinstance(names, str) else names
    if not isinstance(given, Iterable):
        raise TypeError(f"contrasts must be a name or a list of names, not {given!r:.60}.")
    return [check_contrast(name).name for name in given]
