"""Figures of a fit and of a power curve, drawn with matplotlib (extra ``plot``).

Each function draws on one Axes and returns it. None shows the figure or changes ``rcParams``.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from trunccomp._analysis.fitted import Fit
from trunccomp._base.checks import check_level
from trunccomp._base.extras import require
from trunccomp._base.status import Status
from trunccomp.plot._saving import check_path, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from trunccomp._planning import PowerCurve

__all__ = ["check_path", "histograms", "intervals", "overview", "power", "save", "study", "surface"]


def overview(fit: Fit, *, confidence_level: float = 0.95) -> Figure:
    """Return the command line's figure: `histograms`, `surface` and `intervals` on one page.

    Examples
    --------
    >>> import trunccomp as tc
    >>> figure = tc.plot.overview(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    """
    _check_fit(fit)
    level = check_level(confidence_level)
    require("matplotlib", "plot")
    from trunccomp.plot._figures import fit_figure

    return fit_figure(fit, level)


def study(curves: Mapping[str, PowerCurve]) -> Figure:
    """Return a figure with a panel for each named power curve, above one legend.

    Examples
    --------
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario.from_data([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    >>> figure = tc.plot.study({"Pilot": tc.power(scenario, [20, 40], replicates=200, rng=1)})
    """
    require("matplotlib", "plot")
    from trunccomp.plot._figures import study_figure

    return study_figure(curves)


def histograms(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw both arms' outcomes back to back, with the atom as a bar of its own.

    The treated arm points up and the control arm down. Heights are percentages of the arm, on
    common bins. Far outliers share a labelled bar at the end of the axis.

    Parameters
    ----------
    fit : Fit
        The result of `trunccomp.fit` or `trunccomp.fit_arrays`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.histograms(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    >>> ax.get_ylabel()
    'Patients (% of arm)'
    """
    _check_fit(fit)
    ax = _axes(ax)
    from trunccomp.plot._histograms import draw_histograms

    draw_histograms(ax, fit.trial)
    return ax


def surface(fit: Fit, confidence_level: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Draw the statistic W as a heat map, with the exact region, the estimate and the null point.

    Where the data support only one of the two contrasts (no atoms, or too few observed values),
    this draws that contrast's profile instead.

    Parameters
    ----------
    fit : Fit
        The result of `trunccomp.fit` or `trunccomp.fit_arrays`.
    confidence_level : float, default 0.95
        The level of the joint region.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure. The colour bar takes its room from it.

    Returns
    -------
    matplotlib.axes.Axes
        With the mean difference as x and the log odds ratio as y.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.surface(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]), 0.9)
    >>> ax.get_legend().get_texts()[0].get_text()
    '90% region'
    """
    _check_fit(fit)
    level = check_level(confidence_level)
    ax = _axes(ax)
    from trunccomp.plot._surface import draw_surface

    draw_surface(ax, fit, level)
    return ax


def intervals(fit: Fit, confidence_level: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Draw the three contrasts with the summary's confidence intervals, as a forest plot.

    The odds ratio reads on the logarithmic upper axis and the two differences on the lower one.
    An arrow marks an infinite end.

    Parameters
    ----------
    fit : Fit
        The result of `trunccomp.fit` or `trunccomp.fit_arrays`.
    confidence_level : float, default 0.95
        The level of each interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        With x in the outcome's units.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.intervals(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    >>> ax.get_xlabel()
    'Difference in outcome (treated − control)'
    """
    _check_fit(fit)
    level = check_level(confidence_level)
    ax = _axes(ax)
    from trunccomp.plot._intervals import draw_intervals

    draw_intervals(ax, fit, level)
    return ax


def power(curve: PowerCurve, *, ax: Axes | None = None) -> Axes:
    """Draw each test's power against the sample size, with its 95% Monte Carlo error.

    Parameters
    ----------
    curve : PowerCurve
        The result of `trunccomp.power`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario.from_data([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    >>> ax = tc.plot.power(tc.power(scenario, [20, 40], replicates=200, rng=1))
    >>> ax.get_ylabel()
    'Power'
    """
    if not (hasattr(curve, "to_frame") and hasattr(curve, "alpha")):
        raise TypeError(f"curve must be the result of trunccomp.power, not {type(curve).__name__}.")
    ax = _axes(ax)
    from trunccomp.plot._power import draw_power

    draw_power(ax, curve)
    return ax


def _check_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise TypeError(
            "fit must be the result of trunccomp.fit or trunccomp.fit_arrays, which keep the "
            f"data, not {type(fit).__name__}."
        )
    if Status.MISSING in fit.status:
        raise ValueError(
            "There is nothing to plot, as this fit has missing values or an empty arm. Fill the "
            'values in, or drop their rows with nan_policy="omit" if each arm keeps some patients.'
        )


def _axes(ax: Axes | None) -> Axes:
    """The axes to draw on. After this, matplotlib is known to be there."""
    require("matplotlib", "plot")
    from matplotlib.axes import Axes

    if ax is None:
        # Only pyplot's figures are shown by notebooks and by the user's own show().
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be a single matplotlib Axes, not {type(ax).__name__}. "
            "Make one with figure, ax = matplotlib.pyplot.subplots()."
        )
    return ax
