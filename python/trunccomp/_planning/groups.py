"""The sites or the clusters of a planned trial."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from trunccomp._base.checks import check_count
from trunccomp._base.containers import in_order
from trunccomp._base.text.wording import counted
from trunccomp._planning.arguments import LARGEST_ARM, SMALLEST_ARM, Sizes, check_number

# With the intercept, the arm and a baseline, a model then stays within its limit of columns.
_MOST_SITES = 990


class Groups(NamedTuple):
    """The relative sizes of a scenario's sites, or the sizes that its clusters may have."""

    sites: tuple[float, ...] | None = None
    cluster_size: tuple[int, ...] | None = None
    icc: tuple[float, float] = (0, 0)

    def __bool__(self) -> bool:
        return bool(self.sites or self.cluster_size)

    @property
    def mean_size(self) -> Fraction:
        """That of what is randomised, which is one patient unless there are clusters."""
        sizes = self.cluster_size or (1,)
        return Fraction(sum(sizes), len(sizes))

    def require_enough(self, sizes: Sizes, looks: Sequence[float] = ()) -> None:
        if shortfall := self.shortfall(sizes, looks):
            raise ValueError(f"With n={sizes.control:,}, {shortfall}")

    def shortfall(self, sizes: Sizes, looks: Sequence[float]) -> str:
        """Why a trial is too small to analyse at each look, if it is. A larger one never is."""
        units, noun = (
            sizes.in_clusters(self.mean_size),
            "cluster" if self.cluster_size else "patient",
        )
        fewest = max(SMALLEST_ARM, len(self.sites or ()))
        needs = f"one for each of the {fewest:,} sites" if fewest > SMALLEST_ARM else "at least 2"
        for fraction in (1, *looks):
            if (count := min(units.at(fraction))) < fewest:
                when = f" at the look at {fraction:g}, which is too early" if fraction < 1 else ""
                return f"an arm has {counted(count, noun)}{when}. It needs {needs}. Raise n."
        for early, late in itertools.pairwise([*looks, 1]):
            if round((late - early) * min(units), 6) < 1:
                return f"the looks at {early:g} and {late:g} are under one {noun} apart. Drop one."
        return ""


def check_groups(sites: Any, cluster_size: Any, icc: Any) -> Groups:
    if sites is not None and cluster_size is not None:
        raise ValueError(
            "Give sites if patients are randomised within each site, or cluster_size if whole "
            "clusters are randomised, but not both."
        )
    if sites is None and (cluster_size is None) != (icc is None):
        raise ValueError("cluster_size needs icc, and icc needs sites or cluster_size. Give both.")
    if sites is None and cluster_size is None:
        return Groups()
    given = 0 if icc is None else in_order(icc, ("values", "death"), "icc")
    pair = [check_number(x, "icc") for x in _listed(given)]
    if len(pair) not in (1, 2) or not all(0 <= x < 1 for x in pair):
        raise ValueError(
            "icc must be one intraclass correlation, or a pair for the values and for death. Each "
            f"is at least 0 and below 1, but they are {pair}."
        )
    if sites is None:
        sizes = tuple(check_count(x, "cluster_size", 1, LARGEST_ARM) for x in _listed(cluster_size))
        check_count(len(sizes), "The number of sizes in cluster_size", 1)
        return Groups(None, sizes, (pair[0], pair[-1]))
    if not isinstance(sites, Iterable):
        sites = [1] * check_count(sites, "sites", 1, _MOST_SITES)
    shares = tuple(check_number(x, "A site's relative size") for x in _listed(sites))
    check_count(len(shares), "The number of sites", 1, _MOST_SITES)
    if min(shares) <= 0:
        raise ValueError(f"Each site's relative size must be positive, not {min(shares):g}.")
    return Groups(shares, None, (pair[0], pair[-1]))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, dict) else [value]
