import numpy as np
import pytest

import trunccomp as tc

mpl = pytest.importorskip("matplotlib")


@pytest.fixture(params=["histograms", "distributions", "surface", "intervals", "forest", "power"])
def draw(request):
    result = request.getfixturevalue("curve" if request.param == "power" else "fit")
    return lambda **options: getattr(tc.plot, request.param)(result, **options)


def test_only_the_given_axes_change(ax, draw):
    other = ax.figure.add_subplot()
    settings = repr(mpl.rcParams.copy())
    assert draw(ax=ax) is ax
    assert ax.has_data()
    assert not other.has_data()
    assert repr(mpl.rcParams.copy()) == settings


def test_without_axes_a_new_figure_is_made_and_not_shown(draw, monkeypatch):
    mpl.use("agg")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.setattr(pyplot, "show", pytest.fail)
    earlier = pyplot.figure()
    try:
        assert draw().figure is pyplot.gcf()
        assert not earlier.axes
    finally:
        pyplot.close("all")


def test_several_axes_are_refused(ax, fit):
    with pytest.raises(TypeError, match="single matplotlib Axes"):
        tc.plot.histograms(fit, ax=np.array([ax, ax]))


def test_another_kind_of_result_is_refused(arms, fit):
    with pytest.raises(TypeError, match=r"trunccomp\.fit_arrays"):
        tc.plot.surface(tc.splrt(*arms))
    with pytest.raises(TypeError, match=r"trunccomp\.power"):
        tc.plot.power(fit)


def test_a_mapping_must_hold_the_right_results(fit):
    with pytest.raises(TypeError, match="The row 'b' must be the result of"):
        tc.plot.forest({"a": fit, "b": 3})
    with pytest.raises(TypeError, match="dict from titles to fits"):
        tc.plot.overview([fit, fit])
    with pytest.raises(ValueError, match="at least one fit"):
        tc.plot.forest({})
    with pytest.raises(TypeError, match="at least one curve"):
        tc.plot.study({})


def test_an_unknown_label_or_contrast_is_refused(ax, fit):
    with pytest.raises(ValueError, match="Did you mean 'outcome'"):
        tc.plot.distributions(fit, labels={"outcom": "Days"}, ax=ax)
    with pytest.raises(ValueError, match="contrast must be one of"):
        tc.plot.forest(fit, "hazard_ratio", ax=ax)
    assert not ax.has_data()


def test_a_level_in_percent_is_refused(fit):
    with pytest.raises(ValueError, match="confidence_level"):
        tc.plot.intervals(fit, 95)


def test_a_fit_with_missing_values_is_refused(degenerate_fit):
    with pytest.raises(ValueError, match="missing values"):
        tc.plot.histograms(degenerate_fit([0, 1, np.nan], [0, 2, 3], nan_policy="propagate"))


def test_without_matplotlib_the_error_gives_the_install_command(run_python):
    printed = run_python("""
        import sys
        sys.modules["matplotlib"] = None
        import trunccomp as tc
        fit = tc.fit_arrays([0, 1, 3], [0, 2, 4])
        for call in (lambda: tc.plot.surface(fit), lambda: tc.plot.check_path("figure.png")):
            try:
                call()
            except ImportError as error:
                print(error)
    """)
    assert printed.count("pip install matplotlib") == 2
