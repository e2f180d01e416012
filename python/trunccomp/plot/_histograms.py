"""The arms' outcomes back to back: the atom on one scale, and the observed values on another."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from trunccomp import _public as tc
from trunccomp._base.text.number_format import percentage
from trunccomp._report.labels import Labels
from trunccomp.plot import _style, _text, _wording
from trunccomp.plot._outcomes import ArmOutcomes, Outcomes

# The control arm's bars point down, and the treated arm's up.
_DIRECTIONS = (-1, 1)
# In ems: the width of the atom's axes, the room for an axis beside them, and that for the two
# lines that describe an arm.
_ATOM_WIDTH, _AXIS_WIDTH, _HEADING = 7, 5.5, 3
# However small the panel, this share of its width and of its height is left to the bins.
_LEAST_SHARE = 0.45
_ABOVE_ATOM, _MEAN_TIP = 1.3, 1.05
# Pooled outliers get a bar no wider than this share of the bins' span.
_WIDEST_POOL = 0.09


def draw_histograms(ax: Axes, trial: tc.Trial, words: Labels) -> None:
    outcomes = Outcomes(trial, words)
    width, height = _text.size(ax)
    share = max(1 - (_ATOM_WIDTH + _AXIS_WIDTH) * _text.em() / width, _LEAST_SHARE)
    atom_share = (1 - share) * _ATOM_WIDTH / (_ATOM_WIDTH + _AXIS_WIDTH)
    start, atom_start = (0.0, 1 - atom_share) if outcomes.atom_last else (1 - share, 0.0)
    if not trial.has_atom:
        start, share = 0.0, 1.0
    else:
        _draw_atoms(ax.inset_axes((atom_start, 0, atom_share, 1)), outcomes.arms, words)

    whole = (outcomes.right - outcomes.left) / share
    ax.set_xlim(outcomes.left - start * whole, outcomes.left + (1 - start) * whole)
    ax.spines.left.set_position(("axes", start))
    ax.spines.bottom.set_bounds(outcomes.left, outcomes.right)
    ax.plot([outcomes.left, outcomes.right], [0, 0], color=_style.ink(), lw=_style.HAIRLINE)

    shares = [
        100 * arm.weight * outcomes.bins.counts(arm.values) / arm.patients for arm in outcomes.arms
    ]
    tip = _MEAN_TIP * (np.max(shares) or 1)
    for arm, direction, heights in zip(outcomes.arms, _DIRECTIONS, shares, strict=True):
        _draw_bins(ax, outcomes, direction * heights, arm.colour)
        lines = arm.title, _describe(ax, outcomes, arm, direction * tip, words)
        _write_heading(ax, lines, (start, direction > 0), share * width)
    _finish(ax, tip / max(1 - 2 * _HEADING * _text.em() / height, _LEAST_SHARE))
    outcomes.tick(ax, {})
    _text.plain(ax.set_xlabel(words.outcome, x=start + share / 2), share * width)
    if means := [line for line in ax.lines if line.get_label() == "_mean"]:
        key = ax.legend(
            means[:1],
            [f"Mean among {words.group}"],
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
            borderpad=0.1,
            frameon=False,
        )
        _style.plain_legend(key)


def _draw_atoms(ax: Axes, arms: list[ArmOutcomes], words: Labels) -> None:
    heights = [100 * arm.atoms / arm.patients for arm in arms]
    for arm, direction, height in zip(arms, _DIRECTIONS, heights, strict=True):
        style = _bar_style(ax, arm.colour)
        tip, side = direction * height, "bottom" if direction > 0 else "top"
        ax.bar(0, tip, 0.55, hatch="////", label="_atom", **style)
        count = f"{arm.atoms:,} ({percentage(arm.atoms, arm.patients)}%)"
        _text.annotate(ax, count, (0, tip), (0, 2 * direction), ha="center", va=side)
    ax.axhline(0, color=_style.ink(), lw=_style.HAIRLINE)
    ax.set(xlim=(-0.5, 0.5), xticks=[])
    _text.plain(ax.set_xlabel(words.atom, labelpad=7), (_ATOM_WIDTH + _AXIS_WIDTH / 2) * _text.em())
    _finish(ax, _ABOVE_ATOM * max(heights) or 100)


def _draw_bins(ax: Axes, outcomes: Outcomes, heights: NDArray[np.float64], colour: str) -> None:
    bins, style = outcomes.bins, _bar_style(ax, colour)
    ax.bar(bins.edges[:-1], heights[1:-1], bins.width, align="edge", label="_bins", **style)
    width = min(bins.width, _WIDEST_POOL * outcomes.span)
    for at, height in zip(outcomes.pooled_at, heights[[0, -1]], strict=True):
        if height:
            ax.bar(at, height, width, label="_outliers", **style)


def _bar_style(ax: Axes, colour: str) -> dict[str, Any]:
    return {"facecolor": colour, "edgecolor": ax.get_facecolor(), "linewidth": 0.4}


def _describe(ax: Axes, outcomes: Outcomes, arm: ArmOutcomes, tip: float, words: Labels) -> str:
    """Mark the arm's observed mean, and put it in words."""
    counts = f"{words.observed}: {arm.observed:,} of {arm.patients:,}"
    if arm.lost:
        counts += f" ({arm.lost:,} lost)"
    if not arm.values.size:
        return counts
    mean = arm.observed_mean
    if outcomes.start <= mean <= outcomes.end:
        ax.plot([mean, mean], [0, tip], color=_style.ink(), lw=1, ls="--", label="_mean")
    return f"{counts}, mean {_wording.mean_in_figures(mean, outcomes.span)}"


def _write_heading(ax: Axes, lines: tuple[str, str], at: tuple[float, bool], room: float) -> None:
    """The arm's name in bold over its description, in the top or bottom left corner."""
    _, top = at
    anchor: Any = "axes fraction"
    offset, side = (_text.em() / 2, 0 if top else 3), "top" if top else "bottom"
    ordered = [(lines[0], "bold"), (lines[1], "normal")]
    for line, weight in ordered if top else reversed(ordered):
        anchor = _text.annotate(
            ax, line, at, offset, room - _text.em(), xycoords=anchor, va=side, fontweight=weight
        )
        at, offset = (0, not top), (0, -2 if top else 2)


def _finish(ax: Axes, reach: float) -> None:
    ax.set_ylim(-reach, reach)
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(_unsigned_share))
    ax.set_ylabel("Patients (% of arm)")
    ax.grid(False)
    _style.open_frame(ax)


def _unsigned_share(value: float, _position: int | None) -> str:
    return f"{abs(value):g}" if abs(value) <= 100 else ""
