"""Each arm's cumulative distribution, with the atom as its first or its last step."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trunccomp import _public as tc
from trunccomp._report.labels import Labels
from trunccomp.plot import _style, _text
from trunccomp.plot._outcomes import Outcomes

# As shares of the scale's span: an atom this near the values keeps its own place, any other
# stands this far off the scale, and the curves run on for this much.
_NEAR, _APART, _RUN_ON = 0.25, 0.12, 0.04
# The atom's label wraps at this width, in ems.
_ATOM_LABEL_WIDTH = 8


def draw_distributions(ax: Axes, trial: tc.Trial, words: Labels) -> None:
    outcomes = Outcomes(trial, words)
    left, right, span = outcomes.left, outcomes.right, outcomes.span
    named = {}
    atom_at = outcomes.start
    if not trial.observed.all():
        atom_at = _place_atom(ax, trial, outcomes)
        # Beside the label of pooled outliers, the atom's starts a line lower.
        lowered = "\n" if outcomes.pooled[int(outcomes.atom_last)] else ""
        named[atom_at] = lowered + _text.wrap(words.atom, _ATOM_LABEL_WIDTH * _text.em())
        left, right = min(left, atom_at - _RUN_ON * span), max(right, atom_at + _RUN_ON * span)

    low, high = outcomes.bins.limits
    for arm, dashes in zip(outcomes.arms, ((0, (4, 1.2)), "-"), strict=True):
        places = np.select([arm.values < low, arm.values >= high], outcomes.pooled_at, arm.values)
        dead = np.full(int(arm.atoms), atom_at)
        steps, step_of = np.unique(np.append(places, dead), return_inverse=True)
        counts = np.bincount(step_of, np.repeat([arm.weight, 1], [places.size, dead.size]))
        ax.step(
            [left, *steps, right],
            [0, *(100 * np.cumsum(counts) / arm.patients), 100],
            where="post",
            color=arm.colour,
            ls=dashes,
            lw=1.5,
            clip_on=False,
            zorder=3,
        )
    ax.set(xlim=(left, right), ylim=(0, 100))
    outcomes.tick(ax, named)
    _text.label_axes(ax, words.outcome, "Cumulative patients (% of arm)")
    _style.open_frame(ax)
    # The curves rise, so they leave one of two corners free.
    early = np.where(trial.observed, trial.outcome, atom_at) < (left + right) / 2
    corner: Any = "lower right" if early.mean() > 0.5 else "upper left"
    key = ax.legend(ax.lines[-2:], ["", ""], loc=corner, framealpha=1, edgecolor="none")
    # Older matplotlib drops an entry that is given with a leading underscore.
    for text, arm in zip(key.get_texts(), outcomes.arms, strict=True):
        text.set_text(
            f"{arm.title} (n = {arm.patients:,}{f', {arm.lost:,} lost' if arm.lost else ''})"
        )
    _style.plain_legend(key)


def _place_atom(ax: Axes, trial: tc.Trial, outcomes: Outcomes) -> float:
    """Place the atom on the axis.

    It keeps its own value if that lies just beyond all others, and otherwise stands past a dotted
    line.
    """
    values, span = outcomes.values, outcomes.span
    if trial.observed_name is None and values.size:
        if outcomes.atom_last:
            nearest, beyond = values.max(), trial.atom - values.max()
        else:
            nearest, beyond = values.min(), values.min() - trial.atom
        if outcomes.start <= nearest <= outcomes.end and 0 < beyond <= _NEAR * span:
            return trial.atom
    edge, side = (outcomes.right, 1) if outcomes.atom_last else (outcomes.left, -1)
    ax.axvline(edge, color=_style.GREY, lw=_style.HAIRLINE, ls=":")
    return edge + side * _APART * span
