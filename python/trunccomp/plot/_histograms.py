"""The arms' outcomes, back to back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from trunccomp._data.trial import Trial
from trunccomp.plot import _labels, _numbers, _style
from trunccomp.plot._bins import Bins, choose_bins

# A bar that stands apart from the bins has a slot this wide, as a share of their span.
_SLOT = 0.2
_BAR_IN_SLOT = 0.45
# The atom's bar is cut where it would leave the tallest other bar under a tenth of its height.
_CUT_ABOVE, _CUT_AT = 10, 4
# Room above the bars for their labels.
_ABOVE_ATOM, _ABOVE_BINS = 1.3, 1.7


@dataclass(frozen=True)
class _Arm:
    title: str
    colour: str
    direction: int
    """1 for bars that point up, -1 for down."""
    patients: int
    values: NDArray[np.float64]
    """The observed ones."""

    @property
    def atoms(self) -> int:
        return self.patients - self.values.size

    @property
    def atom_share(self) -> float:
        return 100 * self.atoms / self.patients

    def shares(self, bins: Bins) -> NDArray[np.float64]:
        return 100 * bins.counts(self.values) / self.patients


def draw_histograms(ax: Axes, trial: Trial) -> None:
    arms = _arms(trial)
    anyone_observed = bool(trial.observed.any())
    bins = choose_bins([arm.values for arm in arms] if anyone_observed else [np.zeros(1)])
    shares = np.array([arm.shares(bins) for arm in arms])
    start, end = bins.edges[[0, -1]]
    slot = _SLOT * (end - start)

    # The atom is a code, whatever its value: it never sits among the observed values.
    atom_last = anyone_observed and trial.atom >= max(a.values.max(initial=-np.inf) for a in arms)
    below, above = shares[:, 0].any(), shares[:, -1].any()
    left, right = start - slot * (below or 0.15), end + slot * (above or 0.15)
    atom_at = right + slot / 2 if atom_last else left - slot / 2
    ax.axvline(right if atom_last else left, color=_style.GREY, lw=_style.HAIRLINE, ls=":")
    ax.set_xlim(min(left, atom_at - slot / 2), max(right, atom_at + slot / 2))

    tallest = shares.max()
    most_atoms = atom_limit = max(arm.atom_share for arm in arms)
    if anyone_observed and atom_limit > _CUT_ABOVE * tallest:
        atom_limit = _CUT_AT * tallest
    reach = max(_ABOVE_ATOM * atom_limit, _ABOVE_BINS * tallest)
    ax.set_ylim(-reach, reach)

    pooled_at = np.array([start - slot / 2, end + slot / 2])
    for arm, share in zip(arms, shares, strict=True):
        heights = arm.direction * share
        style: dict[str, Any] = {
            "color": arm.colour,
            "edgecolor": ax.get_facecolor(),
            "linewidth": 0.4,
        }
        ax.bar(bins.edges[:-1], heights[1:-1], bins.width, align="edge", label="_bins", **style)
        for at, height in zip(pooled_at, heights[[0, -1]], strict=True):
            if height:
                ax.bar(at, height, min(bins.width, _BAR_IN_SLOT * slot), label="_outliers", **style)
        _draw_atom(ax, arm, atom_at, _BAR_IN_SLOT * slot, atom_limit / (most_atoms or 1))
        _describe(ax, arm, (left, right), bins, share.max())
    ax.axhline(0, color=_style.ink(), lw=_style.HAIRLINE)

    named = {atom_at: _atom_label(trial)}
    if below:
        named[pooled_at[0]] = f"< {_numbers.exact(bins.limits[0])}"
    if above:
        named[pooled_at[1]] = f"≥ {_numbers.exact(bins.limits[1])}"
    _finish_axes(ax, trial, bins, named)


def _arms(trial: Trial) -> list[_Arm]:
    arms = []
    roles = [
        ("Control", _style.ORANGE, -1, ~trial.treated),
        ("Treated", _style.BLUE, 1, trial.treated),
    ]
    for label, (role, colour, direction, rows) in zip(_labels.arm_names(trial), roles, strict=True):
        title = label.capitalize() if label.lower() == role.lower() else f"{role}: {label}"
        values = trial.outcome[rows & trial.observed]
        arms.append(_Arm(title, colour, direction, int(rows.sum()), values))
    return arms


def _atom_label(trial: Trial) -> str:
    if trial.observed_name is not None:
        return "Not\nobserved"
    return f"Atom\n({_numbers.exact(trial.atom)})"


def _draw_atom(ax: Axes, arm: _Arm, at: float, width: float, shrinkage: float) -> None:
    """Bars that are cut keep their proportion, so a difference in deaths still shows."""
    height = arm.direction * arm.atom_share * shrinkage
    background = ax.get_facecolor()
    ax.bar(
        at,
        height,
        width,
        color=arm.colour,
        edgecolor=background,
        lw=0.4,
        hatch="////",
        label="_atom",
    )
    if arm.atoms and shrinkage < 1:
        gap = ([at - 0.6 * width, at + 0.6 * width], [0.8 * height, 0.86 * height])
        ax.plot(*gap, color=background, lw=4, label="_cut")
    share = f"{arm.atom_share:.0f}%"
    if 0 < arm.atoms < arm.patients:
        share = {"0%": "<1%", "100%": ">99%"}.get(share, share)
    label = ax.annotate(
        f"{arm.atoms:,} ({share})",
        (at, height),
        xytext=(0, 3 * arm.direction),
        textcoords="offset points",
        ha="center",
        va="bottom" if arm.direction > 0 else "top",
        fontsize="small",
    )
    _labels.plain(label)


def _describe(ax: Axes, arm: _Arm, span: tuple[float, float], bins: Bins, tallest: float) -> None:
    """Name the arm on its own side, and mark its observed mean."""
    lines = [arm.title, f"{arm.values.size:,} of {arm.patients:,} observed"]
    if arm.values.size:
        start, end = bins.edges[[0, -1]]
        mean = float(np.sum(arm.values / arm.values.size))
        shown = start <= mean <= end
        lines[1] += f", mean {_numbers.number(mean, end - start if shown else None)}"
        if shown:
            tip = arm.direction * 1.1 * tallest
            ax.plot([mean, mean], [0, tip], color=_style.ink(), lw=1, ls="--", label="_mean")
    label = ax.annotate(
        "\n".join(lines),
        (sum(span) / 2, (1 + arm.direction) / 2),
        xycoords=("data", "axes fraction"),
        xytext=(0, -3 * arm.direction),
        textcoords="offset points",
        ha="center",
        va="top" if arm.direction > 0 else "bottom",
    )
    _labels.plain(label, _labels.size(ax)[0] * (span[1] - span[0]) / np.ptp(ax.get_xlim()))


def _finish_axes(ax: Axes, trial: Trial, bins: Bins, named: dict[float, str]) -> None:
    start, end = bins.edges[[0, -1]]
    _numbers.tick_outcomes(ax.xaxis, within=(start, end), whole=bins.whole)
    if not trial.observed.any():
        ax.set_xticks([])
    # As minor ticks, the bars that stand apart leave the major ones to the outcome's scale.
    ax.set_xticks(list(named), list(named.values()), minor=True, usetex=False)
    ax.tick_params(axis="x", which="minor", length=0, pad=7)
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(_unsigned_share))
    _labels.label_axes(ax, _labels.name(trial.outcome_name), "Patients (% of arm)")
    _style.open_frame(ax)


def _unsigned_share(value: float, _position: int | None) -> str:
    return f"{abs(value):g}" if abs(value) <= 100 else ""
