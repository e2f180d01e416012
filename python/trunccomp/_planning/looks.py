"""Interim looks: when they come, and the nominal level of each."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

from trunccomp import _core
from trunccomp._base.checks import check_choice, check_level

Looks: TypeAlias = Iterable[float] | Mapping[float, float] | None
Spending: TypeAlias = Literal["obrien-fleming", "pocock"]
SPENDING = {"obrien-fleming": "O'Brien and Fleming's", "pocock": "Pocock's"}


def interim_levels(
    looks: Looks, alpha: float = 0.05, spending: Spending = "obrien-fleming"
) -> tuple[float, ...]:
    """Find the nominal level of the joint test at each look of a group sequential trial.

    Parameters
    ----------
    looks : sequence of float
        The fractions of the patients at the interim looks, in order, such as ``[0.5]``.
    alpha : float, default 0.05
        The chance of a rejection at any look, if the treatment has no effect.
    spending : {"obrien-fleming", "pocock"}
        The form of Lan and DeMets' spending function. The first spends little at early looks.

    Returns
    -------
    tuple of float
        A level for each interim look, and last that of the final analysis. The trial stops at the
        first look whose p-value is at most its level.

    Examples
    --------
    >>> import trunccomp as tc
    >>> [round(level, 5) for level in tc.interim_levels([0.5])]
    [0.00305, 0.04887]
    """
    return check_looks([] if looks is None else looks, check_level(alpha, "alpha"), spending)[1]


def check_looks(
    looks: Any, alpha: float, spending: Any
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the fractions of the interim looks, and the levels of those and the final analysis."""
    form = _core.Spending[check_choice(spending, "spending", SPENDING).replace("-", "_")]
    are_own = isinstance(looks, Mapping)
    if spending != "obrien-fleming" and (are_own or looks is None):
        raise ValueError("spending sets the levels of a list of looks, such as looks=[0.5].")
    if are_own and 1 not in looks:
        raise ValueError("looks must also map 1 to the final level, as in {0.5: 0.005, 1: 0.048}.")
    if are_own and len(looks) == 1:
        raise ValueError("looks has no interim look. Give a single analysis its level as alpha.")
    if getattr(getattr(looks, "index", None), "dtype", None) == "float64":
        raise ValueError("looks is a Series with fractions as labels. Give your levels as a dict.")
    given = [] if looks is None else list(looks) if isinstance(looks, Iterable) else [looks]
    if are_own:
        given.remove(1)
    fractions = [check_level(x, "An interim look's fraction of the patients") for x in given]
    gaps = [round(late - early, 12) for early, late in itertools.pairwise([0, *fractions, 1])]
    if min(gaps) < _core.least_look_gap:
        raise ValueError(
            f"looks must come in increasing order, at least {_core.least_look_gap:g} from each "
            f"other and from 0 and 1, but they are {fractions}."
        )
    if are_own:
        levels = [check_level(looks[x], "A look's nominal level") for x in (*given, 1)]
    else:
        levels = _core.interim_levels([*fractions, 1], alpha, form) if fractions else [alpha]
    if not all(levels):
        raise ValueError(f"The look at {fractions[0]:g} is too early to spend any of alpha.")
    return tuple(fractions), tuple(levels)
