"""Power against sample size."""

from __future__ import annotations

import itertools

from matplotlib.axes import Axes

from trunccomp import _public as tc
from trunccomp._base.distributions import critical_value
from trunccomp.plot import _style, _text, _ticks

# A test looks the same in every figure, and differs from the others in print without colour.
_TESTS = {
    "splrt": ("Semi-parametric LRT", _style.BLUE, "o", "-"),
    "splrt-permutation": ("Semi-parametric LRT, permuted", _style.PURPLE, "D", (0, (6, 1.5))),
    "splrt-calibrated": ("Semi-parametric LRT, calibrated", "black", "P", (0, (4, 1, 1, 1, 1, 1))),
    "lrt-calibrated": ("Parametric LRT, calibrated", _style.SKY_BLUE, "X", (0, (2, 1))),
    "lrt": ("Parametric LRT", _style.ORANGE, "s", "--"),
    "wilcoxon": ("Wilcoxon", _style.GREEN, "^", "-."),
    "t": ("Welch's t", _style.VERMILION, "v", ":"),
}
_OWN_MARKERS = "*<>ph"
_ERROR_BAR_LEVEL = 0.95


def draw_power(ax: Axes, curve: tc.PowerCurve) -> None:
    table, markers = curve.to_frame(), itertools.cycle(_OWN_MARKERS)
    quantile = critical_value(_ERROR_BAR_LEVEL, 1) ** 0.5
    for test, unsorted in table.groupby("test", sort=False, observed=True):
        rows = unsorted.sort_values("n")
        n, power, error = (rows[key].to_numpy(float) for key in ("n", "power", "standard_error"))
        own = _text.name(str(test).lstrip("_")), _style.GREY, next(markers), "-"
        label, colour, marker, dashes = _TESTS.get(str(test), own)
        ax.vlines(n, power - quantile * error, power + quantile * error, color=colour, lw=1)
        # Hollow markers, as tests often have the same power and would hide each other.
        ax.plot(
            n,
            power,
            color=colour,
            marker=marker,
            ms=4.5,
            mfc="none",
            ls=dashes,
            lw=1.3,
            label=label,
        )
    level = f"α = {_text.exact(curve.alpha)}"
    ax.axhline(curve.alpha, color=_style.GREY, lw=_style.HAIRLINE, zorder=1, label=level)

    ax.set_ylim(0, 1.02)
    ax.grid(axis="y", color=_style.PALE_GREY, lw=_style.HAIRLINE / 2)
    _ticks.tick_numbers(ax.xaxis, whole=True)
    if table["n"].nunique() == 1:
        ax.set_xticks(table["n"].iloc[:1])
    title = "Patients in the control arm" + ", if the trial does not stop early" * bool(curve.looks)
    if clusters := curve.clusters:
        title += f" ({round(max(curve.n) / max(clusters)[0], 1):g} to a cluster)"
    _text.label_axes(ax, title, "Power")
    _style.open_frame(ax)
    _style.plain_legend(ax.legend(loc="best", fontsize="small", handlelength=3, frameon=False))
