"""The tests of one effect in all subgroups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from trunccomp import _core
from trunccomp._analysis.fit_result import Fit
from trunccomp._base.contrasts import Contrast
from trunccomp._base.text.wording import listing


@dataclass(frozen=True)
class Heterogeneity:
    """The test of one effect in all subgroups, from `SubgroupFits.heterogeneity`.

    Attributes
    ----------
    statistic, df, pvalue, log_pvalue
        Against χ². Unless two subgroups inform the test, `df` is 0 and the others are NaN.
    notes : tuple of str
        Which subgroups the test leaves out, and why it has no p-value if it has none.
    pvalue_is_bound : bool
        Whether a calibrated subgroup had no permutation as extreme as its data at the common
        effect, so that `pvalue` is an upper bound.
    """

    statistic: float
    df: int
    pvalue: float
    log_pvalue: float
    notes: tuple[str, ...] = field(default=(), compare=False)
    pvalue_is_bound: bool = False


def find_heterogeneity(fits: Mapping[str, Fit | None], rows: Sequence[Contrast]) -> Heterogeneity:
    """Test these contrasts together. A subgroup that has no fit is None."""
    known = {key: fit for key, fit in fits.items() if fit is not None}
    trial = next(iter(known.values())).trial
    rows = [row for row in rows if trial.has_atom or not row.needs_atom]
    found = _core.heterogeneity([fit._model for fit in known.values()], [x.in_core for x in rows])
    numbers, notes = (found.statistic, found.df, found.pvalue, found.log_pvalue), []
    if unfitted := [key for key in fits if key not in known]:
        notes.append(f"No heterogeneity test can use {listing(unfitted)}.")
    for row, in_order in zip(rows, found.shares, strict=False):
        shares = dict(zip(known, in_order, strict=True))
        if extreme := [key for key in known if shares[key] is _core.Share.at_limit]:
            remedy = "odds_ratio" if trial.cluster is None else "atom_risk_diff"
            note = (
                f"There is no test of heterogeneity for {row.name}, as it is at its limit in "
                f"{listing(extreme)} and has no standard error there. Test {remedy} instead."
            )
            return Heterogeneity(*numbers, (note,))
        if left_out := [key for key in known if shares[key] is not _core.Share.compared]:
            notes.append(f"The heterogeneity test for {row.name} cannot use {listing(left_out)}.")
    if math.isinf(found.statistic):
        notes.append(
            "No value of the contrast is within the reach of every subgroup's data, so the "
            "statistic for heterogeneity is infinite, and p = 0 overstates the evidence. Merge "
            "small subgroups."
        )
    elif found.df and math.isnan(found.statistic):
        cause = (
            "The solver did not converge" if trial.cluster is None else "The clusters are too few"
        )
        notes.append(f"{cause} for the test of heterogeneity, so its p-value is NaN.")
    return Heterogeneity(*numbers, tuple(notes), found.pvalue_is_bound)
