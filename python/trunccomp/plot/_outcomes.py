"""The arms' outcomes, and where an axis puts the values that lie off its scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trunccomp import _public as tc
from trunccomp._base.distributions import Bins
from trunccomp._report.labels import Labels
from trunccomp._report.records import ArmRecord
from trunccomp.plot import _style, _text, _ticks

# The room for pooled outliers, and otherwise the margin, as shares of the bins' span.
_SLOT, _MARGIN = 0.2, 0.02


@dataclass(frozen=True, kw_only=True)
class ArmOutcomes(ArmRecord):
    title: str
    colour: str
    values: NDArray[np.float64]
    """The observed ones."""

    @property
    def weight(self) -> float:
        """How many survivors each value stands for, which is more than 1 if some are lost."""
        return self.observed / self.values.size if self.values.size else 0.0


class Outcomes:
    """A trial's two arms, control first, on common bins."""

    def __init__(self, trial: tc.Trial, words: Labels) -> None:
        self.arms = [
            ArmOutcomes(
                **vars(words.trial.arms[role]),
                title=getattr(words, role),
                colour=colour,
                values=trial.outcome[rows & trial.has_value],
            )
            for role, colour, rows in (
                ("control", _style.ORANGE, ~trial.treated),
                ("treated", _style.BLUE, trial.treated),
            )
        ]
        self.values = trial.outcome[trial.has_value]
        # The atom is a code, whatever its value: it never sits among the observed values.
        self.atom_last = bool(self.values.size and trial.atom >= self.values.max())
        self.bins = Bins([a.values for a in self.arms] if self.values.size else [np.zeros(1)])
        self.start, self.end = map(float, self.bins.edges[[0, -1]])
        self.span = self.end - self.start
        self.pooled_at = (self.start - _SLOT * self.span / 2, self.end + _SLOT * self.span / 2)
        below, above = self.pooled = self.bins.counts(self.values)[[0, -1]] > 0
        self.left = self.start - self.span * (_SLOT if below else _MARGIN)
        self.right = self.end + self.span * (_SLOT if above else _MARGIN)

    def tick(self, ax: Axes, named: dict[float, str]) -> None:
        """Number the scale, and name the pooled outliers and any further places."""
        pooled = zip(self.pooled, self.pooled_at, "<≥", self.bins.limits, strict=True)
        named = named | {at: f"{sign} {_text.exact(end)}" for used, at, sign, end in pooled if used}
        within = self.start, self.end
        _ticks.tick_numbers(ax.xaxis, within=within, whole=self.bins.whole, named=named)
        if not self.values.size:
            ax.set_xticks([])
