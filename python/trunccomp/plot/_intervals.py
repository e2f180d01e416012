"""The three contrasts as a forest plot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from trunccomp._analysis.fitted import Fit
from trunccomp._base.numbers import format_level
from trunccomp.plot import _labels, _numbers, _style

# Beyond the outermost finite ends, as a share of the distance between them.
_MARGIN = 0.1
# How far past its finite end and past 1 an unbounded odds ratio runs: a factor of 20.
_OPEN_EXTENT = 3.0
# Within a row of height 1, from its bottom.
_LINE_AT, _TEXT_AT = 0.24, 0.92


@dataclass(frozen=True)
class _Row:
    contrast: str
    estimate: float
    low: float
    high: float

    @property
    def finite(self) -> list[float]:
        return [value for value in (self.estimate, self.low, self.high) if math.isfinite(value)]


def draw_intervals(ax: Axes, fit: Fit, level: float) -> None:
    odds, mean, combined = (
        _Row(contrast, getattr(fit, contrast), *fit.confidence_interval(contrast, level))
        for contrast in ("log_odds_ratio", "mean_diff", "combined_diff")
    )
    differences = np.array([0.0, *mean.finite, *combined.finite])
    log_ratios = np.array([0.0, *odds.finite])
    if math.isinf(odds.high):
        log_ratios = np.append(log_ratios, log_ratios.max() + _OPEN_EXTENT)
    if math.isinf(odds.low):
        log_ratios = np.append(log_ratios, log_ratios.min() - _OPEN_EXTENT)
    # The two scales share the line of no effect, and reach equally far from it.
    reach = np.abs(differences).max() or 1.0
    scale = float(reach / (np.abs(log_ratios).max() or 1.0))
    shown = np.concatenate([differences, scale * log_ratios])
    margin = _MARGIN * np.ptp(shown) or reach
    ax.set(xlim=(shown.min() - margin, shown.max() + margin), ylim=(0, 3), yticks=[])

    _draw_row(ax, 2, odds, scale)
    _draw_row(ax, 1, mean, 1.0)
    _draw_row(ax, 0, combined, 1.0)
    _write(ax, 2, "Odds ratio of being observed", _in_figures(odds, level))
    _write(ax, 1, "Mean difference among the observed", _in_figures(mean, level))
    _write(ax, 0, "Combined difference, atoms included", _in_figures(combined, level))
    ax.axvline(0, color=_style.GREY, lw=_style.HAIRLINE, ls="--", zorder=1)
    ax.axhline(2, color=_style.GREY, lw=_style.HAIRLINE / 2)

    trial = fit.trial
    label = f"Difference in {_labels.name(trial.outcome_name)} ({_labels.contrast(trial, '−')})"
    if trial.terms:
        label += f"\nAll adjusted for {_labels.name(', '.join(trial.terms))}"
    _labels.label_axes(ax, label)
    _numbers.tick_outcomes(ax.xaxis)
    _add_ratio_axis(ax, scale)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.grid(False)


def _draw_row(ax: Axes, bottom: int, row: _Row, scale: float) -> None:
    y = bottom + _LINE_AT
    estimate, *ends = np.clip(scale * np.array([row.estimate, row.low, row.high]), *ax.get_xlim())
    if not math.isnan(row.low):
        ax.plot(
            ends, [y, y], color=_style.BLUE, lw=1.6, solid_capstyle="butt", label=f"_{row.contrast}"
        )
        for at, end, arrow in zip(ends, (row.low, row.high), "<>", strict=True):
            ax.plot(
                at, y, arrow if math.isinf(end) else "|", color=_style.BLUE, mew=1.2, clip_on=False
            )
    if math.isfinite(row.estimate):
        ax.plot(estimate, y, "s", color=_style.BLUE, ms=6, label=f"_{row.contrast}_estimate")


def _write(ax: Axes, bottom: int, title: str, figures: str) -> None:
    text = ax.text(
        0,
        bottom + _TEXT_AT,
        f"{title}\n{figures}",
        transform=ax.get_yaxis_transform(),
        va="top",
        bbox={"facecolor": ax.get_facecolor(), "linewidth": 0, "pad": 1},
    )
    _labels.plain(text, _labels.size(ax)[0])


def _in_figures(row: _Row, level: float) -> str:
    values = (row.estimate, row.low, row.high)
    if row.contrast == "log_odds_ratio":
        with np.errstate(over="ignore"):
            estimate, low, high = (_numbers.number(ratio) for ratio in np.exp(values))
    else:
        estimate, low, high = (_numbers.number(value, row.high - row.low) for value in values)
    if math.isnan(row.low):
        return "Not estimable" if math.isnan(row.estimate) else f"{estimate} (no interval)"
    return f"{estimate} ({format_level(level)} CI {low} to {high})"


def _add_ratio_axis(ax: Axes, scale: float) -> None:
    """An upper axis on which x stands for a log odds ratio of x / scale."""
    upper = ax.secondary_xaxis(
        "top", functions=(partial(np.multiply, 1 / scale), partial(np.multiply, scale))
    )
    low, high = np.array(ax.get_xlim()) / scale
    ticks = _ratio_ticks(low, high)
    upper.set_xticks(ticks, [_numbers.typeset(f"{math.exp(tick):.4g}") for tick in ticks])
    upper.minorticks_off()
    upper.set_xlabel("Odds ratio")


def _ratio_ticks(low: float, high: float) -> list[float]:
    """The logarithms of a few round ratios between exp(low) and exp(high)."""
    span = high - low
    if span < math.log(3):
        ratios = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(math.exp(low), math.exp(high))
    elif span < math.log(7):
        ratios = [0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7]
    elif span < math.log(20):
        ratios = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20]
    elif span < math.log(300):
        ratios = [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300]
    else:
        decades = MaxNLocator(5, integer=True).tick_values(low / math.log(10), high / math.log(10))
        ratios = [10.0**decade for decade in decades]
    return [math.log(ratio) for ratio in ratios if ratio > 0 and low <= math.log(ratio) <= high]
