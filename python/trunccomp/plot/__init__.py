"""Figures for a paper, drawn with matplotlib (extra ``plot``).

`overview` and `study` return a whole Figure at a journal's size, and `save` writes it. The others
draw one panel in your own style and return its Axes. None shows a figure or changes ``rcParams``.

These parameters are the same wherever they are taken:

confidence_level : float, default 0.95
    The level of the intervals and of the region.
labels : dict, optional
    The trial's own words for any of ``"outcome"``, ``"atom"`` (such as "Died"), ``"observed"``
    (such as "Survivors"), ``"control"`` and ``"treated"``. A column's name labels that column,
    and ``"column:value"`` one of its levels.
notes : list of str, optional
    Sentences to put under the figure, such as on how the rows were selected.
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, a new pyplot figure.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from trunccomp import _public as tc
from trunccomp._analysis.sections import Analyses, gather, gather_posterior, gather_trial
from trunccomp._base.checks import check_level
from trunccomp._base.contrasts import ContrastName, check_contrast, check_contrasts
from trunccomp._base.extras import require
from trunccomp._base.text.wording import quote
from trunccomp._report.labels import Labels
from trunccomp._report.section import Section
from trunccomp.plot._saving import check_path, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = [
    "check_path",
    "distributions",
    "forest",
    "histograms",
    "intervals",
    "overview",
    "posterior",
    "power",
    "save",
    "study",
    "surface",
]
# The contrasts from which a figure takes those that it shows by default.
_USUAL = ("mean_diff", "odds_ratio", "atom_risk_diff", "combined_diff")


def overview(
    fit: Analyses,
    *,
    confidence_level: float = 0.95,
    labels: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    contrasts: Sequence[ContrastName] | None = None,
) -> Figure:
    """Return the command line's figure: `histograms`, `surface` and `intervals` on one page.

    A mapping of fits, as from `trunccomp.fit_subgroups`, gives a `forest` for each of the test's
    two parts. A pooled fit gives its `intervals` and joint p-value. The Figure is not pyplot's:
    a notebook shows it, and `save` writes it. `contrasts` chooses the forests, or the intervals.

    Examples
    --------
    >>> import trunccomp as tc
    >>> fit = tc.fit("Y ~ R", tc.example_data())
    >>> figure = tc.plot.overview(fit, labels={"outcome": "Quality of life", "atom": "Died"})
    >>> figure.axes[0].get_xlabel()
    'Quality of life'
    """
    level = check_level(confidence_level)
    if not (chosen := check_contrasts(contrasts, ())) and contrasts is not None:
        raise ValueError("contrasts is empty, so there is nothing to draw. Name at least one.")
    sections = gather(fit, level, chosen or _USUAL, labels, notes)
    require("matplotlib", "plot")
    from trunccomp.plot import _figures

    usual = _figures.usual_contrasts(sections)
    if isinstance(fit, Mapping):
        return _figures.forests_figure(sections, chosen or usual[:2])
    if isinstance(fit, tc.Fit):
        return _figures.fit_figure(_with_data(fit), sections[0], chosen or usual)
    return _figures.pooled_figure(sections[0], chosen or usual)


def histograms(
    fit: tc.Fit, *, labels: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw both arms' outcomes back to back: the treated arm up, and the control arm down.

    Heights are percentages of the arm, on common bins. Far outliers share a labelled bar at the
    end of the axis. The atom has a scale of its own, in ``ax.child_axes[0]``.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.histograms(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    >>> ax.get_ylabel()
    'Patients (% of arm)'
    """
    words = _drawable(gather_trial(_with_data(fit).trial, labels))
    from trunccomp.plot._histograms import draw_histograms

    draw_histograms(ax := _axes(ax), fit.trial, words)
    return ax


def distributions(
    fit: tc.Fit, *, labels: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each arm's cumulative distribution in percent, atom included.

    The atom is the first step, or the last if no observed value is larger.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.distributions(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Control (n = 5)', 'Treated (n = 5)']
    """
    words = _drawable(gather_trial(_with_data(fit).trial, labels))
    from trunccomp.plot._distributions import draw_distributions

    draw_distributions(ax := _axes(ax), fit.trial, words)
    return ax


def surface(
    fit: tc.Fit,
    confidence_level: float = 0.95,
    *,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the statistic W as a heat map, with the region, the estimate and the joint p-value.

    x is the mean difference, and y the log odds ratio, whose ticks show odds ratios. The colour
    bar takes its room from the Axes. Where the data support only one of the two contrasts (no
    atoms, or too few observed values), this draws that contrast's profile instead.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.surface(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]), 0.9)
    >>> ax.get_legend().get_texts()[0].get_text()
    '90% region'
    """
    level = check_level(confidence_level)
    section = _section(fit, level, (), labels)
    from trunccomp.plot._surface import draw_surface

    draw_surface(ax := _axes(ax), fit, section.first.report, _drawable(section.first.labels))
    return ax


def intervals(
    fit: tc.Fit,
    confidence_level: float = 0.95,
    *,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the odds ratio and the two mean differences, with their confidence intervals.

    x is in the outcome's units. The odds ratio reads on a logarithmic axis of its own, and an
    arrow marks an infinite end. If the joint test has the risk difference in place of the odds
    ratio, so has this panel.

    Examples
    --------
    >>> import trunccomp as tc
    >>> ax = tc.plot.intervals(tc.fit_arrays([0, 0, 3, 4, 6], [0, 5, 7, 8, 8]))
    >>> ax.get_xlabel().splitlines()
    ['Mean difference', 'outcome (Treated − Control)']
    """
    level = check_level(confidence_level)
    section = _section(fit, level, _USUAL, labels)
    from trunccomp.plot import _figures, _intervals, _wording

    report, words = section.first.report, _drawable(section.first.labels)
    contrasts, notes = _figures.usual_contrasts([section]), _wording.method_notes(words, report)
    _intervals.draw_intervals(ax := _axes(ax), report, words, contrasts, " ".join(notes))
    return ax


def posterior(
    posterior: tc.Posterior,
    contrast: ContrastName = "mean_diff",
    *,
    confidence_level: float = 0.95,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one contrast's posterior, with its median and credible interval.

    The legend also gives the probability that the contrast is above its value of no effect.

    Examples
    --------
    >>> import trunccomp as tc
    >>> draws = tc.fit("Y ~ R", tc.example_data()).posterior(rng=1)
    >>> tc.plot.posterior(draws, "odds_ratio").get_xscale()
    'log'
    """
    _check_type(posterior, "posterior", tc.Posterior, "fit.posterior()")
    row, level = check_contrast(contrast), check_level(confidence_level)
    words = _drawable(gather_trial(posterior.trial, labels))
    from trunccomp.plot._posterior import draw_posterior

    report = gather_posterior(posterior, level)
    draw_posterior(ax := _axes(ax), posterior.draws[row.name], report, row, words)
    return ax


def forest(
    fits: Analyses,
    contrast: ContrastName = "mean_diff",
    *,
    confidence_level: float = 0.95,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
    notes: Sequence[str] = (),
) -> Axes:
    """Draw one contrast for several fits, with the counts that it rests on and its intervals.

    `fits` is anything that `trunccomp.table` takes, such as ``{"All": fit, "Sex": by_sex}``.
    Subgroups add the p-value for
    heterogeneity, and several arms Holm's p-values. A ratio has a logarithmic axis. An arrow marks
    an end that is infinite or off the scale. A new figure is as tall as the rows need.

    Examples
    --------
    >>> import trunccomp as tc
    >>> data = tc.example_data()
    >>> fits = {method: tc.fit("Y ~ R", data, method=method) for method in ("splrt", "lrt")}
    >>> tc.plot.forest(fits, "mean_ratio").get_xscale()
    'log'
    """
    row, level = check_contrast(contrast), check_level(confidence_level)
    sections = gather(fits, level, [row.name], labels, notes)
    require("matplotlib", "plot")
    from trunccomp.plot._forest import WHOLE_FIGURE, draw_forest, forest_size
    from trunccomp.plot._forest_rows import gather_rows

    rows = gather_rows(sections, row)
    draw_forest(ax := _axes(ax, figsize=forest_size(rows), gridspec_kw=WHOLE_FIGURE), rows)
    return ax


def power(curve: tc.PowerCurve, *, ax: Axes | None = None) -> Axes:
    """Draw each test's power against the sample size, with its 95% Monte Carlo error.

    Examples
    --------
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario.from_data([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    >>> ax = tc.plot.power(tc.power(scenario, [20, 40], replicates=200, rng=1))
    >>> ax.get_ylabel()
    'Power'
    """
    _check_type(curve, "curve", tc.PowerCurve, "trunccomp.power")
    from trunccomp.plot._power import draw_power

    draw_power(ax := _axes(ax), curve)
    return ax


def study(curves: Mapping[str, tc.PowerCurve]) -> Figure:
    """Return a figure with a `power` panel for each titled curve, above one legend.

    Examples
    --------
    >>> import trunccomp as tc
    >>> scenario = tc.Scenario.from_data([0, 0, 3, 4, 6], [0, 5, 7, 8, 8])
    >>> figure = tc.plot.study({"Pilot": tc.power(scenario, [20, 40], replicates=200, rng=1)})
    >>> figure.axes[0].get_title(loc="left")
    'Pilot'
    """
    if not isinstance(curves, Mapping) or not curves:
        raise TypeError('curves must be a dict of at least one curve, such as {"Pilot": curve}.')
    for title, curve in curves.items():
        _check_type(curve, f"curves[{quote(title)}]", tc.PowerCurve, "trunccomp.power")
    from trunccomp.plot._figures import study_figure

    return study_figure(curves)


def _check_type(value: object, name: str, kind: type | tuple[type, ...], source: str) -> None:
    """Check an argument's type, and that matplotlib is installed."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be the result of {source}, not {type(value).__name__}.")
    require("matplotlib", "plot")


def _with_data(fit: tc.Fit) -> tc.Fit:
    _check_type(fit, "fit", tc.Fit, "trunccomp.fit or trunccomp.fit_arrays, which keep the data")
    if tc.Status.MISSING in fit.status:
        raise ValueError(
            "There is nothing to plot, as this fit has missing values or an empty arm. Fill the "
            'values in, or drop their rows with nan_policy="omit" if each arm keeps some patients.'
        )
    return fit


def _section(fit: tc.Fit, level: float, contrasts: Collection[str], labels: object) -> Section:
    return gather(_with_data(fit), level, contrasts, labels)[0]


def _drawable(words: Labels) -> Labels:
    from trunccomp.plot._wording import drawable

    return drawable(words)


def _axes(ax: Axes | None, **options: Any) -> Axes:
    from matplotlib.axes import Axes

    if ax is None:
        # The figure is made by pyplot, since the user's own show() displays no other.
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained", **options)[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be a single matplotlib Axes, not {type(ax).__name__}. "
            "Make one with figure, ax = matplotlib.pyplot.subplots()."
        )
    return ax
