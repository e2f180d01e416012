from pathlib import Path

import numpy as np
import pytest

import trunccomp as tc

mpl = pytest.importorskip("matplotlib")
Figure = pytest.importorskip("matplotlib.figure").Figure
TTFont = pytest.importorskip("fontTools.ttLib").TTFont

PLOTS = pytest.mark.parametrize(
    "name", ["histograms", "distributions", "surface", "intervals", "forest"]
)


def named_fit(outcome, control, treated):
    data = {outcome: [0, 1, 3, 6, 0, 0, 2, 5, 9], "arm": np.repeat([control, treated], [4, 5])}
    return tc.fit(f"`{outcome}` ~ arm", data, control=control)


def texts(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return [text for text in (*ax.texts, *legend, ax.xaxis.label) if text.get_text()]


def words(ax):
    return " ".join(text.get_text() for text in texts(ax)).replace("\n", " ")


@PLOTS
def test_names_are_drawn_as_written(ax, name):
    names = ["$ per $^_", r"_$\bad$", r"a\$b"]
    getattr(tc.plot, name)(named_fit(*names), ax=ax)
    assert all(written in words(ax) for written in names)
    assert not any(text.get_parse_math() for text in texts(ax))


@PLOTS
def test_names_never_go_to_tex(ax, name):
    with mpl.rc_context({"text.usetex": True}):
        getattr(tc.plot, name)(named_fit("y", "50%", "a_b"), ax=ax)
    assert not any(text.get_usetex() for text in texts(ax))
    ax.figure.clear()


@PLOTS
def test_long_names_stay_on_the_page_and_distinct(ax, name):
    ax.figure.set_layout_engine("constrained")
    arm = "Standard care with dexamethasone " * 20
    getattr(tc.plot, name)(named_fit("W" * 500, arm + "6mg", arm + "12mg"), ax=ax)
    ax.figure.draw_without_rendering()
    assert " 6mg" in words(ax)
    assert " 12mg" in words(ax)
    for text in texts(ax):
        assert all(
            ax.figure.bbox.contains(*corner) for corner in text.get_window_extent().corners()
        )


@pytest.mark.parametrize(
    ("control", "treated", "expected"),
    [(False, True, "y (Treated − Control)"), (6, 12, "y (arm 12 − arm 6)")],
)
def test_coded_arms_get_words(ax, control, treated, expected):
    tc.plot.intervals(named_fit("y", control, treated), ax=ax)
    assert ax.get_xlabel().splitlines()[1] == expected


@PLOTS
def test_labels_replace_the_names(ax, name, written):
    labels = {"outcome": "$ per $", "atom": "Died", "control": "Old", "treated": "New"}
    getattr(tc.plot, name)(named_fit("score", "first", "second"), labels=labels, ax=ax)
    shown = " ".join(text.get_text() for text in written(ax.figure))
    assert all(word in shown for word in ("$ per $", "Old", "New"))
    assert not any(word in shown.lower() for word in ("score", "first", "atom", "observed"))


def test_the_files_variable_label_names_the_outcome(ax, tmp_path):
    pytest.importorskip("pyreadstat")
    tc.example_data().to_stata(tmp_path / "a.dta", variable_labels={"Y": "Quality of life"})
    tc.plot.histograms(tc.fit("Y ~ R", tc.read_table(tmp_path / "a.dta")), ax=ax)
    assert ax.get_xlabel() == "Quality of life"


def test_control_characters_are_escaped(ax):
    tc.plot.histograms(named_fit("y", "a\x1bb", "c"), ax=ax)
    assert r"a\x1bb" in words(ax)


def test_another_font_supplies_a_missing_glyph(ax):
    # Both fonts come with matplotlib, and only the sans-serif one has Hebrew.
    ax.xaxis.label.set_fontfamily("DejaVu Serif")
    tc.plot.histograms(named_fit("ימים", "a", "b"), ax=ax)
    assert ax.get_xlabel() == "ימים"
    assert ax.xaxis.label.get_fontfamily()[0] == "DejaVu Serif"
    assert len(ax.xaxis.label.get_fontfamily()) == 2


@pytest.fixture
def install_font(monkeypatch, tmp_path):
    """A system with no fonts, and a way to install one after matplotlib has listed them."""
    fonts = mpl.font_manager.fontManager
    own = [font for font in fonts.ttflist if font.fname.startswith(mpl.get_data_path())]
    monkeypatch.setattr(fonts, "ttflist", own)
    find = mpl.font_manager.findSystemFonts
    monkeypatch.setattr(mpl.font_manager, "findSystemFonts", lambda: find([tmp_path]))
    (tmp_path / "broken.ttf").write_text("This is no font.")

    def install(family, characters=""):
        font = TTFont(Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
        for record in font["name"].names:
            record.string = family if record.nameID in (1, 4, 16) else record.string
        for table in filter(lambda table: table.isUnicode(), font["cmap"].tables):
            table.cmap |= dict.fromkeys(map(ord, characters), "A")
        font.save(tmp_path / "new.ttf")

    yield install
    fonts._findfont_cached.cache_clear()


def test_a_glyph_is_shown_by_its_code_until_a_font_is_installed(install_font):
    fit = named_fit("日数 Å", "a", "b")
    with pytest.warns(UserWarning, match="No installed font"):
        assert tc.plot.overview(fit).axes[0].get_xlabel() == r"\u65e5\u6570 Å"
    install_font("New Sans", "日数")
    label = tc.plot.histograms(fit, ax=Figure().subplots()).xaxis.label
    assert (label.get_text(), label.get_fontfamily()[-1]) == ("日数 Å", "New Sans")


def test_a_journals_font_is_used_once_it_is_installed(install_font, fit):
    install_font("Liberation Sans")
    assert tc.plot.overview(fit).axes[0].xaxis.label.get_fontfamily()[0] == "Liberation Sans"


def test_the_overviews_axes_have_short_titles():
    data = tc.example_data().assign(age=np.arange(50) % 7)
    fit = tc.fit("Y ~ R + age", data).calibrate(399, rng=1)
    labels = {
        "outcome": "Days alive without life support at day 28",
        "atom": "No days",
        "observed": "At least 1 day",
        "treated": "Dexamethasone twice daily 6 mg",
    }
    figure = tc.plot.overview(fit, labels=labels)
    assert max(len(ax.get_xlabel().splitlines()) for ax in figure.axes) == 2
    assert "“At least 1 day”" in figure.axes[1].get_xlabel()
    assert "at least 1 day vs no days" in figure.axes[1].get_ylabel()
    notes = " ".join(figure.get_supxlabel().split())
    assert "6 mg vs Control. Adjusted for age. Calibrated analysis." in notes


@pytest.mark.parametrize("name", ["intervals", "forest"])
def test_no_line_ends_between_a_number_and_its_unit(name):
    for length in range(1, 25):
        ax = Figure(figsize=(3, 4), dpi=50).subplots()
        getattr(tc.plot, name)(named_fit("y", f"Dexa{'m' * length} 6 mg daily", "b"), ax=ax)
        assert not [text for text in texts(ax) if "6\nmg" in text.get_text()]
